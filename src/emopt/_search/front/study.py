"""Studies of several objectives, and what feeds the compiled search for their front."""

import numpy as np

from emopt._core.genetic import Genetic
from emopt._record.front import Expected, balanced, hypervolume, unbeaten
from emopt._record.table import Table
from emopt._search.front.standing import Standing
from emopt._search.robust.study import RobustOptimization
from emopt._search.study import Optimization
from emopt._support.types import Array
from emopt._task.task import Task

REAL_GAIN = 1e-3  # of the hypervolume, for `patience`
MOST_ESTIMATED = 3000  # solves, of which a front under tolerances is made


class Feed:
    """Hands a genetic search the solves that have finished since it last looked."""

    def __init__(self, task: Task, table: Table) -> None:
        self._table, self._standing = table, Standing(task, table)
        self._seen, self._waiting = 0, np.empty(0, int)

    def __call__(self, search: Genetic) -> None:
        table, count = self._table, len(self._table.ledger)
        rows = np.concatenate([self._waiting, np.arange(self._seen, count)])
        out = np.isnan(table.violation[rows])
        self._seen, self._waiting, rows = count, rows[out], rows[~out]
        costs, violations, _ = self._standing.of(rows)
        space = table.statement.space
        points = np.clip(space.encode(table.designs[rows]), space.lower, space.upper)
        search.absorb(np.concatenate([points, costs, violations[:, None]], axis=1))


class FrontOptimization(Optimization):
    def set_stops(
        self, budget: int | None, target: float | None, horizon: int | None = None
    ) -> None:
        super().set_stops(budget, target, horizon)
        self._review()

    def settle(self) -> None:
        super().settle()
        self._review()

    def _review(self) -> None:
        """The ledger sees gains in the first objective alone."""
        table, ledger = self.table, self.table.ledger
        if ledger.stop != "patience" or not len(front := table.front()):
            return
        assert self.patience
        rows, costs = np.flatnonzero(table.violation == 0), table.costs(front)
        enough = (1 - REAL_GAIN) * hypervolume(costs, costs)
        first, last = max(ledger.issued - self.patience, 0), ledger.issued
        while first < last:  # the fewest solves whose front is about as good
            middle = (first + last) // 2
            if hypervolume(table.costs(rows[rows < middle]), costs) < enough:
                first = middle + 1
            else:
                last = middle
        ledger.note_gain(min(first, ledger.finished))

    def chosen_row(self) -> int:
        return self.table.leader()


class RobustFront(FrontOptimization, RobustOptimization):
    """Models estimate the whole front, and fresh solves check its balanced design."""

    _expected: Expected | None = None

    def expected(self) -> Expected:
        if self._expected:
            return self._expected
        table, task = self.table, self.task
        rows = np.flatnonzero(table.violation == 0)
        rows = np.union1d(rows[-MOST_ESTIMATED:], table.front()[-MOST_ESTIMATED:])
        costs, violations, yields = Standing(task, table).of(rows, last=True)
        front: Array = unbeaten(costs, violations == 0)
        funs = task.goal.signs * costs[front]
        return Expected(rows[front].tolist(), funs.tolist(), yields[front].tolist())

    def _plan_checks(self) -> None:
        self._expected = self.expected()
        super()._plan_checks()

    def chosen_row(self) -> int:
        rows, funs, _ = self.expected()
        return rows[balanced(self.task.goal.signs * funs)] if rows else self.table.leader()
