"""A study in progress: hands out designs, and takes their solves.

The driver, `Optimizer` and a journal's replay all go through `take` and `give`, so they steer a
search alike. A fast loop takes the same steps inside the core.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from emopt._core.loop import Loop
from emopt._record.front import Expected
from emopt._record.robustness import Robustness
from emopt._record.solve import Solve, Ticket
from emopt._record.table import Table
from emopt._search.confinement import Confinement, Walk
from emopt._support.types import Floats
from emopt._task.task import Task

RETEST = -2  # the slot of a design that is solved again, to see if the solver still works
LAST_PROPOSALS = 2000  # in a row with nothing new, once invalid points are drawn inside


class Proposer(Protocol):
    """Where designs come from: the core's Loop, or a Strategy written in Python."""

    def take(self, may_open: bool, overlap: bool, /) -> tuple[int, int, int, Floats] | None: ...
    def tell(
        self, ticket: Ticket, cost: float, violation: float, encode: Callable[[Floats], Floats], /
    ) -> None: ...
    def settle(self) -> None: ...
    def plan_for(self, horizon: int, /) -> None: ...
    def snapshot(self) -> dict[str, Any]: ...
    def recommend(self) -> Floats | None: ...
    @property
    def generation(self) -> int: ...
    @property
    def stop(self) -> str | None: ...


class Study:
    """Solves its `planned` designs, and searches for none."""

    repeats = 0  # how many of the last solves are of one design, and make the result as their mean
    longest_replay = math.inf  # solves. It adopts more, since to ask for them again takes too long.

    def __init__(self, task: Task, name: str, keep: bool) -> None:
        self.task, self.name = task, name
        self.table = Table(task.goal, task.history or keep, task.cache, task.compiled_outputs)
        self.planned = deque(task.x0)
        self.held: dict[int, Solve] = {}  # solves that wait for earlier ones, by number

    @property
    def stop(self) -> str | None:
        """Why no more designs are handed out."""
        return self.table.ledger.stop or (None if self.planned else "checked")

    @property
    def generation(self) -> int:
        return 0

    def set_stops(
        self, budget: int | None, target: float | None, horizon: int | None = None
    ) -> None:
        """A method lays its schedules over `horizon` solves, or else over the budget."""

    def take(self, may_open: bool = True, overlap: bool = False) -> Ticket | None:
        """The next design to solve, if there is one.

        A new generation needs `may_open`, and also `overlap` while any design is out.
        """
        table = self.table
        while self.planned and not table.ledger.stop:
            if not table.is_cached(design := self.planned.popleft()):
                return table.hand_out(self._charge(design))
        return None

    def give(self, number: int, solve: Solve, overlap: bool) -> None:
        """Without `overlap`, solves are recorded in the order of asking, whichever ends first."""
        if not self.held and (overlap or number == next(iter(self.table.out), -1)):
            self._record(self.table.take_back(number), solve)
            self.settle()
            return
        self.held[number] = solve
        if overlap:
            self.release()
        while (first := next(iter(self.table.out), -1)) in self.held:
            self._record(self.table.take_back(first), self.held.pop(first))
        self.settle()

    def release(self) -> None:
        """Record the solves that are held back."""
        for number in sorted(self.held):
            self._record(self.table.take_back(number), self.held.pop(number))

    def tell(self, design: Floats, solve: Solve) -> None:
        """Record a judged solve at once, whether or not its design was handed out."""
        number = self.table.number_out(design)
        self._record(
            self._charge(design) if number is None else self.table.take_back(number), solve
        )

    def adopt(self, design: Floats, solve: Solve, serial: int) -> None:
        """Record a solve from before this search. All of those come first."""
        table = self.table
        table.serials.append(serial)
        self._record(self._charge(design, solve.outside), solve)

    def renew_patience(self) -> None:
        """After a solve that was made for another question."""
        self.table.ledger.note_gain(self.table.ledger.finished)

    def retest(self, design: Floats) -> Ticket:
        """Hand out a design that has been solved. The method won't hear of it."""
        return self.table.hand_out(self._charge(design)._replace(slot=RETEST))

    def _charge(self, design: Floats, outside: bool = False) -> Ticket:
        return Ticket(self.table.ledger.enrol(design, outside), self.generation, -1, design)

    def _record(self, ticket: Ticket, solve: Solve) -> None:
        self.table.record(ticket.number, ticket.design, solve)

    def settle(self) -> None:
        """Close the open generation if all its solves are in."""

    def chosen_row(self) -> int:
        """The solve to report at the end; -1 if there is none."""
        return self.table.ledger.best_row

    def expected(self) -> Expected | None:
        """The front under tolerances."""
        return None

    def robustness(self, nominal: float, ending: str) -> Robustness | None:
        return None

    def diagnostics(self) -> dict[str, Any]:
        return {}


