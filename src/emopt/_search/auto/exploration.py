"""Looks for other basins, with models of the whole box and a memory of the exhausted ones."""

import math

import numpy as np

from emopt._search.auto.acquisition import Merit, most_promising
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._support.types import Array, Floats

CANDIDATES = 150  # anywhere, and as many again near good solves
STEP_RANGE = 0.02, 0.3
CLOSEST = 0.02  # solves nearer to each other than this tell a global model the same
FEWEST_LANDMARKS = 100
TABU_RADIUS = 0.03  # along each variable, about the best design of an exhausted basin
MOST_TABU = 100


class GlobalSearch:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._models = archive, GoalModel(archive)
        self.tabu: list[int] = []  # the best solves of exhausted basins
        self._radii: list[float] = []
        self._claimed: set[int] = set()  # the solves of local searches

    def claim(self, solves: set[int]) -> None:
        self._claimed |= solves

    def exhaust(self, best: int, way: float) -> None:
        """`way` is from how far away a search has fallen into this basin a second time."""
        self.tabu.append(best)
        self._radii.append(max(way, TABU_RADIUS * math.sqrt(self._archive.dim)))
        if len(self.tabu) > MOST_TABU:
            worst = self.tabu.index(self._archive.table.ranked(np.array(self.tabu))[-1])
            del self.tabu[worst], self._radii[worst]

    def release(self, best: int) -> None:
        if best in self.tabu:
            del self._radii[self.tabu.index(best)]
            self.tabu.remove(best)

    def propose(self, count: int) -> list[Floats]:
        archive, models, rng = self._archive, self._models, self._archive.rng
        rows = self._landmarks()
        models.fit(rows, np.full(archive.dim, 0.5))
        merit = Merit.over(models, rows)
        size = CANDIDATES + count
        bases = archive.table.points[rows[(len(rows) * rng.random(size) ** 3).astype(int)]]
        near = archive.snap(archive.stepped(bases, np.geomspace(*STEP_RANGE, size)))
        points = np.vstack([archive.scatter(size), near])
        points = archive.safest(points[self._outside(points)])
        level = float(merit(*models.observed(rows[~archive.table.is_outside(rows)])).min())
        return most_promising(archive, models, merit, level, points, count)[0]

    def next_start(self, returns: int) -> int:
        """The best unclaimed solve that tops its neighbours, or lies outside the known basins.

        The more searches in a row have returned to those, the farther from them it tends to lie.
        It doesn't always, since a better basin may be next to a known one.
        """
        archive, table = self._archive, self._archive.table
        order = table.ranked(archive.usable[~table.is_outside(archive.usable)])
        free = np.array([i for i in order.tolist() if i not in self._claimed] or order)
        if free[0] == order[0]:
            return int(free[0])
        labels = archive.space.unordered
        searched = table.points[free][:, None, labels] == table.points[self.tabu][:, labels]
        if (untried := ~searched.any(axis=1).all(axis=1)).any():
            return int(free[untried][0])  # each value of a catalogue gets a search of its own
        if returns:
            gaps = archive.distances(table.points[free], table.points[self.tabu]).min(axis=1)
            free = free[gaps >= np.quantile(gaps, archive.rng.random() * returns / (returns + 1))]
        rows = self._landmarks()
        around = np.argsort(archive.distances(table.points[rows], table.points[rows]), axis=1)
        summits = rows[around[:, : 2 * archive.dim + 2].min(axis=1) == np.arange(len(rows))]
        return int(free[np.argmax(np.isin(free, summits) | self._outside(table.points[free]))])

    def _outside(self, points: Floats) -> Array:
        """Which points are outside the exhausted basins, or among the farthest if few are."""
        gaps = self._archive.distances(points, self._archive.table.points[self.tabu]) / self._radii
        least = gaps.min(axis=1, initial=1)
        return least >= np.quantile(least, 0.8)

    def _landmarks(self) -> Array:
        return self._archive.landmarks(max(self._archive.neighbourhood, FEWEST_LANDMARKS), CLOSEST)
