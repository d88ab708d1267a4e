"""A search that keeps the end of its budget for fresh solves, which check what it chose."""

from emopt._record.solve import Ticket
from emopt._search.study import Optimization, Settings, Study
from emopt._task.task import Task

MOST_CHECKED_SHARE = 0.75  # of what known solves have left of the budget


class CheckedOptimization(Optimization):
    def __init__(self, task: Task, method: Settings, n_checks: int) -> None:
        self._n_checks, self._checking = self._affordable(n_checks), False
        self._known: int | None = None  # solves that it was given before its search began
        super().__init__(task, method)

    def _affordable(self, count: int) -> int:
        """How many checks it makes of at most this many."""
        return count

    def _plan_checks(self) -> None:
        """The search has ended."""
        raise NotImplementedError

    def set_stops(
        self, budget: int | None, target: float | None, horizon: int | None = None
    ) -> None:
        self._stops = budget, target, horizon
        kept = 0 if self._checking else self._n_checks
        super().set_stops((budget or self.task.budget) - kept, target, horizon)

    @property
    def stop(self) -> str | None:
        if not self._checking:
            return None
        return self.table.ledger.stop or (None if self.planned else self.proposer.stop or "checked")

    def take(self, may_open: bool = True, overlap: bool = False) -> Ticket | None:
        if not self._checking:
            if self._known is None:
                self._begin_search()
            ticket = super().take(may_open, overlap)
            if ticket or self.table.out or not (may_open and super().stop):
                return ticket
            self.planned.clear()
            self._plan_checks()
            self._checking, self.patience = True, None
            self.set_stops(self.task.budget, None)
        return Study.take(self)

    def _begin_search(self) -> None:
        """Known solves may have used up the search's share, and it needs a few to choose."""
        self._known = self.table.ledger.issued
        left = self.task.budget - self.table.charged
        if self._known and left > 0:
            self._n_checks = min(self._n_checks, self._affordable(int(MOST_CHECKED_SHARE * left)))
            self.set_stops(*self._stops)
