"""Reads a journal as a result, without the function or the method that made it."""

import math
import os
from contextlib import closing
from typing import Any

import numpy as np

from emopt._api.result import Result, make_result
from emopt._record.front import Expected
from emopt._record.journal.designs import asking_order, designs_in, numbers_of
from emopt._record.journal.file import JournalFile
from emopt._record.robustness import Robustness
from emopt._record.table import Table
from emopt._support import checks
from emopt._task.constraints import Limit
from emopt._task.goal import Aim, Statement
from emopt._task.space import Space
from emopt._task.variables import Choice, Integer, Range, Real, checked_variable, from_description


def load(journal: str | os.PathLike[str]) -> Result:
    """The result of the study in a journal, by the goal of its latest run, which may be going."""
    if not isinstance(journal, str | os.PathLike):
        raise TypeError(f"journal must be a file's path; got {checks.shown(journal)}")
    with closing(JournalFile(journal, write=False)) as file:
        contents = file.read()
    if not contents.runs:
        raise ValueError(f"journal {file.path} is empty: no run has started in it")
    own = contents.part(analyses=False)
    runs, stored, columns = own if own.runs else contents
    study, outcome = runs[-1].study, runs[-1].outcome or {}
    limits = tuple(map(Limit.from_description, study["limits"]))
    space = _space(study, columns)
    labelled = tuple(v["name"] for v in study["variables"] if v.get("labels"))
    sign = -1.0 if study["maximize"] else 1.0
    aims = tuple(Aim(*aim) for aim in study.get("objectives", [(study["objective"], sign)]))
    table = Table(Statement(space, aims, limits, labelled), True, False)
    designs = designs_in(space, columns)
    for i in sorted(range(len(stored)), key=lambda i: asking_order(stored[i])):
        table.record(table.ledger.enrol(designs[i]), designs[i], stored[i].solve)

    row = table.leader()
    if chosen := outcome.get("design"):  # a robust method doesn't choose its best solve
        same = table.designs == designs_in(space, {k: [v] for k, v in chosen.items()})
        row = next(iter(table.ranked(np.flatnonzero(same.all(axis=1)))), row)
    if row >= 0 and table.solves([row])[0].status == "ok" and table.violation[row] == math.inf:
        row = -1  # the latest goal couldn't judge it
    expected = Expected(*outcome["expected"]) if "expected" in outcome else None
    result = make_result(
        table, row, outcome.get("ending", "running"), False, outcome.get("repeats", 0), expected
    )
    result.update(nit=outcome.get("nit", 0), method=study["method"].partition("(")[0])
    result.nfail = sum(item.solve.status != "ok" for item in stored)
    if outcome:
        result.update(message=outcome["message"], success=outcome["success"])
    if robust := outcome.get("robust"):
        pairs = {name: tuple(robust[name]) for name in ("interval", "yield_interval")}
        result.robust = Robustness(**robust | pairs)
    elif study["tolerances"]:
        result.robust = Robustness._unchecked(np.ravel(result.fun)[0].item())
    return result


def _space(study: dict[str, Any], columns: dict[str, list[Any]]) -> Space:
    bounds = {v["name"]: _holding(v, columns[v["name"]]) for v in study["variables"]}
    space = Space(bounds if study["named"] else list(bounds.values()))
    for variable in space.variables:
        if isinstance(variable, Range) and not variable.whole:
            variable.between_steps = True
    return space


def _holding(description: dict[str, Any], values: list[Any]) -> Real | Integer | Choice:
    """The latest run's variable, widened if earlier runs had values that it doesn't allow."""
    given = from_description(description)
    variable = checked_variable(description["name"], given)
    if isinstance(variable, Range) and not variable.whole:
        variable.between_steps = True
    if not np.isnan(numbers_of(variable, values)).any():
        return given
    values = [*(given.values if isinstance(given, Choice) else (given.lo, given.hi)), *values]
    kinds = set(map(type, values))
    if isinstance(given, Choice) or not kinds <= {int, float}:
        return Choice(list(dict.fromkeys(values)))
    return (Integer if kinds == {int} else Real)(min(values), max(values))
