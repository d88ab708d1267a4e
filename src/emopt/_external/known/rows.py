"""From a table to designs and their unjudged solves."""

import gc
import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any, get_args

from emopt._external.known.cells import is_empty, output_in, without_apostrophe
from emopt._external.known.columns import Columns
from emopt._external.known.files import from_file
from emopt._external.known.headings import Layout, layout_of
from emopt._external.known.memory import from_object
from emopt._external.known.sheet import Sheet
from emopt._external.known.variables import Choices, real_in
from emopt._external.text import UnreadableError
from emopt._record.solve import KnownRow, Solve, Status
from emopt._support.checks import shown
from emopt._task.space import Space
from emopt._task.variables import Catalogue, Variable

_FORGOTTEN = "forgotten"


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The rows form no cycles, and to look for some takes an eighth of the time, or more."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read_known(
    given: Any,
    space: Space,
    assume: Mapping[str, Any],
    wanted: Collection[str] = (),
    argument: str = "known",
) -> list[KnownRow]:
    """`wanted` names the outputs that must be numbers or arrays, if the table has them."""
    wanted = dict.fromkeys(wanted).keys()
    choices = {v.name: Choices(v) for v in space.variables if isinstance(v, Catalogue)}
    path = Path(given) if isinstance(given, str | os.PathLike) else None
    try:
        if path:
            texts = {text for each in choices.values() for text in each.texts}
            sheet = from_file(path, [*space.names, *wanted], texts)
        elif not (sheet := from_object(given, argument)).headings:
            return []
        layout = layout_of(sheet, space.names, wanted, assume)
        _check_complete(sheet, layout, space, assume)
        if "status" in layout.bookkeeping:
            sheet = sheet.only([s != _FORGOTTEN for s in _statuses(sheet, layout)])
        needed = [k for name, k in layout.outputs.items() if name in wanted]
        columns = Columns(sheet, [*layout.variables.values(), *needed])
        values = {
            v.name: _values(v, choices.get(v.name), assume, sheet, columns, layout)
            for v in space.variables
        }
        solves = _solves(sheet, columns, layout, wanted)
    except (UnreadableError, OSError) as error:
        source = f"{argument}: {path}" if path else argument
        joint = ", " if str(error).startswith(("row ", "column ")) else ": "
        raise ValueError(f"{source}{joint}{error}") from None
    designs = list(_dicts(values, len(sheet.rows)))
    for variable in filter(_is_conditional, space.variables):
        for params in designs:
            if _is_nan(params[variable.name]):
                del params[variable.name]
    source = path.name if path else argument
    return list(map(KnownRow, designs, solves, (f"{source}, row {n}" for n in sheet.rows)))


def _check_complete(sheet: Sheet, layout: Layout, space: Space, assume: Mapping[str, Any]) -> None:
    if missing := [n for n in space.names if n not in layout.variables and n not in assume]:
        found = ", ".join(shown(heading) for heading in sheet.headings[:40])
        example = ", ".join(f"{name!r}: ..." for name in missing)
        raise UnreadableError(
            f"there is no column for {', '.join(missing)}. The columns are {found}. Rename one or, "
            f"if all these solves had the same value, give assume={{{example}}}"
        )


def _values(
    variable: Variable,
    choices: Choices | None,
    assume: Mapping[str, Any],
    sheet: Sheet,
    columns: Columns,
    layout: Layout,
) -> list[Any]:
    """NaN where a conditional variable has none."""
    name = variable.name
    if (column := layout.variables.get(name)) is None:
        return [_assumed(variable, choices, assume[name])] * len(sheet.rows)
    if choices:
        values = columns.each(column, partial(choices.value_in, in_file=bool(sheet.separator)))
    else:
        values = columns.numbers(column, real_in)
    if not (choices or variable.whole) and math.isfinite(sum(values)):
        return values
    assumed = _assumed(variable, choices, assume[name]) if name in assume else math.nan
    for index, value in enumerate(values):
        try:
            if not _is_nan(value):
                values[index] = value if choices else _checked(variable, value)
            elif name in assume or _is_conditional(variable):
                values[index] = assumed
            else:
                raise UnreadableError(
                    f"{name} has no value. Fill the cell, remove the row, or give "
                    f"assume={{{name!r}: ...}}"
                )
        except UnreadableError as error:
            raise sheet.cell_error(index, column, error) from None
    return values


def _assumed(variable: Variable, choices: Choices | None, given: Any) -> Any:
    try:
        value = choices.value_in(given, ".") if choices else real_in(given, ".")
        if _is_nan(value):
            raise UnreadableError(f"{shown(given)} is no value")
        return value if choices else _checked(variable, value)
    except UnreadableError as error:
        raise UnreadableError(f"assume[{variable.name!r}]: {error}") from None


def _checked(variable: Variable, number: float) -> float:
    if not (number.is_integer() if variable.whole else math.isfinite(number)):
        kind = "whole" if variable.whole else "finite"
        raise UnreadableError(f"{variable.name} must be a {kind} number; got {number!r}")
    return int(number) if variable.whole else number


def _solves(sheet: Sheet, columns: Columns, layout: Layout, wanted: Collection[str]) -> list[Solve]:
    outputs = {}
    for name, column in layout.outputs.items():
        if sheet.typed and name not in wanted:
            outputs[name] = columns.each(column, _keeping_text)
        else:
            outputs[name] = columns.numbers(column, partial(output_in, is_wanted=name in wanted))
    solves = list(map(Solve, _dicts(outputs, len(sheet.rows))))
    books = layout.bookkeeping
    if "duration" in books:
        durations = columns.numbers(books["duration"], partial(output_in, is_wanted=False))
        for solve, duration in zip(solves, durations, strict=True):
            solve.duration = duration if isinstance(duration, float) else math.nan
    statuses = _statuses(sheet, layout) if "status" in books else []
    causes = sheet.columns[books["cause"]] if "cause" in books else repeat("")
    for solve, status, cause in zip(solves, statuses, causes, strict=False):
        if status != "ok":
            solve.status = status
            solve.cause = "" if is_empty(cause) else without_apostrophe(str(cause))
            if all(map(_is_nan, solve.outputs.values())):
                solve.outputs = {}
    return solves


def _statuses(sheet: Sheet, layout: Layout) -> list[Any]:
    """A row that was added by hand may have none."""
    column, allowed = layout.bookkeeping["status"], get_args(Status)
    statuses = ["ok" if is_empty(c) else str(c).strip().lower() for c in sheet.columns[column]]
    for index, status in enumerate(statuses):
        if status not in allowed:
            problem = f"the status must be one of {', '.join(allowed)}; got {shown(status)}"
            raise sheet.cell_error(index, column, problem)
    return statuses


def _keeping_text(cell: Any, decimal: str) -> Any:
    return cell if isinstance(cell, str) else output_in(cell, decimal, is_wanted=False)


def _dicts(columns: Mapping[str, Sequence[Any]], count: int) -> Iterator[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True) if columns else repeat((), count)
    return map(dict, map(zip, repeat(tuple(columns)), rows))


def _is_conditional(variable: Variable) -> bool:
    return getattr(variable, "when", None) is not None


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
