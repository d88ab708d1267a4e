"""The LC ladder, against a nodal analysis and its best known design."""

import pickle

import numpy as np
import pytest

from emopt._core.ladder import scattering
from emopt.problems import get

LADDER = get("lc-ladder")
BEST = (103.279, 375.971, 203.210, 423.159, 207.666, 378.180, 115.077)


def nodal_analysis(x, f):
    s = 2j * np.pi * f
    matrix = np.diag(1 / (1 / (s * 1e-12 * x[::2]) + s * 2e-9) + np.array([1, 0, 0, 1]) / 50)
    for node, coil in enumerate(1e-9 * x[1::2]):
        admittance = 1 / (s * coil + 2 * np.pi * 30e6 * coil / 60) + s * 1e-12
        matrix[node : node + 2, node : node + 2] += admittance * np.array([[1, -1], [-1, 1]])
    voltages = np.linalg.solve(matrix, [2 / 50, 0, 0, 0])
    return voltages[0] - 1, voltages[3]


@pytest.mark.parametrize("seed", range(5))
def test_the_curves_agree_with_a_nodal_analysis(seed):
    x = np.random.default_rng(seed).uniform(*np.transpose(list(LADDER.bounds.values())))
    outputs = LADDER.evaluate(x)
    expected = np.transpose([nodal_analysis(x, f) for f in outputs["f"]])
    np.testing.assert_allclose([outputs["s11"], outputs["s21"]], expected, rtol=0, atol=1e-12)


def test_the_best_known_design_has_its_value():
    f, s11, s21 = LADDER.evaluate(BEST).values()
    passed, stopped = 20 * np.log10(abs(s11[f <= 30e6])), 20 * np.log10(abs(s21[f >= 45e6]))
    assert (len(passed), len(stopped)) == (28, 12)
    assert max(*passed + 20, *stopped + 35) == pytest.approx(LADDER.best_known, abs=3e-4)


def test_the_function_pickles_and_its_arrays_are_the_callers():
    function = pickle.loads(pickle.dumps(LADDER.function))
    function(*BEST)["f"][:] = 0
    assert function(*BEST)["f"][0] == 2e6


def test_a_ladder_needs_a_part():
    with pytest.raises(ValueError, match="parts must have at least one value"):
        scattering(np.empty(0), np.ones(1))
