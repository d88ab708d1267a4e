"""The one table of a study's solves.

The core's ledger holds the numbers that rank a solve, so that a compiled loop can add rows without
Python. Beside it are each solve's outputs and status, and the designs that are still out.
"""

import math
import sys
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from emopt._core.ledger import Ledger
from emopt._core.limits import Limits
from emopt._core.ranking import ranked
from emopt._record.front import balanced, unbeaten
from emopt._record.readings import Watch
from emopt._record.solve import REPEAT, Solve, Ticket
from emopt._support.types import Array, Floats
from emopt._task.goal import Statement
from emopt._task.outputs import PLAIN

_COST, _VIOLATION, _NUMBER, _DESIGN = range(4)  # the ledger's columns
OUTSIDE = sys.float_info.max  # as a violation, it ranks just before the failed solves


class Score(NamedTuple):
    """Of a solve or an estimate. The smaller of two is the better, as in the core's ranking."""

    violation: float = math.inf
    cost: float = math.inf


@dataclass
class Columns:
    """Finished solves, in the order of asking."""

    number: Array  # the serial numbers, which a journal keeps for good
    designs: Floats
    fun: Floats  # the first objective
    others: Floats  # [solves, the other objectives]
    violation: Floats
    values: Floats  # [solves, limits]
    outputs: dict[str, Array]
    status: Array
    cause: Array
    duration: Floats
    extra: dict[str, Array] = field(default_factory=dict)  # columns that only some studies have

    @property
    def funs(self) -> Floats:
        return np.column_stack([self.fun, self.others])


