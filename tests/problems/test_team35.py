"""TEAM 35, against a Biot-Savart sum and reference designs."""

import pickle

import numpy as np
import pytest

from emopt.problems import get

SOLENOID = get("team35")
BEST = (8.9293, 8.8389, 8.6905, 8.4041, 8.1140, 7.4986, 7.2552, 6.0005, 5, 5)
UNEVEN = (8.08, 14.9, 6.74, 16.7, 5.45, 10.6, 11.7, 11.1, 13.69, 6.19)


def biot_savart(radii, r, z):
    nodes, weights = np.polynomial.legendre.leggauss(3)
    cosines = np.cos((np.arange(400) + 0.5) * np.pi / 400)
    side, turn, across, along, cosine = np.ix_([-1, 1], range(10), range(3), range(3), cosines)
    a = np.array(radii)[turn] + (1 + nodes[across]) / 2
    height = z - side * 1.5 * (turn + (1 + nodes[along]) / 2)
    current = 3 * weights[across] * weights[along] / 4
    distance = np.sqrt(a * a + r * r - 2 * a * r * cosine + height * height)
    strength = 0.1 * current * a * 2 * np.pi / 400 / distance**3
    return np.sum(strength * height * cosine), np.sum(strength * (a - r * cosine))


@pytest.mark.parametrize("radii", [BEST, UNEVEN, (5,) * 10, (50,) * 10])
def test_the_field_agrees_with_a_biot_savart_sum(radii):
    outputs = SOLENOID.evaluate(radii)
    expected = [[biot_savart(radii, r, z) for z in range(6)] for r in range(6)]
    found = np.stack([outputs["Br"], outputs["Bz"]], axis=-1)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
    assert outputs["wire"] == pytest.approx(sum(radii))


@pytest.mark.parametrize(
    ("radii", "error"),
    [((7, 8, 9, 10, 11, 12, 13, 14, 15, 20), 0.6094), (UNEVEN, 0.0475), (BEST, 1e-5)],
)
def test_reference_designs_have_their_errors(radii, error):
    outputs = pickle.loads(pickle.dumps(SOLENOID.function))(*radii)
    assert np.hypot(outputs["Br"], outputs["Bz"] - 2).max() == pytest.approx(error, abs=5e-5)


def test_the_radial_field_is_exactly_zero_on_the_axis_and_the_mid_plane():
    radial = SOLENOID.evaluate(UNEVEN)["Br"]
    assert not radial[0].any() and not radial[:, 0].any()
