"""Models that also learn from the values of a related function (after Kennedy and O'Hagan, 2000).

Which function a value is of becomes one more coordinate. So the likelihood finds how closely the
two agree, and their difference is as smooth as they are. An offset and a scale are taken out first.
"""

from collections.abc import Mapping

import numpy as np

from emopt._models.surrogate import Surrogate
from emopt._support.types import Array, Floats

FIRST_GAP = 0.03  # the functions differ as much as designs this far apart, until the data say more
SIMPLER = 4.0  # a correction with one more term must cut the squared error by this factor


class GuidedSurrogate(Surrogate):
    def __init__(self, gaps: Floats, noisy: bool, broad: bool) -> None:
        super().__init__(np.append(gaps, FIRST_GAP), noisy, broad)
        self.shape = self.shape[:-1, :-1]

    def fit_both(
        self,
        points: Floats,
        values: Mapping[int, Array],
        related: tuple[Floats, Mapping[int, Array]],
        centre: Floats,
        log_rates: Floats,
        used: Mapping[int, Array] | None,
    ) -> None:
        """`related` holds the other function's points and values."""
        labels = np.repeat([0.0, 1.0], [len(points), len(related[0])])
        every = np.column_stack([np.vstack([points, related[0]]), labels])
        joined = {k: np.concatenate([v, related[1][k]], axis=-1) for k, v in values.items()}
        self.fit(every, joined, np.append(centre, 0), np.append(log_rates, 0), 1, used)
        shape = self.shape[:-1, :-1]
        self.shape = shape / np.exp(np.linalg.slogdet(shape)[1] / len(shape))

    def _offsets(self, points: Floats) -> Floats:
        return np.column_stack([points - self._centre[:-1], np.zeros(len(points))])

    def tangent(self, points: Floats) -> tuple[Floats, Floats]:
        levels, slopes = super().tangent(points)
        return levels, slopes[..., :-1]


def aligned(values: Array, predicted: Array, actual: Array) -> Array:
    """These values, under the offset and the scale that best turn `predicted` into `actual`."""
    x, y = predicted.ravel(), actual.ravel()
    if not np.isfinite(x + y).all():
        return values
    options = [(1.0, 0.0, 1.0), (1.0, (y - x).mean(), SIMPLER)]  # scale, offset and handicap
    if (scale := np.vdot(x, y).real / (np.vdot(x, x).real + 1e-300)) > 0:
        options.append((scale, 0.0, SIMPLER))
    dx, dy = x - x.mean(), y - y.mean()
    if len(x) > 3 and (scale := np.vdot(dx, dy).real / (np.vdot(dx, dx).real + 1e-300)) > 0:
        options.append((scale, y.mean() - scale * x.mean(), SIMPLER**3))
    floor = 1e-20 * np.vdot(y, y).real
    errors = [w * (np.sum(np.abs(a * x + b - y) ** 2) + floor) for a, b, w in options]
    factor, offset, _ = options[int(np.argmin(errors))]
    return factor * values + offset
