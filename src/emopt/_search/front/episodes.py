"""Gives any method several objectives: it runs in short episodes, each on one part of the front.

An episode begins from the known designs that are best for its part, so it spends no solve on a
first population. The ends come first, and then the widest gaps.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from emopt._core.ranking import ranked
from emopt._core.search import Search
from emopt._record.front import unbeaten
from emopt._record.table import Table
from emopt._search.confinement import Confinement
from emopt._search.front.geometry import Outline, Weighing
from emopt._search.front.standing import Standing
from emopt._search.strategy import Strategy
from emopt._support.types import Array, Floats
from emopt._task.task import Task

EPISODES, FEWEST_GENERATIONS = 40, 4
END_EVERY = 4  # episodes, after the first round of ends
MOST_KEPT = 500  # members of the front


class Episodes(Strategy):
    def __init__(self, task: Task, table: Table, build: Callable[[Task], Search]) -> None:
        super().__init__(task, table)
        self._build, self._search = build, build(task)
        self._standing, self._rng = Standing(task, table), np.random.default_rng([task.seed, 2])
        self._confine = Confinement(task, table)
        self._weighing: Weighing | None = None
        self._kept: Array = np.empty(0, int)  # the front, and the latest of the other solves
        self._seen = self._episodes = self._left = 0
        self._length = 1
        self._batch: Floats = np.empty(0)

    def plan_for(self, horizon: int) -> None:
        self._length = max(horizon // EPISODES, FEWEST_GENERATIONS * self._search.capacity)

    def propose(self) -> list[Floats]:
        if self._left <= 0 or self._search.finished:
            self._begin_episode()
        self._batch = self._confine(self._search)
        self._left -= len(self._batch)
        return list(self._batch)

    def conclude(self) -> None:
        self._tell(np.array(list(map(self.table.row_of, self._batch))))

    def _tell(self, rows: Array) -> None:
        cost, violation = np.full((2, len(rows)), np.inf)
        costs, violation[rows >= 0], _ = self._standing.of(rows[rows >= 0])
        with np.errstate(all="ignore"):
            cost[rows >= 0] = self._weighing(costs.T) if self._weighing else costs[:, 0]
        self._search.tell(cost, violation)

    def _begin_episode(self) -> None:
        """Until a solve has succeeded, each generation is a fresh sample."""
        table, self._left = self.table, 0
        self._search = self._build(replace(self.task, seed=int(self._rng.integers(2**63))))
        self._search.plan_for(self._length)
        fresh = table.arrivals(self._seen)
        self._seen += len(fresh)
        rows = np.append(self._kept, table.usable(fresh))
        if len(rows) < 2 or not self.generation:
            self._kept = rows
            return
        costs, violations, _ = self._standing.of(rows)
        front = unbeaten(costs, violations == violations.min())
        self._weighing = self._next_part(Outline(costs[front], np.ptp(costs, axis=0), self._rng))
        size = len(self._search.ask())
        # The best lead the search, and the others keep it wide.
        best = ranked(self._weighing(costs.T), violations)[: (size + 1) // 2]
        members = rows[np.append(best, self._rng.integers(len(rows), size=size - len(best)))]
        self._search.move_batch(self.space.encode(table.designs[members]))
        self._tell(members)
        self._kept = np.union1d(self._rng.permutation(rows[front])[:MOST_KEPT], rows[-size:])
        self._left, self._episodes = self._length, self._episodes + 1

    def _next_part(self, outline: Outline) -> Weighing:
        turn, width = self._episodes, len(outline.unit)
        if turn >= width and turn % END_EVERY and (gaps := outline.gaps(1)):
            return outline.between(*gaps[0])
        return outline.end((turn if turn < width else turn // END_EVERY) % width)[1]

    def snapshot(self) -> dict[str, Any]:
        return self._search.snapshot()
