"""Makes any search robust: it is told estimates of expected costs in place of the solves' own.

A few perturbed solves each generation keep the leading design's surroundings covered.
"""

import math
from typing import Any

import numpy as np

from emopt._core.search import Search
from emopt._record.table import Score, Table
from emopt._search.confinement import Confinement
from emopt._search.robust.estimates import Estimates, Estimator
from emopt._search.strategy import Strategy
from emopt._support.types import Floats
from emopt._task.task import Task

EXTRA_SHARE = 0.25  # perturbed solves, as a share of each generation
LEADERS = 3  # may owe their place to a lucky estimate, so each generation estimates them again
FINALISTS = 50  # are estimated again at the end, from all that is known by then


class Smoothing(Strategy):
    def __init__(self, task: Task, table: Table, search: Search) -> None:
        super().__init__(task, table)
        assert task.tolerances
        self._search, self._tolerances = search, task.tolerances
        self._estimator = Estimator(task, table)
        self._rng = np.random.default_rng([task.seed, 1])
        self._batch: Floats = np.empty(0)
        self._finalists: Estimates = {}

    def plan_for(self, horizon: int) -> None:
        self._search.plan_for(int(horizon / (1 + EXTRA_SHARE)))

    def propose(self) -> list[Floats]:
        if not self.generation:
            self._finalists = self._estimator.survey()  # of x0, and of a journal's solves
        self._batch = Confinement(self.task, self.table)(self._search)
        designs = list(self._batch)
        if (leader := self._estimator.best(self._finalists)) is not None:
            count = math.ceil(EXTRA_SHARE * len(designs))
            designs += list(
                self._tolerances.perturb(leader, self._tolerances.sample(count, self._rng))
            )
        return designs

    def conclude(self) -> None:
        indices = list(map(self.table.row_of, self._batch))
        leaders = sorted(self._finalists, key=self._finalists.__getitem__)[:LEADERS]
        fresh = self._estimator.of([*indices, *leaders])
        violations, costs = np.transpose([fresh.get(i, Score()) for i in indices])
        self._search.tell(costs, violations)
        for index, (violation, cost) in () if self.generation else self._finalists.items():
            point = self.space.encode(self.table.designs[index])
            self._search.learn(point, cost, violation)
        if self._search.finished:
            self.stop = "stalled"
        ranked = sorted((self._finalists | fresh).items(), key=lambda item: item[1])
        self._finalists = dict(ranked[:FINALISTS])

    def recommend(self) -> Floats | None:
        estimator = self._estimator
        unranked = map(self.table.row_of, [*self.task.x0, *self._batch])
        return estimator.best(estimator.of([*self._finalists, *unranked]))

    def snapshot(self) -> dict[str, Any]:
        return self._search.snapshot()
