import numpy as np
import pytest
from scipy.optimize import minimize

from emopt._core.descent import Descent


@pytest.mark.parametrize("seed", range(20))
def test_it_agrees_with_slsqp_on_convex_problems(seed):
    rng = np.random.default_rng(seed)
    dim = rng.integers(2, 9)
    root, pull = rng.standard_normal((dim, dim)), 3 * rng.standard_normal(dim)
    normals, walls = rng.standard_normal((2, 3, dim))
    normals[2] = normals[1]
    equal = np.array([seed % 2, 0, 0], bool)

    def tangent(x):
        bend = 0.2 * ~equal
        margins, slopes = 0.1 + normals @ x - bend * (x @ x), normals - 2 * np.outer(bend, x)
        return np.sum((root @ x) ** 2) + pull @ x, 2 * root.T @ root @ x + pull, margins, slopes

    def gaps(x):
        return [1 - x @ x, *(0.5 + walls @ x), *tangent(x)[2][~equal]]

    zero = np.zeros(dim)
    limits = [{"type": "ineq", "fun": gaps}, {"type": "eq", "fun": lambda x: tangent(x)[2][equal]}]
    best = minimize(lambda x: tangent(x)[0], zero, constraints=limits[: 1 + seed % 2], tol=1e-12)
    found = Descent(tangent, zero, np.eye(dim), walls, [0.5] * 3, equal, [0] * 3, dim).run(zero, 30)
    assert tangent(found)[0] == pytest.approx(best.fun, abs=1e-4) and min(gaps(found)) > -1e-5


@pytest.mark.parametrize("beyond", [np.nan, np.inf])
def test_it_stays_where_the_cost_is_finite(beyond):
    def tangent(x):
        return (beyond if x[0] > 0.3 else -x[0]), [-1.0], [], np.empty((0, 1))

    assert (
        0.2 < Descent(tangent, [0], [[1]], np.empty((0, 1)), [], [], [], 1).run([0], 30)[0] <= 0.3
    )


def test_variables_beyond_the_bounded_ones_may_leave_the_ball():
    """The least t over both 5 x - 3 and -5 x - 4, with x in the ball."""

    def tangent(point):
        x, t = point
        return t, [0, 1], [t - 5 * x + 3, t + 5 * x + 4], [[-5, 1], [5, 1]]

    descent = Descent(tangent, [0, 0], np.eye(2), np.empty((0, 2)), [], [0, 0], [0, 0], 1)
    assert descent.run([0.5, 0], 30) == pytest.approx([-0.1], abs=1e-5)
