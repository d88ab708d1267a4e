"""The base of searches written in Python, which see a study's outputs as well as its costs."""

from collections import deque
from collections.abc import Callable
from typing import Any

from emopt._record.solve import Ticket
from emopt._record.table import Table
from emopt._support.types import Floats
from emopt._task.task import Task

# Generations in a row without a new design, before a strategy gives up
IDLE_LIMIT = 200


class Strategy:
    """A subclass proposes generations of designs, and reads their solves from the table."""

    def __init__(self, task: Task, table: Table) -> None:
        self.task, self.space, self.table = task, task.space, table
        self.generation = 0
        self.stop: str | None = None
        self._queue: deque[tuple[int, Floats]] = deque()  # slots and designs
        self._open = False
        self._idle = 0

    def propose(self) -> list[Floats]:
        raise NotImplementedError

    def conclude(self) -> None:
        """The generation is over. Some of its solves may still be out."""

    def recommend(self) -> Floats | None:
        return None

    def snapshot(self) -> dict[str, Any]:
        return {}

    def plan_for(self, horizon: int) -> None:
        """Lay any schedule over this many solves."""

    def tell(
        self, ticket: Ticket, cost: float, violation: float, encode: Callable[[Floats], Floats]
    ) -> None:
        """The table already has it."""

    def take(self, may_open: bool, overlap: bool) -> Ticket | None:
        ledger = self.table.ledger
        while not (ledger.stop or self.stop):
            if self._queue:
                slot, design = self._queue.popleft()
                if not self.table.is_cached(design) and self.task.allows(design):
                    self._idle = 0
                    return Ticket(ledger.enrol(design), self.generation, slot, design)
            elif not may_open:
                break
            elif self._idle >= IDLE_LIMIT or (ledger.cache and self._has_solved_all):
                self.stop = "exhausted"
            elif self._open:
                self._close()
            else:
                self._queue.extend(enumerate(self.propose()))
                self._open = True
                self._idle += 1
        return None

    @property
    def _has_solved_all(self) -> bool:
        table = self.table
        return table.ledger.issued - table.ledger.spare >= self.space.n_designs

    def settle(self) -> None:
        out = reversed(self.table.out.values())
        if not (self._queue or any(t.generation == self.generation and t.slot >= 0 for t in out)):
            self._close()

    def _close(self) -> None:
        if self._open:
            self.conclude()
            self._open = False
            self.generation += 1
