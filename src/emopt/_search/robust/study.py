"""Studies with tolerances: fresh solves about one design, after a search for it or without."""

from collections.abc import Callable

import numpy as np

from emopt._record.robustness import Robustness
from emopt._record.solve import Solve
from emopt._search.checked import CheckedOptimization
from emopt._search.robust.estimates import likeliest
from emopt._search.robust.summary import draw_checks, replicate_size, summarize
from emopt._search.study import Settings, Study
from emopt._support.types import Floats
from emopt._task.task import Task

CHECK_SHARE = 0.25  # of the budget
MOST_CHECKS = 1024


class Checks:
    """Perturbed copies of one design, which a study is made to solve."""

    def __init__(
        self, study: Study, design: Floats | None, count: int, allows: Callable[[Floats], bool]
    ) -> None:
        task, self._table, self._count = study.task, study.table, count
        assert task.tolerances
        self._task, self._tolerances, self._allows = task, task.tolerances, allows
        self._copies: Floats = np.empty((0, len(task.space.names)))
        if design is not None:
            # A resumed study's seed differs above these bits. Its checks stay the same designs.
            rng = np.random.default_rng([task.seed % 2**128, count])
            self._copies = task.tolerances.perturb(design, draw_checks(task.tolerances, count, rng))
            study.planned.extend(filter(allows, self._copies))

    def summary(self, nominal: float, ending: str) -> Robustness:
        solves = []
        for design in self._copies:
            if (row := self._table.row_of(design)) >= 0:
                solves += self._table.solves([row])
            elif not self._allows(design):
                solves.append(Solve(status="error"))
            else:
                break  # later ones would favour those that finish early
        cut_short = ending not in ("budget", "checked", "stalled", "exhausted")
        reason = "The run stopped too early" if cut_short else "The budget was too small"
        designs, size = self._copies[: len(solves)], replicate_size(self._count)
        return summarize(self._task.goal, self._tolerances, nominal, designs, solves, size, reason)


class Analysis(Study):
    """Solves `x0` and its checks. Solves that a journal already holds cost it nothing."""

    def __init__(self, task: Task, name: str) -> None:
        super().__init__(task, name, keep=True)
        self._checks = Checks(self, task.x0[0], task.budget - 1, task.is_valid)

    def chosen_row(self) -> int:
        return self.table.row_of(self.task.x0[0])

    def robustness(self, nominal: float, ending: str) -> Robustness:
        return self._checks.summary(nominal, ending)


class RobustOptimization(CheckedOptimization):
    def __init__(self, task: Task, method: Settings) -> None:
        self._checks: Checks | None = None  # once the search has ended
        self._row = -1  # of the design that they are about
        super().__init__(task, method, min(int(CHECK_SHARE * task.budget), MOST_CHECKS))

    def _affordable(self, count: int) -> int:
        return count - count % replicate_size(count)

    def _plan_checks(self) -> None:
        self._row = self.chosen_row()
        design = self.table.designs[self._row] if self._row >= 0 else None
        self._checks = Checks(self, design, self._n_checks, self.task.allows)

    def chosen_row(self) -> int:
        if self._checks:
            return self._row
        table, rows = self.table, self.table.finished
        legal = table.ranked(rows[self.task.space.on_steps(table.designs[rows])])
        if not len(legal):
            return -1
        design = self.proposer.recommend() if table.ledger.issued != self._known else None
        return self._preferred(likeliest(self.task, table) if design is None else design, legal[0])

    def robustness(self, nominal: float, ending: str) -> Robustness:
        return (self._checks or Checks(self, None, self._n_checks, bool)).summary(nominal, ending)
