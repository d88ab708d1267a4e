"""The result of a run."""

import copy
import importlib
import math
import os
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from emopt._api.summary import describe_result
from emopt._record.front import Expected, unbeaten
from emopt._record.history import History
from emopt._record.repeats import averaged
from emopt._record.solve import Solve
from emopt._record.table import OUTSIDE, Columns, Table
from emopt._search.study import Study
from emopt._support import display
from emopt._support.types import Array, Floats
from emopt._task.goal import Statement
from emopt._task.outputs import copied

if TYPE_CHECKING:
    from emopt._api.model.model import Model

# Why a run ended. The position is the result's `status`.
ENDINGS = {
    "budget": "The budget is spent.",
    "target": "The target is reached.",
    "time": "The time limit is reached.",
    "callback": "The callback stopped the run.",
    "stalled": "The method's stop rule is met.",
    "exhausted": "The search found no valid design that it hasn't solved.",
    "checked": "The final design has been checked.",
    "failures": "The run was stopped.",
    "interrupted": "The run was interrupted.",
    "running": "The run has not ended.",
    "patience": "The last solves brought no real improvement.",
    "outage": "The solver has stopped working.",
}
# The report stands on the result, so this is the one way from a layer to a later one.
REPORT_HOOK = "emopt._report"


class _Margin(NamedTuple):
    constraint: str
    value: float
    margin: float


class Margin(_Margin):
    """A constraint at one design. `margin` is in the value's unit, and negative if violated."""

    place = ""  # of the worst element, if it compares arrays. It is not one of the tuple's fields.

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + f", place={self.place!r}" * bool(self.place) + ")"