class Settings(Protocol):
    """What a study needs of a method."""

    @property
    def name(self) -> str: ...
    def _start(self, task: Task, table: Table) -> Proposer: ...
    def _needs_every_solve(self, task: Task) -> bool: ...
    def _n_starts(self, task: Task) -> int: ...
    def _longest_replay(self, task: Task) -> float: ...
    def _caveat(self, task: Task, outputs: dict[str, Any]) -> str: ...


class Optimization(Study):
    """After the planned designs, it solves those that a method proposes."""

    def __init__(self, task: Task, method: Settings) -> None:
        super().__init__(task, method.name, method._needs_every_solve(task))
        self._unreviewed: Settings | None = method  # until a solve has succeeded
        self._has_grown, self.patience = False, task.patience
        if task.prior:
            self.planned.extend(task.prior.starts[: method._n_starts(task)])
        self.longest_replay = method._longest_replay(task)
        self.proposer = method._start(task, self.table)
        self.set_stops(task.budget, task.target)

    def __getstate__(self) -> tuple[dict[str, Any], Any]:
        loop = self.proposer
        return vars(self), isinstance(loop, Loop) and (loop.valid, loop.adjust, loop.feed)

    def __setstate__(self, state: tuple[dict[str, Any], Any]) -> None:
        # The core pickles its objects apart, and without Python callables: join them up again.
        self.__dict__.update(state[0])
        if isinstance(loop := self.proposer, Loop):
            self.table.ledger, (loop.valid, loop.adjust, loop.feed) = loop.ledger, state[1]

    @property
    def stop(self) -> str | None:
        return self.table.ledger.stop or self.proposer.stop

    @property
    def generation(self) -> int:
        return self.proposer.generation

    def set_stops(
        self, budget: int | None, target: float | None, horizon: int | None = None
    ) -> None:
        cost = math.nan if target is None else self.task.goal.sign * target
        left = None if budget is None else budget - self.table.set_aside + self.table.free
        self.table.ledger.set_stops(left, cost, self.patience)
        self.proposer.plan_for(horizon or budget or self.task.budget)

    def take(self, may_open: bool = True, overlap: bool = False) -> Ticket | None:
        if self.planned and (planned := super().take()):
            return planned
        may_open = may_open and (overlap or not self.table.out)
        proposed = self.proposer.take(may_open, overlap)
        if not proposed and self._grow():
            proposed = self.proposer.take(may_open, overlap)
        return self.table.hand_out(Ticket(*proposed)) if proposed else None

    def _grow(self) -> bool:
        """A method that finds no more valid designs is led outward from one that is known."""
        loop, task = self.proposer, self.task
        if self._has_grown or not (task.valid and isinstance(loop, Loop)):
            return False
        if loop.stop == "exhausted":
            self._has_grown, walk = True, Walk(task, self.table, np.random.default_rng(task.seed))
            if len(walk.points):
                loop.adjust = Confinement(task, self.table, walk)
                loop.try_again(LAST_PROPOSALS)
        return self._has_grown

    def _record(self, ticket: Ticket, solve: Solve) -> None:
        violation, cost = self.table.record(ticket.number, ticket.design, solve)
        if ticket.slot != RETEST and not solve.outside:
            self.proposer.tell(ticket, cost, violation, self.task.space.encode)
        if self._unreviewed and solve.status == "ok":
            method, self._unreviewed = self._unreviewed, None
            self.task.rules.confirm(solve.outputs)
            self.table.note(method._caveat(self.task, solve.outputs))

    def settle(self) -> None:
        self.proposer.settle()
        if self.task.valid:
            self._grow()

    def chosen_row(self) -> int:
        """The best solve if it is a start or meets the target, and else what the method likes."""
        table, best = self.table, self.table.ledger.best_row
        if best < 0 or table.ledger.stop == "target":
            return best
        is_start = any(np.array_equal(table.designs[best], start) for start in self.task.x0)
        return best if is_start else self._preferred(self.proposer.recommend(), best)

    def _preferred(self, design: Floats | None, best: int) -> int:
        """The row of a design, unless it has none or is less feasible than row `best`."""
        row, violation = -1 if design is None else self.table.row_of(design), self.table.violation
        return row if row >= 0 and violation[row] <= violation[best] else best

    def diagnostics(self) -> dict[str, Any]:
        return self.proposer.snapshot()
