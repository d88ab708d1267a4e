from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from emopt._core.kriging import Process, predict

RNG = np.random.default_rng(0)
POINTS, PROBES = RNG.random((25, 3)) - 0.5, RNG.random((6, 3)) - 0.5
VALUES = np.sin(3 * POINTS).sum(axis=1)
METRIC = np.eye(3) + 0.3 * RNG.random((3, 3))
RATES, NUGGET = np.array([0.0, 1.2, -0.8]), 1e-4


def kernel(a, b, analytic=False):
    def warped(x):
        return np.column_stack([x[:, 0], np.log1p(RATES[1:] * x[:, 1:]) / RATES[1:]])

    t = np.sqrt(5) * cdist(warped(a) @ METRIC, warped(b) @ METRIC)
    return np.exp(-t * t / 6) if analytic else (1 + t + t * t / 3) * np.exp(-t)


def fitted(
    metric=METRIC, nugget=NUGGET, analytic=False, values=VALUES[None], points=POINTS, more=()
):
    process = Process(points, RATES, len(values), analytic, *more)
    assert process.factorize(metric, nugget)
    process.fit(values)
    return process, process.misfit(values)


@pytest.mark.parametrize("analytic", [False, True])
def test_predictions_follow_the_kriging_equations(analytic):
    inverse = np.linalg.inv(kernel(POINTS, POINTS, analytic) + NUGGET * np.eye(25))
    level = (inverse @ VALUES).sum() / inverse.sum()
    variance = (VALUES - level) @ inverse @ (VALUES - level) / 24
    cross = kernel(PROBES, POINTS, analytic)
    process, _ = fitted(analytic=analytic)
    means = level + cross @ inverse @ (VALUES - level)
    deviations = np.sqrt(variance * (1 - (cross @ inverse * cross).sum(axis=1)))
    np.testing.assert_allclose(predict([process], PROBES)[0][:, 0], means, rtol=1e-8)
    np.testing.assert_allclose(process.deviation(PROBES), deviations, rtol=1e-6)


def test_quantities_that_share_a_kernel_are_predicted_as_each_alone():
    values = np.array([VALUES, POINTS[:, 0] ** 2, -2 * VALUES])
    together, alone = fitted(values=values)[0], [fitted(values=row[None])[0] for row in values]
    for ours, theirs in zip(*(predict(p, PROBES, True) for p in ([together], alone)), strict=True):
        np.testing.assert_allclose(ours, theirs)
    variances = np.array([process.deviation(PROBES) ** 2 for process in alone])
    shares = np.diag(together.covariance(values))
    np.testing.assert_allclose(np.outer(shares, together.deviation(PROBES) ** 2), variances)


def test_residuals_are_the_errors_of_leaving_each_point_out():
    for i, residual in enumerate(fitted()[0].residuals([VALUES])[0]):
        others = fitted(values=np.delete(VALUES, i)[None], points=np.delete(POINTS, i, 0))[0]
        assert residual == pytest.approx(VALUES[i] - predict([others], POINTS[[i]])[0].item())


def test_slopes_match_differences():
    processes = [fitted()[0]]
    slopes = predict(processes, PROBES, True)[1][:, 0]
    for j, step in enumerate(1e-6 * np.eye(3)):
        change = predict(processes, PROBES + step)[0] - predict(processes, PROBES - step)[0]
        np.testing.assert_allclose(slopes[:, j], change[:, 0] / 2e-6, atol=1e-6)


@pytest.mark.parametrize("analytic", [False, True])
def test_likelihood_gradient_matches_differences(analytic):
    fit = partial(fitted, analytic=analytic)
    by_metric, by_nugget = fit()[0].gradient()
    change = 1e-6 * np.array([[1, 2, 0], [2, -1, 3], [0, 3, 0.5]])
    up, down = (fit(METRIC @ (np.eye(3) + sign * change))[1] for sign in (1, -1))
    assert np.vdot(by_metric, change) == pytest.approx((up - down) / 2, rel=1e-4)
    up, down = (fit(nugget=NUGGET + sign * 1e-8)[1] for sign in (1, -1))
    assert by_nugget == pytest.approx((up - down) / 2e-8, rel=1e-4)


def test_a_singular_kernel_is_reported():
    assert not Process(np.zeros((3, 2)), np.zeros(2)).factorize(np.eye(2), 0)


LABELLED = np.column_stack([np.arange(25) % 3 / 3, POINTS[:, 1:]])


@pytest.mark.parametrize("gap", [0.0, 0.4])
def test_a_bowl_and_labels_have_the_right_gradients(gap):
    metric = METRIC * np.where(np.eye(3) + np.outer([0, 1, 1], [0, 1, 1]), 1, not gap)
    fit = partial(fitted, points=LABELLED, more=(True, [gap, 0, 0]))
    process, _ = fit(metric)
    for i, j in [(0, 0), (1, 1), (2, 1)]:
        change = 1e-5 * np.outer(np.eye(3)[i], np.eye(3)[j])
        slope = (fit(metric + metric @ change)[1] - fit(metric - metric @ change)[1]) / 2e-5
        assert process.gradient()[0][i, j] == pytest.approx(slope, rel=1e-4)
    step = np.array([0, 1e-6, 0])
    change = predict([process], LABELLED + step)[0] - predict([process], LABELLED - step)[0]
    slopes = predict([process], LABELLED, True)[1][:, 0, 1]
    np.testing.assert_allclose(slopes, change[:, 0] / 2e-6, atol=1e-5)


def test_labels_have_no_order():
    renamed = np.column_stack([np.array([2, 0, 1])[np.arange(25) % 3] / 3, POINTS[:, 1:]])
    misfits = [fitted(points=each, more=(True, [0.4, 0, 0]))[1] for each in (LABELLED, renamed)]
    assert misfits[0] == pytest.approx(misfits[1], rel=1e-12)
