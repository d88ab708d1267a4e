"""Studies with tolerances: fresh solves about one design, after a search for it or without."""

import numpy as np

from emopt._record.robustness import Robustness
from emopt._record.solve import Solve, Ticket
from emopt._search.robust.estimates import likeliest
from emopt._search.robust.summary import draw_checks, replicate_size, summarize
from emopt._search.study import Optimization, Settings, Study
from emopt._support.types import Floats
from emopt._task.task import Task

CHECK_SHARE = 0.25  # of the budget
MOST_CHECKS = 1024


class Checks:
    """Perturbed copies of one design, which a study is made to solve."""

    def __init__(self, study: Study, design: Floats | None, count: int) -> None:
        task, self._table, self._count = study.task, study.table, count
        assert task.tolerances
        self._task, self._tolerances = task, task.tolerances
        self._copies: Floats = np.empty((0, len(task.space.names)))
        if design is not None:
            # A resumed study's seed differs above these bits. Its checks stay the same designs.
            rng = np.random.default_rng([task.seed % 2**128, count])
            self._copies = task.tolerances.perturb(design, draw_checks(task.tolerances, count, rng))
            study.planned.extend(filter(task.is_valid, self._copies))

    def summary(self, nominal: float, ending: str) -> Robustness:
        solves = []
        for design in self._copies:
            if (row := self._table.row_of(design)) >= 0:
                solves += self._table.solves([row])
            elif not self._task.is_valid(design):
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
        self._checks = Checks(self, task.x0[0], task.budget - 1)

    def chosen_row(self) -> int:
        return self.table.row_of(self.task.x0[0])

    def robustness(self, nominal: float, ending: str) -> Robustness:
        return self._checks.summary(nominal, ending)


class RobustOptimization(Optimization):
    """Keeps a share of the budget to check the design that the search chose."""

    def __init__(self, task: Task, method: Settings) -> None:
        self._n_checks = _whole_replicates(min(int(CHECK_SHARE * task.budget), MOST_CHECKS))
        self._checks: Checks | None = None  # once the search has ended
        self._row = -1  # of the design that they are about
        self._known: int | None = None  # solves that it was given before its search began
        super().__init__(task, method)

    def set_stops(
        self, budget: int | None, target: float | None, horizon: int | None = None
    ) -> None:
        self._stops = budget, target, horizon
        kept = 0 if self._checks else self._n_checks
        super().set_stops((budget or self.task.budget) - kept, target, horizon)

    @property
    def stop(self) -> str | None:
        if not self._checks:
            return None
        return self.table.ledger.stop or (None if self.planned else self.proposer.stop or "checked")

    def take(self, may_open: bool = True, overlap: bool = False) -> Ticket | None:
        if not self._checks:
            if self._known is None:
                self._begin_search()
            ticket = super().take(may_open, overlap)
            if ticket or self.table.out or not (may_open and super().stop):
                return ticket
            self._row = self.chosen_row()
            self.planned.clear()
            design = self.table.designs[self._row] if self._row >= 0 else None
            self._checks = Checks(self, design, self._n_checks)
            self.set_stops(self.task.budget, None)
        return Study.take(self)

    def _begin_search(self) -> None:
        """Known solves may have used up the search's share, and it needs a few to choose."""
        self._known = self.table.ledger.issued
        left = self.task.budget - self._known - self.table.set_aside
        if self._known and left > 0:
            self._n_checks = min(self._n_checks, _whole_replicates(int((1 - CHECK_SHARE) * left)))
            self.set_stops(*self._stops)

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
        return (self._checks or Checks(self, None, self._n_checks)).summary(nominal, ending)


def _whole_replicates(count: int) -> int:
    return count - count % replicate_size(count)
