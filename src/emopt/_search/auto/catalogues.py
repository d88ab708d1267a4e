"""Tries other values of the catalogues that have no order, beside a local search.

Models of all values share what the sizes have taught. A trial competes with the local search's next
step by its expected improvement, and each value gets one near the best design whatever they say.
"""

from collections import Counter

import numpy as np

from emopt._search.auto.acquisition import Merit, most_promising
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.subproblem import descend
from emopt._support.types import Floats

MOST_VALUES, STEPS, DESCENTS = 24, 10, 3  # in one choice; the steps are for each value
STEP_RANGE = 0.02, 0.4
LANDMARKS, CLOSEST = 120, 0.01
SETTLED = 0.01  # of the costs' spread: a local search that promises less can wait
MOST_TRIALS = 3  # of one value. After those, it must wait for a local search of its own.
IN_A_ROW = 3  # trials, before the local search gets a solve


class Trials:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._models = archive, GoalModel(archive)
        self._made: Counter[tuple[int, int]] = Counter()  # by coordinate and value
        self._in_a_row = 0

    def propose(self, best: int, promise: float, count: int, alone: bool) -> list[Floats]:
        """Nothing if the local search about row `best`, with its `promise`, should go first.

        They are `alone` if that search has ended.
        """
        archive, models, table = self._archive, self._models, self._archive.table
        if self._in_a_row >= IN_A_ROW and not alone:
            self._in_a_row = 0
            return []
        centre = table.points[best]
        if not (swaps := [s for s in self._swaps(centre) if self._made[s] < MOST_TRIALS]):
            return []
        rows = archive.landmarks(LANDMARKS, CLOSEST)
        models.fit(rows, centre)
        merit = Merit.over(models, rows)
        merits = merit(*models.observed(rows))
        settled = alone or promise < SETTLED * (np.median(merits) - merits.min())
        untried = [swap for swap in swaps if not self._made[swap] and settled]
        points = self._candidates(centre, untried or swaps, merit, bool(untried))
        designs, gain = most_promising(archive, models, merit, merits.min(), points, count)
        if untried and not designs:  # they are invalid, or solved already
            self._made.update(untried)
        if not (designs and (untried or gain > max(promise, 0))):
            self._in_a_row = 0
            return []
        for point in map(archive.space.to_unit, designs):
            changed = np.flatnonzero(archive.space.unordered & (point != centre)).tolist()
            self._made.update((j, int(point[j] / archive.space.cells[j])) for j in changed)
        self._in_a_row += 1
        return designs

    def _swaps(self, centre: Floats) -> list[tuple[int, int]]:
        """Each catalogue's other values, or those of them that have had the fewest trials."""
        space, swaps = self._archive.space, []
        idle = space.conditions.idle(space.from_unit(centre))[space.free]
        for j in np.flatnonzero(space.unordered & ~idle).tolist():
            values = self._archive.rng.permutation(round(1 / space.cells[j]))[: 4 * MOST_VALUES]
            swaps += [(j, v) for v in values.tolist() if v != int(centre[j] / space.cells[j])]
        return sorted(swaps, key=self._made.__getitem__)[:MOST_VALUES]

    def _candidates(
        self, centre: Floats, swaps: list[tuple[int, int]], merit: Merit, near: bool
    ) -> Floats:
        """With each value: the same sizes, the models' best, and unless `near` some others."""
        archive, models, space = self._archive, self._models, self._archive.space
        starts = np.tile(centre, (len(swaps), 1))
        for start, (j, value) in zip(starts, swaps, strict=True):
            start[j] = (value + 0.5) * space.cells[j]
        points = starts
        if not near:
            lengths = np.tile(np.geomspace(*STEP_RANGE, STEPS), len(starts))[:, None]
            steps = lengths * archive.rng.standard_normal((len(lengths), archive.dim))
            points = np.vstack([starts, np.repeat(starts, STEPS, 0) + steps * ~space.unordered])
        points = archive.snap(points)
        aims = [
            descend(models, archive.trust(start, np.eye(archive.dim), STEP_RANGE[1]), start)
            for start in points[np.argsort(merit(*models.mean(points)))[:DESCENTS]]
        ]
        points = np.vstack([archive.snap(np.array(aims)), points])
        return np.vstack([points[(points != centre)[:, space.unordered].any(axis=1)], centre])
