"""Reads the arguments `known` and `assume`."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from emopt._api.result import Result
from emopt._record.journal.file import DamagedError, JournalFile
from emopt._record.journal.rows import StoredSolve
from emopt._record.journal.salvage import salvage
from emopt._record.solve import KnownRow
from emopt._run.rejudge import own_outputs
from emopt._support import checks
from emopt._task.goal import Goal
from emopt._task.outputs import PLAIN
from emopt._task.space import Space
from emopt._task.task import Task
from emopt._task.variables import Range


def read_assume(assume: Any, space: Space) -> dict[str, Any]:
    """The values as a journal stores them. They may lie outside the bounds."""
    if not isinstance(assume, Mapping | None):
        raise TypeError(f"assume must map variables to values; got {checks.shown(assume)}")
    variables, stored = dict(zip(space.names, space.variables, strict=True)), {}
    for name, value in (assume or {}).items():
        if name not in variables:
            raise ValueError(f"assume: {checks.unknown('variable', name, space.names)}")
        if isinstance(variable := variables[name], Range):
            check = checks.integer if variable.whole else checks.number
            stored[name] = check(f"assume[{name!r}]", value)
        elif (number := variable.number(value)) is None:
            raise ValueError(f"assume[{name!r}] must be {variable}; got {checks.shown(value)}")
        else:
            stored[name] = variable.stored(number)
    return stored


def known_rows(
    given: Any, task: Task, outputs: list[str] | None = None, argument: str = "known"
) -> list[KnownRow]:
    """`outputs` are the function's, if their names are known before a solve."""
    if given is None:
        return []
    is_row = [isinstance(each, Mapping) and not isinstance(each, Result) for each in _listed(given)]
    if is_row and not any(is_row):
        return [row for each in given for row in known_rows(each, task, outputs, argument)]
    if isinstance(given, str | os.PathLike) and _is_database(Path(given).expanduser()):
        rows = _from_journal(Path(given), task, argument)
    else:
        from emopt._external.known import read_known

        table = given.history if isinstance(given, Result) else given
        wanted = [*task.goal.names, *(outputs or ())]
        rows = read_known(table, task.space, task.assume, wanted, argument)
    for row in rows:
        row.solve.outputs = (
            own_outputs(row.solve.outputs) if task.goal.functions else row.solve.outputs
        )
    _drop_objectives(rows, task.goal)
    if task.goal.objectives == [None]:
        _keep_sole_output(rows, [*task.goal.names, *(outputs or ())], argument)
    return rows


def _listed(given: Any) -> list[Any]:
    sources = str, os.PathLike, Mapping, list
    if isinstance(given, list | tuple):
        return [each for each in given if isinstance(each, sources) or hasattr(each, "columns")]
    return []


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def _from_journal(path: Path, task: Task, argument: str) -> list[KnownRow]:
    found: list[tuple[dict[str, Any], StoredSolve]]
    try:
        with closing(JournalFile(path, write=False)) as file:
            _, solves, columns = file.read(task.assume).shown
        designs = (
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )
        found = sorted(zip(designs, solves, strict=True), key=lambda pair: pair[1].serial)
    except DamagedError:
        found = [({**task.assume, **design}, item) for design, item in salvage(path)]
        if not found:
            raise ValueError(f"{argument}: {path} is damaged, and no solve can be read") from None
        warnings.warn(f"{argument}: {path} is damaged; {len(found)} solves were read", stacklevel=1)
    names, rows = task.space.names, []
    for design, item in found:
        if missing := [name for name in names if name not in design]:
            example = ", ".join(f"{name!r}: ..." for name in missing)
            raise ValueError(
                f"{argument}: {path} has no variable {', '.join(missing)}. If all its solves had "
                f"the same value, give assume={{{example}}}"
            )
        if extra := [name for name in design if name not in names]:
            raise ValueError(
                f"{argument}: only {path} has the variables {', '.join(extra)}. To hold one at a "
                "value, give it equal bounds"
            )
        if not item.struck:
            rows.append(
                KnownRow(design, item.solve, f"{path.name}, solve {item.serial or item.id}")
            )
    return rows


def _drop_objectives(rows: list[KnownRow], goal: Goal) -> None:
    """A front's export has a column for each objective, which must not be taken for an output.

    It is known by today's name for the objective, or else by being a formula of other columns.
    """
    columns = {name for row in rows for name in row.solve.outputs}
    formulas = {aim.name: aim.formula or aim.name for aim in goal.aims if goal.is_front}
    dropped = {name for name in columns if name.startswith("objective.")}
    for name in columns - {name.removeprefix("objective.") for name in dropped}:
        reads = goal.read_by(formulas.get(name, name))
        if reads and name not in reads and columns.issuperset(reads):
            dropped.add(name)
    for row in rows if dropped else ():
        row.solve.outputs = {k: v for k, v in row.solve.outputs.items() if k not in dropped}


def _keep_sole_output(rows: list[KnownRow], named: list[str], argument: str) -> None:
    """Without `objective` the function has one output, whatever a table calls it."""
    numeric = {
        name: None
        for row in rows
        for name, value in row.solve.outputs.items()
        if type(value) in (float, int) and value == value
    }
    likely = [name for name in numeric if name in named or name.strip().lower() == PLAIN]
    if len(names := likely or list(numeric)) > 1:
        raise ValueError(
            f"{argument}: the columns {checks.shown(names)} could each be what the function "
            f"returns. Name that column {PLAIN!r}, or give objective=NAME"
        )
    for row in rows if names else ():
        outputs, name = row.solve.outputs, names[0]
        kept = name if name in named else PLAIN
        row.solve.outputs = {kept: outputs[name]} if name in outputs else {}