class Result(OptimizeResult):  # type: ignore[misc]
    """SciPy's result, with the fields that docs/api.md lists."""

    def __repr__(self) -> str:
        return display.plain(describe_result(self))

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return display.html(describe_result(self))

    def __dir__(self) -> list[str]:
        return [*self, "model", "report"]

    def __getstate__(self) -> None:
        """The model is left out of pickles and copies, and is fitted again."""

    @cached_property
    def model(self) -> "Model":
        """Predictions, sensitivities and shadow prices, from the solves."""
        from emopt._api.model.model import Model

        return Model(self.history, self.params, self.robust is not None)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page about the run. Needs the `plot` extra."""
        importlib.import_module(REPORT_HOOK).write_report(self, path)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds what it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"\n{result}")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


def result_of(study: Study, ending: str | None = None) -> Result:
    """Without `ending` the run is still going, and the result is cheap to make."""
    row = study.chosen_row() if ending else study.table.leader()
    task, repeats = study.task, study.repeats if ending else 0
    expected = study.expected() if ending else None
    result = make_result(study.table, row, ending or "running", not task.history, repeats, expected)
    if ending and task.rules.unmet and not result.feasible:
        names = ", ".join(limit.label for limit in task.rules.unmet)
        result.message += f" No design within the bounds was found to meet the rules {names}."
    if ending == "exhausted" and task.valid and task.space.n_designs == math.inf:
        result.success = False  # it gave up
    if ending not in (None, "running") and task.noisy and not repeats and result.fun == result.fun:
        result.success, result.stderr = False, math.nan
        result.message += " The design was not solved again, so fun is one noisy value."
    result.update(nit=study.generation, method=study.name, diagnostics=study.diagnostics())
    if ending and (robust := study.robustness(_nominal(study.table, row), ending)):
        result.robust, wanted = robust, study.task.tolerances and study.task.tolerances.min_yield
        if wanted and robust.yield_interval[1] < wanted:
            result.success = False
            result.message = f"The yield is below min_yield={wanted:g}. {result.message}"
    return result


def make_result(
    table: Table,
    row: int,
    ending: str,
    improvements_only: bool = False,
    repeats: int = 0,
    expected: Expected | None = None,
) -> Result:
    """`row` is -1 if nothing was solved, and that of a failed solve if nothing succeeded.

    With `repeats`, the result is the mean of that many solves at the table's end.
    """
    statement, nfail = copy.copy(table.statement), table.nfail  # its limits may grow
    if row >= 0 and (
        table.violation[row] == OUTSIDE or table.solves([row])[0].status == "forgotten"
    ):
        row = _first_failure(table)
    space, solved = statement.space, row >= 0
    design = table.designs[row] if solved else np.full(len(space.names), math.nan)
    solve = table.solves([row])[0] if solved else Solve(status="nan")
    solve, stderr = averaged(table.solves(table.finished[-repeats:])) if repeats else (solve, None)
    margins = [
        Margin(limit.label, value, float(limit.margin(value)))
        for limit, value in zip(statement.limits, solve.values, strict=False)
    ]
    if margins and not all(type(value) is float for value in solve.outputs.values()):
        _add_places(margins, statement, design, solve.outputs)
    broken = [m for m in margins if m.margin < 0]
    if not solved:
        verdict = "No design was solved. "
    elif solve.status != "ok":
        verdict = f"All {nfail} solves failed; the first: {solve.cause.rstrip('.')}. "
    elif 0 < table.nfev == nfail:
        cause = table.solves([_first_failure(table)])[0].cause.rstrip(".")
        verdict = (
            f"All {nfail} new solves failed, so the result is a known one; the first: {cause}. "
        )
    elif broken:
        names = ", ".join(m.constraint for m in broken)
        verdict = f"No feasible design was found; the closest violates {names}. "
    else:
        finite = solve.fun * statement.sign < math.inf
        if statement.is_front:
            finite = bool(np.isfinite([solve.fun, *solve.others]).all())
        verdict = "" if finite else "No finite objective was found. "
    history = History(
        statement, table.snapshot(statement, improvements_only and not statement.is_front)
    )
    fun: float | Floats = solve.fun
    front = None
    if statement.is_front:
        fun, front = _front_of(statement, table, row, expected)
        if expected and not (expected.rows or verdict):
            verdict = "No design was found whose estimated yield reaches min_yield. "
    return Result(
        x=space.array(design) if solved else design,
        fun=fun,
        stderr=stderr,
        success=not verdict and ending not in ("interrupted", "outage"),
        status=list(ENDINGS).index(ending),
        message=" ".join([verdict + ENDINGS[ending], *table.notes])
        + ("" if ending == "running" else _remarks(history)),
        nfev=table.nfev,
        nit=0,
        nfail=nfail,
        maxcv=max([0.0] + [-m.margin for m in broken]) if solve.status == "ok" else math.nan,
        feasible=solve.status == "ok" and not broken,
        params=space.params(design) if solved else {},
        outputs=copied(solve.outputs),
        margins=margins,
        history=history,
        front=front,
        robust=None,
        method="",
        diagnostics={},
    )


def _first_failure(table: Table) -> int:
    failed = np.flatnonzero(table.violation == math.inf).tolist()
    return next((i for i in failed if not table.solves([i])[0].is_free), -1)


def _nominal(table: Table, row: int) -> float:
    return table.solves([row])[0].fun if row >= 0 else math.nan


def _front_of(
    statement: Statement, table: Table, row: int, expected: Expected | None
) -> tuple[Floats, History]:
    """The objectives of one row, and the front."""
    fun, count, out = np.full(len(statement.aims), math.nan), len(table.ledger), list(table.out)
    if row >= 0 and table.violation[row] < math.inf:
        fun = statement.signs * table.costs(np.array([row]))[0]
    if expected and row in expected.rows:
        fun = np.array(expected.funs[expected.rows.index(row)])

    def columns_of(rows: Array) -> Columns:
        found = table.columns(statement, rows)
        if not len(rows) and row >= 0:
            found.outputs = dict.fromkeys(table.solves([row])[0].outputs, np.empty(0))
        return found

    def columns() -> Columns:
        if not expected:
            rows = np.setdiff1d(np.flatnonzero(table.violation[:count] == 0), out)
            return columns_of(rows[unbeaten(table.costs(rows))])
        found = columns_of(np.array(expected.rows, int))
        funs = np.reshape(expected.funs, (-1, len(statement.aims)))
        extra = {"yield": np.array(expected.yields)}
        return replace(found, fun=funs[:, 0], others=funs[:, 1:], extra=extra)

    return fun, History(statement, columns)


def _add_places(
    margins: list[Margin], statement: Statement, design: Floats, outputs: dict[str, Any]
) -> None:
    with suppress(ValueError, TypeError):  # a journal may hold an output in another form
        program = statement.program_for(outputs)
        for k, margin in enumerate(margins):
            margin.place = program.place(k, design, outputs)


def _remarks(history: History) -> str:
    """An equality with 0 has no scale of its own, so its tolerance may not suit the unit."""
    remarks = ""
    for k, limit in enumerate(history._statement.limits):
        if limit.tolerance and not limit.upper:
            largest = np.nanmax(np.abs(history._columns.values[:, k]), initial=0)
            if 0 < largest < 1000 * limit.tolerance:
                remarks += (
                    f" {limit.label} counts as met within {limit.tolerance:g}, though its values "
                    f"reach only {largest:.2g}: use a smaller unit, or give it a band."
                )
    return remarks