class Table:
    """With `keep`, solve n is row n from when it is handed out. Without, improvements get rows."""

    def __init__(
        self, statement: Statement, keep: bool, cache: bool, compiled_outputs: tuple[str, ...] = ()
    ) -> None:
        self.statement, self._compiled_outputs = statement, compiled_outputs
        self._width = len(statement.space.names)
        self.ledger = Ledger(self._width, len(compiled_outputs), keep, cache)
        self.out: OrderedDict[int, Ticket] = OrderedDict()  # by number, rising
        self.set_aside = 0  # stored solves that count, but don't fit today's study
        self.free = self.n_repeats = 0  # rows that cost no budget, and tests of the solver
        self.serials: list[int] = []  # of the first solves, which the study has adopted
        self.last_serial = 0  # that any solve had before this search
        self._struck: list[int] = []  # numbers of the failures of an outage
        self._free_failures = 0
        self.notes: list[str] = []  # what the run did less well than it was asked to
        self.watch = Watch()  # each solve passes it before it is judged
        self._out_by_design: dict[bytes, list[int]] = {}
        self._last_indexed = -1  # the highest number that has been in `_out_by_design`
        self._solves: dict[int, Solve] = {}  # by number, as they came in; none from a fast loop
        self._faults = 0  # solves that didn't return
        self._totals = Limits([], [], [])
        self._points: Floats = np.empty((0, statement.space.dim))
        self._n_points = 0

    def note(self, text: str) -> None:
        """Tell the user now, once, and again in the result's message."""
        if text and text not in self.notes:
            self.notes.append(text)
            warnings.warn(text, stacklevel=1)

    def hand_out(self, ticket: Ticket) -> Ticket:
        """Note a design that the ledger has charged."""
        self.out[ticket.number] = ticket
        return ticket

    def number_out(self, design: Floats) -> int | None:
        """The number under which a design is out, if it is. Only those who ask pay for an index."""
        newer = takewhile(lambda number: number > self._last_indexed, reversed(self.out))
        for number in reversed(list(newer)):
            self._out_by_design.setdefault(_key(self.out[number].design), []).append(number)
            self._last_indexed = number
        return self._out_by_design.get(_key(design), [None])[0]

    def take_back(self, number: int) -> Ticket:
        ticket = self.out.pop(number)
        if number <= self._last_indexed:
            numbers = self._out_by_design[key := _key(ticket.design)]
            numbers.remove(number)
            if not numbers:
                del self._out_by_design[key]
        return ticket

    def record(self, number: int, design: Floats, solve: Solve) -> tuple[float, float]:
        """Enter a judged solve, and return its score. One that is unjudged ranks as failed."""
        statement, fun, values = self.statement, solve.fun, solve.values
        violation = cost = math.inf
        is_whole = len(values) == len(statement.limits)
        if fun == fun and is_whole and len(solve.others) + 1 == len(statement.aims):
            violation = self.totals.violation(values) if values else 0.0
            violation, cost = OUTSIDE if solve.outside else violation, statement.sign * fun
        if solve.is_free:
            self.free += 1
            self._free_failures += solve.status != "ok"
        else:
            self._faults += not solve.returned
            self.n_repeats += solve.origin == REPEAT
        if self.ledger.enter(number, design, cost, violation):
            self._solves[number] = solve
        return violation, cost

    def strike(self, numbers: Iterable[int]) -> None:
        """The run ends in an outage, and these failures were not their designs' fault."""
        self._struck = list(numbers)

    def serial(self, numbers: Any) -> Array:
        """What the user calls these solves."""
        numbers, adopted = np.asarray(numbers, np.int64), len(self.serials)
        serials = numbers + (self.last_serial + 1 - adopted)
        if (earlier := numbers < adopted).any():
            serials[earlier] = [self.serials[number] for number in numbers[earlier].tolist()]
        return serials

    @property
    def totals(self) -> Limits:
        """What adds up a violation. Constraint functions add their limits at a first solve."""
        limits = self.statement.limits
        if self._totals.count != len(limits):
            lower, upper = zip(*(limit.band for limit in limits), strict=True)
            self._totals = Limits(lower, upper, [limit.scale for limit in limits])
        return self._totals

    @property
    def nfev(self) -> int:
        return self.ledger.finished + self.set_aside - self.free - len(self._struck)

    @property
    def nfail(self) -> int:
        return self.ledger.failed - self._free_failures - len(self._struck)

    @property
    def charged(self) -> int:
        """How much of the budget is spent, or handed out."""
        return self.ledger.issued + self.set_aside - self.free

    @property
    def any_returned(self) -> bool:
        return self.ledger.finished - self.free > self._faults

    @property
    def cost(self) -> Floats:
        """Infinite for a failed solve and NaN for one that is out, as is the violation."""
        return self.ledger.rows[:, _COST]

    def costs(self, rows: Array) -> Floats:
        """[rows, objectives], of finished rows. A failed solve's are not finite."""
        statement, first = self.statement, self.cost[rows, None]
        if not statement.is_front:
            return first
        if self._solves:
            unknown = (math.nan,) * (len(statement.aims) - 1)
            others = np.reshape(
                [s.others or unknown for s in self.solves(rows)], (-1, len(unknown))
            )
        else:
            others = self._compiled_others(self.ledger.rows[rows])
        return np.hstack([first, statement.signs[1:] * others])

    def _compiled_others(self, block: Floats) -> Floats:
        names, aims = self._compiled_outputs, self.statement.aims[1:]
        wanted = [aim.formula or aim.name for aim in aims]
        if not set(wanted) <= set(names):
            return np.full((len(block), len(aims)), math.nan)
        return block[:, [_DESIGN + self._width + names.index(name) for name in wanted]]

    def front(self) -> Array:
        """The rows of the feasible solves that no other beats."""
        rows = np.flatnonzero(self.violation == 0)
        return rows[unbeaten(self.costs(rows))]

    def leader(self) -> int:
        """The best row so far; of a front, the balanced one."""
        front = self.front() if self.statement.is_front else np.empty(0, int)
        return int(front[balanced(self.costs(front))]) if len(front) else self.ledger.best_row

    @property
    def violation(self) -> Floats:
        return self.ledger.rows[:, _VIOLATION]

    @property
    def designs(self) -> Floats:
        return self.ledger.rows[:, _DESIGN : _DESIGN + self._width]

    @property
    def points(self) -> Floats:
        """The designs in the unit cube."""
        done, count = self._n_points, len(self.ledger)
        if done < count:
            if count > len(self._points):
                self._points = np.pad(self._points, ((0, count), (0, 0)))
            self._points[done:count] = self.statement.space.to_unit(self.designs[done:])
            self._n_points = count
        return self._points[:count]

    @property
    def finished(self) -> Array:
        return np.flatnonzero(~np.isnan(self.violation))

    def arrivals(self, seen: int) -> Array:
        """The numbers of the solves that `record` has kept after the first `seen`, rising."""
        return np.array(sorted(islice(reversed(self._solves), len(self._solves) - seen)), int)

    def row_of(self, design: Floats) -> int:
        """The row of a design's finished solve, or -1."""
        row = self.ledger.row_of(design)
        return -1 if row < 0 or math.isnan(self.violation[row]) else row

    def is_cached(self, design: Floats) -> bool:
        """Whether the cache forbids solving a design, because it is solved or out."""
        return self.ledger.cache and self.ledger.row_of(design) >= 0

    def usable(self, rows: Array) -> Array:
        """Those of these rows that a model can use."""
        rows = rows[np.isfinite(self.cost[rows])]
        return rows[np.isfinite(self.costs(rows)).all(axis=1)] if self.statement.is_front else rows

    def is_outside(self, rows: Array) -> Array:
        """Which of these solves lie outside today's bounds. They can't be the result."""
        return np.equal(self.violation[rows], OUTSIDE)

    def ranked(self, rows: Array) -> Array:
        """These rows, best first."""
        return rows[ranked(self.cost[rows], self.violation[rows])]

    def score(self, row: int) -> Score:
        cost, violation = self.ledger.rows[row, :_NUMBER].tolist()
        return Score(violation, cost)

    def solves(self, rows: Iterable[int]) -> list[Solve]:
        """Of finished rows."""
        listed = list(rows)
        numbers = self.ledger.rows[listed, _NUMBER].astype(int).tolist()
        pairs = zip(numbers, listed, strict=True)
        return [self._solves.get(number) or self._fast_solve(row) for number, row in pairs]

    def values(self, rows: Array) -> Floats:
        """The limits' values, for each of these usable rows."""
        return np.reshape([solve.values for solve in self.solves(rows)], (len(rows), -1))

    def snapshot(self, statement: Statement, improvements_only: bool) -> Callable[[], Columns]:
        """The finished solves as they are now. It costs little until it is called."""
        count, out = len(self.ledger), [*self.out, *self._struck]

        def columns() -> Columns:
            rows = np.flatnonzero(~np.isin(self.ledger.rows[:count, _NUMBER], out))
            rows = rows[~np.isnan(self.violation[rows])]
            if improvements_only and self.ledger.keep:
                rank = np.argsort(self.ranked(rows))
                rows = rows[rank == np.minimum.accumulate(rank)]
            return self.columns(statement, rows)

        return columns

    def columns(self, statement: Statement, rows: Array) -> Columns:
        columns = self._ledger_columns(statement, rows)
        solves = list(map(self._solves.get, self.ledger.rows[rows, _NUMBER].astype(int).tolist()))
        if any(solves):
            outputs, width = [], len(statement.limits)
            for i, solve in enumerate(solves):
                outputs.append(solve.outputs if solve else _entries(columns.outputs, i))
                if solve:
                    columns.status[i], columns.cause[i] = solve.status, solve.cause
                    columns.duration[i], columns.fun[i] = solve.duration, solve.fun
                    columns.values[i] = solve.values if len(solve.values) == width else math.nan
                    columns.others[i] = solve.others or math.nan
            columns.outputs = _output_columns(outputs)
            if any(origins := [solve.origin if solve else "" for solve in solves]):
                columns.extra["origin"] = np.array(origins, object)
        return columns

    def _ledger_columns(self, statement: Statement, rows: Array) -> Columns:
        """All that is known of a fast loop's solves, whose limits bound plain outputs."""
        block = self.ledger.rows[rows]
        failed = np.isinf(block[:, _VIOLATION]).astype(int)
        fun = np.where(failed, math.nan, statement.sign * block[:, _COST])
        compiled = block[:, _DESIGN + self._width :].T
        outputs = dict(zip(self._compiled_outputs, compiled, strict=True)) or {PLAIN: fun.copy()}
        values = np.full((len(rows), len(statement.limits)), math.nan)
        for k, limit in enumerate(statement.limits):
            values[:, k] = outputs.get(limit.output or "", math.nan)
        return Columns(
            number=self.serial(block[:, _NUMBER]),
            designs=block[:, _DESIGN : _DESIGN + self._width],
            fun=fun,
            others=np.where(failed[:, None], math.nan, self._compiled_others(block)),
            violation=block[:, _VIOLATION],
            values=values,
            outputs=outputs,
            status=np.array(["ok", "nan"], object)[failed],
            cause=np.array(["", "the function returned NaN"], object)[failed],
            duration=np.full(len(rows), math.nan),
        )

    def _fast_solve(self, row: int) -> Solve:
        one = self._ledger_columns(self.statement, np.array([row]))
        solve = Solve(_entries(one.outputs, 0), one.status[0], one.cause[0], fun=one.fun.item())
        solve.values = () if solve.cause else tuple(one.values[0].tolist())
        solve.others = () if solve.cause else tuple(one.others[0].tolist())
        return solve


def _key(design: Floats) -> bytes:
    return (design + 0.0).tobytes()  # -0 becomes 0


def _entries(columns: dict[str, Array], index: int) -> dict[str, Any]:
    return {name: column.item(index) for name, column in columns.items()}


def _output_columns(outputs: list[dict[str, Any]]) -> dict[str, Array]:
    """Columns of floats where every value is one, and of objects otherwise."""
    columns = {}
    for name in {name: None for row in outputs for name in row}:
        values = [row.get(name, math.nan) for row in outputs]
        plain = all(type(value) is float for value in values)
        columns[name] = np.fromiter(values, float if plain else object, len(values))
    return columns
