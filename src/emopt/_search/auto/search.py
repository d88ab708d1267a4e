"""The strategy of `auto`: an opening, and then local searches with scouting between them."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from emopt._record.table import Score, Table
from emopt._search.auto.archive import Archive
from emopt._search.auto.evolution import AssistedEvolution
from emopt._search.auto.exploration import GlobalSearch
from emopt._search.auto.local import LocalSearch
from emopt._search.strategy import Strategy
from emopt._support.types import Floats
from emopt._task.task import Task

EXPLORING_SOLVES = 2  # solves a variable between two local searches
HOPELESS = 3.0  # a basin is left if it trails by this many times its own costs' spread
SAME_COST, SAME_PLACE = 1e-6, 0.01  # relative, and along each variable
FILLERS = 200  # random candidates for a design that fills a gap

_libraries = cache(ThreadpoolController)


class ModelSearch(Strategy):
    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        self.archive = Archive(task, table)
        self.explorer = GlobalSearch(self.archive)
        self.region: LocalSearch | None = None
        self._evolution: AssistedEvolution | None = None
        self._exploring = 0  # solves until the next local search
        self._returns = 0  # local searches in a row that ended in a known basin
        self._fewest = self.space.dim + 2  # solves that a model needs
        rng = self.archive.rng
        strata = rng.permuted(np.tile(np.arange(self._fewest)[:, None], self.space.dim), axis=0)
        self._opening = list((strata + rng.random(strata.shape)) / self._fewest)

    def propose(self) -> list[Floats]:
        # The matrices are small: threads would only slow them, and change their rounding.
        with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            self.archive.update()
            count, designs = self.task.batch, []
            if len(self.archive.usable) >= self._fewest:
                self._opening.clear()
                designs = self._advance(count)
            while len(designs) < count and (filler := self._filler(designs)) is not None:
                designs.append(filler)
            return designs

    def _advance(self, count: int) -> list[Floats]:
        """At most `count` designs, from whichever part has its turn."""
        if self._evolution:
            self._evolution.update()
            if designs := self._evolution.propose(count):
                return designs
            self.explorer.claim(self._evolution.members)
            start, self._evolution = self._evolution.best, None
            self.region = None if start is None else LocalSearch(self.archive, start)
        elif self.region:
            self.region.update()
        elif self._exploring <= 0:
            self.region = LocalSearch(self.archive, self.explorer.next_start(self._returns))
        if region := self.region:
            if not self._is_over(region) and (designs := region.propose(count)):
                return designs
            self._leave(region)
            if region.rough:
                self._evolution = AssistedEvolution(self.archive, self.archive.best)
                return self._evolution.propose(count)
        self._exploring -= count
        # The more often searches fall back into known basins, the less the scout's models know.
        count -= self.archive.rng.binomial(count, self._returns / (self._returns + 2))
        return self.explorer.propose(count) if count else []

    def _is_over(self, region: LocalSearch) -> bool:
        spent, dim = len(region.members), self.space.dim
        if region.exhausted or (spent > dim and self._has_returned(region)):
            return True
        (violation, cost), (least, best) = self.archive.table.score(region.best), self._to_beat()
        trails = not (violation or least) and cost - best > HOPELESS * region.spread
        return trails and region.idle > 0 and spent > 2 * dim

    def _to_beat(self) -> Score:
        return min(map(self.archive.table.score, self.explorer.tabu), default=Score())

    def _has_returned(self, region: LocalSearch) -> bool:
        """Whether the region has closed in on an exhausted basin, and found nothing better."""
        points = self.archive.table.points[self._rivals(region)]
        gaps = np.linalg.norm(points - region.trust.centre, axis=1) / math.sqrt(self.space.dim)
        return bool((region.holds(points) | (gaps < SAME_PLACE)).any())

    def _rivals(self, region: LocalSearch) -> list[int]:
        """The exhausted basins that the region has not bettered."""
        score = self.archive.table.score
        violation, cost = score(region.best)
        return [
            i for i in self.explorer.tabu if score(i) <= (violation, cost + SAME_COST * abs(cost))
        ]

    def _leave(self, region: LocalSearch) -> None:
        self._returns = self._returns + 1 if self._has_returned(region) else 0
        way = math.dist(*self.archive.table.points[[region.path[0], region.best]])
        self.explorer.claim(region.members)
        self.explorer.exhaust(region.best, way if self._returns else 0.0)
        self.region, self._exploring = None, EXPLORING_SOLVES * self.space.dim

    def _filler(self, chosen: list[Floats]) -> Floats | None:
        """A design of the opening's Latin hypercube, and after those one far from all others."""
        archive, table = self.archive, self.archive.table
        while self._opening:
            if archive.is_new(design := self.space.from_unit(self._opening.pop())):
                return design
        points = archive.safest(archive.snap(archive.rng.random((FILLERS, archive.dim))))
        taken = [table.points[archive.known], archive.pending, *map(self.space.to_unit, chosen)]
        gaps = cdist(points, np.vstack(taken)).min(axis=1, initial=archive.dim)
        return next(filter(archive.is_new, self.space.from_unit(points[np.argsort(-gaps)])), None)

    def snapshot(self) -> dict[str, Any]:
        return {"basins": self.space.encode(self.archive.table.designs[self.explorer.tabu])}
