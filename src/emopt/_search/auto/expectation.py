"""The models' cost and yield, averaged over the ways in which a design may be built."""

import math

import numpy as np

from emopt._search.auto.goal_model import GoalModel, Tangent
from emopt._support.types import Array, Floats
from emopt._task.tolerances import Tolerances, yield_reserve

FEWEST, CLOUD = 16, 128  # deviations that a search averages over; fewer for long curves
FAILURES_SEEN = 80  # the wide cloud is large enough for about this many to fail at `min_yield`
WIDE_RANGE = 10, 16  # as powers of two


class Clouds:
    """Fixed sets of deviations, so that the estimates of any two designs share their error."""

    def __init__(self, tolerances: Tolerances, rng: np.random.Generator) -> None:
        self.tolerances = tolerances
        needed = math.log2(FAILURES_SEEN / (1 - (tolerances.min_yield or 0)))
        self.wide = tolerances.draw(1 << int(np.clip(math.ceil(needed), *WIDE_RANGE)), rng)

    def narrow(self, count: int) -> Floats:
        """Moved and scaled to the wide cloud's mean and deviation, which decide most of a mean."""
        narrow = self.wide[:count] - self.wide[:count].mean(axis=0)
        ratio = self.wide.std(axis=0) / np.maximum(narrow.std(axis=0), 1e-300)
        return self.wide.mean(axis=0) + ratio * narrow


class Expectation:
    """With `min_yield`, one more margin follows the models' own: the yield's reserve."""

    def __init__(self, models: GoalModel, clouds: Clouds, centre: Floats) -> None:
        self._models, tolerances = models, clouds.tolerances
        self._min_yield = tolerances.min_yield
        to_unit = tolerances.unit_map(centre)
        count = max(models.affordable // (len(centre) + 1), 4 * len(tolerances.names), FEWEST)
        self._narrow = clouds.narrow(min(1 << (count - 1).bit_length(), CLOUD)) @ to_unit
        self.equal: Array = models.equal
        self._shifts: Floats | None = None
        if self._min_yield and not models.equal.all():
            self._find_shifts(centre, clouds.wide @ to_unit)

    def _find_shifts(self, centre: Floats, wide: Floats) -> None:
        """How the wide cloud's deviations move each margin, by parabolas through the narrow."""
        scale = np.maximum(np.abs(self._narrow).max(axis=0), 1e-300)
        steps = (np.clip(centre + offsets, 0, 1) - centre for offsets in (self._narrow, wide))
        narrow, wide = (np.hstack([step / scale, (step / scale) ** 2]) for step in steps)
        margins = self._models.mean(np.vstack([centre, self.cloud(centre)]))[1]
        shifts = np.nan_to_num(margins[1:] - margins[0])
        # A margin that no tolerance moves is left to hold at the design itself.
        self._moved = ~self._models.equal & (shifts.std(axis=0) > 1e-6 * np.abs(margins[0]))
        if self._moved.any():
            self._shifts = wide @ np.linalg.lstsq(narrow, shifts[:, self._moved], rcond=1e-8)[0]
            self.equal = np.append(self.equal, False)

    def cloud(self, point: Floats) -> Floats:
        return np.clip(point + self._narrow, 0, 1)

    def tangent(self, point: Floats) -> Tangent:
        cloud = self.cloud(point)
        costs, slopes, margins, margin_slopes = self._models.tangent(np.vstack([point, cloud]))
        slope = (slopes[1:] * (cloud == point + self._narrow)).mean(axis=0)
        margins, margin_slopes = margins[0], margin_slopes[0]
        if self._min_yield and self._shifts is not None:
            reserve, pull = yield_reserve(margins[self._moved] + self._shifts, self._min_yield)
            margins = np.append(margins, reserve)
            margin_slopes = np.vstack([margin_slopes, pull @ margin_slopes[self._moved]])
        return Tangent(costs[1:].mean(), slope, margins, margin_slopes)

    def std(self, point: Floats) -> Floats:
        """The standard deviation of each margin at the design itself."""
        stds = self._models.std(point[None])[1][0]
        return np.append(stds, [0] * (len(self.equal) - len(stds)))

    def score(self, point: Floats) -> tuple[float, float]:
        """By how many deviations the yield falls short, and the expected cost."""
        cost, _, margins, _ = self.tangent(point)
        return (0.0 if self._shifts is None else max(0.0, -float(margins[-1]))), float(cost)
