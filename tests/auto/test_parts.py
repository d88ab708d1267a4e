from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from emopt._core.kriging import predict
from emopt._models.surface import NumberSurface
from emopt._models.warp import KINDS, unwarped, warped
from emopt._search.auto.cuts import cut_failures, cut_invalid
from emopt._search.auto.goal_model import Tangent
from emopt._search.auto.search import modelling
from emopt._search.auto.subproblem import descend
from emopt._search.auto.trust_region import TrustRegion

BALL = TrustRegion(np.array([0.5, 0.5]), 0.2 * np.eye(2))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_warp_can_be_undone(kind, sign):
    values = sign * np.geomspace(1, 1e4, 9)
    warp, levels, _ = warped(kind, values)
    np.testing.assert_allclose(unwarped(np.array(warp), levels), values, rtol=1e-9)


def test_a_surface_finds_a_power_law_and_an_idle_variable():
    def law(points):
        return (1 + points[:, 0]) ** 3 / (1 + points[:, 1]) ** 2

    points, probes = np.split(np.random.default_rng(0).uniform(-0.7, 1, (40, 3)), [20])
    surface = NumberSurface(np.zeros(3))
    for _ in range(5):
        surface.fit(points, np.ones(3), law(points), 5)
    predicted = unwarped(np.array(surface.warp), predict([surface.process], probes)[0][:, 0])
    np.testing.assert_allclose(predicted, law(probes), rtol=1e-2)
    assert np.argmin(np.diag(surface.shape)) == 2


@pytest.mark.parametrize(
    ("least", "equal", "expected"),
    [
        (0.0, False, [0.3, 0.5]),
        (0.62, False, [0.34, 0.62]),
        (0.38, True, [0.34, 0.38]),
        (0.9, False, [0.5, 0.7]),
    ],
)
def test_descent_keeps_to_the_limit_or_comes_nearest(least, equal, expected):
    def tangent(x):
        return Tangent(x[0], np.array([1.0, 0]), np.array([x[1] - least]), np.array([[0, 1.0]]))

    model = SimpleNamespace(tangent=tangent, equal=np.array([equal]))
    assert descend(model, BALL, BALL.centre) == pytest.approx(expected, abs=1e-3)


def test_a_fence_follows_the_edge_of_validity():
    cut = cut_invalid(
        BALL,
        BALL.centre,
        np.array([0.65, 0.6]),
        lambda x: x.sum(axis=-1) < 1.1,
        np.random.default_rng(0),
    )
    ((point, normal),) = cut.cuts
    assert point.sum() == pytest.approx(1.1, abs=1e-3)
    assert normal == pytest.approx([-(0.5**0.5)] * 2, abs=1e-3)


def test_only_failures_that_lie_to_one_side_are_cut_off():
    points = np.random.default_rng(0).random((24, 2))
    ((_, normal),) = cut_failures(BALL, points, points[:, 0] > 0.6).cuts
    assert normal[0] < -3 * abs(normal[1])
    assert not cut_failures(BALL, points, np.arange(24) % 2 == 0).cuts


def test_modelling_uses_one_thread_and_gives_the_others_back():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = counts()
        with modelling():
            assert counts() <= {1}
        assert counts() == before
