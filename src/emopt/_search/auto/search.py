"""The strategy of `auto`: an opening, and then local searches with exploration between them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from emopt._record.table import Score, Table
from emopt._search.auto.archive import Archive
from emopt._search.auto.catalogues import Trials
from emopt._search.auto.evolution import AssistedEvolution
from emopt._search.auto.exploration import GlobalSearch
from emopt._search.auto.local import LocalSearch
from emopt._search.auto.opening import Opening
from emopt._search.strategy import Strategy
from emopt._support.types import Floats
from emopt._task.task import Task

EXPLORING_SOLVES = 2  # solves a variable between two local searches
RIVAL_SEARCHES = 2  # before the best design is polished
HOPELESS = 3.0  # a basin is left if it trails by this many times its own costs' spread
SAME_COST, SAME_PLACE = 1e-6, 0.01  # relative, and along each variable
WAY_LEFT = 0.4  # of the way to a known basin, for a search to have fallen back into it


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def modelling() -> Iterator[None]:
    """The matrices are small: threads would only slow them, and change their rounding."""
    # The controller's own `limit` describes every library anew, at each solve.
    threaded = [(each, n) for each in _blas_libraries() if (n := each.get_num_threads()) != 1]
    try:
        for library, _ in threaded:
            library.set_num_threads(1)
        with np.errstate(all="ignore"):
            yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)


class ModelStrategy(Strategy):
    """An opening, and then whatever `_advance` proposes."""

    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        self.archive = Archive(task, table)
        self._opening = Opening(self.archive)

    def propose(self) -> list[Floats]:
        with modelling():
            self.archive.update()
            count = self.task.batch
            designs = self._advance(count) if self._opening.is_over else []
            while len(designs) < count and (filler := self._opening.next(designs)) is not None:
                designs.append(filler)
            return designs

    def _advance(self, count: int) -> list[Floats]:
        raise NotImplementedError


class ModelSearch(ModelStrategy):
    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        self.explorer = GlobalSearch(self.archive)
        self.region: LocalSearch | None = None
        self._evolution: AssistedEvolution | None = None
        self._unpolished: LocalSearch | None = None  # the best, while others are tried
        self._polishing, self._waited = False, 0  # how many searches it has waited for
        self._was_rough = False
        self._exploring = 0  # solves until the next local search
        self._returns = 0  # local searches in a row that ended in a known basin
        self._trials = Trials(self.archive) if self.space.unordered.any() else None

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
        elif self._unpolished and (self._returns or self._waited >= RIVAL_SEARCHES):
            self.region, self._unpolished, self._polishing = self._unpolished, None, True
            self.explorer.release(self.region.best)
        elif self._exploring <= 0:
            self.region = LocalSearch(self.archive, self._next_start())
        if region := self.region:
            designs = [] if self._is_over(region) else region.propose(count)
            if self._trials and self.table.score(region.best) <= self.table.score(
                self.archive.best
            ):
                promise = (
                    region.promise if designs else SAME_COST * abs(self.table.cost[region.best])
                )
                trials = self._trials.propose(region.best, promise, max(count - 1, 1), not designs)
                designs = (trials + designs)[:count]
            if designs:
                return designs
            self._leave(region)
            # One search may have crept along a narrow valley. Two show a rough landscape.
            rough, self._was_rough = region.rough and self._was_rough, region.rough
            if rough:
                self._evolution = AssistedEvolution(self.archive, self.archive.best)
                return self._evolution.propose(count)
        self._exploring -= count
        # The more often searches fall back into known basins, the less the explorer's models know.
        count -= self.archive.rng.binomial(count, self._returns / (self._returns + 2))
        return self.explorer.propose(count) if count else []

    def _next_start(self) -> int:
        return self.explorer.next_start(self._returns)

    def _is_over(self, region: LocalSearch) -> bool:
        spent, dim = len(region.members), self.space.dim
        if region.stalled and not self._polishing:
            return True
        if region.exhausted or (spent > dim and self._has_returned(region)):
            return True
        (violation, cost), (least, best) = self.archive.table.score(region.best), self._to_beat()
        trails = not (violation or least) and cost - best > HOPELESS * region.spread
        return trails and region.idle > 0 and spent > 2 * dim

    def _to_beat(self) -> Score:
        return min(map(self.archive.table.score, self.explorer.tabu), default=Score())

    def _has_returned(self, region: LocalSearch) -> bool:
        """Whether the region has closed in on an exhausted basin, and found nothing better.

        A wide region holds much, so the search must also have gone most of the way there.
        """
        points = self.archive.table.points
        if not len(rivals := points[self._rivals(region)]):
            return False
        first, last = self.archive.distances(points[[region.path[0], region.best]], rivals)
        near = region.holds(rivals) & (last < WAY_LEFT * first)
        return bool((near | (last < SAME_PLACE * math.sqrt(self.space.dim))).any())

    def _rivals(self, region: LocalSearch) -> list[int]:
        """The exhausted basins that the region has not bettered."""
        score = self.archive.table.score
        violation, cost = score(region.best)
        return [
            i for i in self.explorer.tabu if score(i) <= (violation, cost + SAME_COST * abs(cost))
        ]

    def _leave(self, region: LocalSearch) -> None:
        self._returns = self._returns + 1 if self._has_returned(region) else 0
        way = self.archive.distances(*self.table.points[[region.path[0], region.best], None]).item()
        self._waited += 1
        if self.table.score(region.best) < self._to_beat():
            waits = region.stalled and not (self._polishing or region.exhausted)
            self._unpolished, self._waited = region if waits else None, 0
        self._polishing = False
        self.explorer.claim(region.members)
        self.explorer.exhaust(region.best, way if self._returns else 0.0)
        self.region, self._exploring = None, EXPLORING_SOLVES * self.space.dim

    def snapshot(self) -> dict[str, Any]:
        return {"basins": self.space.encode(self.archive.table.designs[self.explorer.tabu])}
