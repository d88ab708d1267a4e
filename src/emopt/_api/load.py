"""Reads a journal as a result, without the function or the method that made it."""

import math
import os
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from emopt._api.outcome import result_from
from emopt._api.result import Result
from emopt._record.journal.designs import known_designs, numbers_of
from emopt._record.journal.file import JournalFile
from emopt._record.journal.rows import FORGOTTEN, OUTAGE, StoredSolve
from emopt._record.robustness import Robustness
from emopt._record.solve import Solve
from emopt._record.table import Table
from emopt._task.constraints import Limit
from emopt._task.goal import Aim, Statement
from emopt._task.space import Space
from emopt._task.variables import Choice, Integer, Range, Real, checked_variable, from_description


def load(journal: str | os.PathLike[str]) -> Result:
    """The result of the study in a journal, by the goal of its latest run, which may be going."""
    with closing(JournalFile(journal, write=False)) as file:
        runs, stored, columns = file.read_study()
    study = runs[-1].study
    limits = tuple(map(Limit.from_description, study["limits"]))
    space = _space(study, columns)
    labelled = tuple(v["name"] for v in study["variables"] if v.get("labels"))
    aims = tuple(Aim(*aim) for aim in runs[-1].aims)
    table = Table(Statement(space, aims, limits, labelled, study.get("folder")), True, False)
    designs = known_designs(space, columns)
    for i in sorted(range(len(stored)), key=lambda i: stored[i].serial):
        if stored[i].struck != OUTAGE:
            table.serials.append(stored[i].serial)
            table.record(table.ledger.enrol(designs[i]), designs[i], _shown(stored[i]))

    result = result_from(runs[-1].outcome or {}, table)
    result.method = study["method"].partition("(")[0]
    result.nfail = sum(s.solve.status != "ok" and not (s.struck or s.solve.is_free) for s in stored)
    if study["tolerances"] and not result.robust:
        result.robust = Robustness._unchecked(np.ravel(result.fun)[0].item())
    return result


def _shown(item: StoredSolve) -> Solve:
    if item.struck != FORGOTTEN:
        return item.solve
    return replace(
        item.solve, status="forgotten", cause=item.reason, fun=math.nan, values=(), others=()
    )


def _space(study: dict[str, Any], columns: dict[str, list[Any]]) -> Space:
    bounds = {v["name"]: _holding(v, columns[v["name"]]) for v in study["variables"]}
    space = Space(bounds if study["named"] else list(bounds.values()))
    for variable in space.variables:
        if isinstance(variable, Range) and not variable.whole:
            variable.between_steps = True
    return space


def _holding(description: dict[str, Any], values: list[Any]) -> Real | Integer | Choice:
    """The latest run's variable, widened if it couldn't even show the values of earlier runs."""
    given = from_description(description)
    variable = checked_variable(description["name"], given)
    if isinstance(variable, Range) and not variable.whole:
        variable.between_steps = True
    if not np.isnan(numbers_of(variable, values)).any():
        return given
    values = [*(given.values if isinstance(given, Choice) else (given.lo, given.hi)), *values]
    kinds = set(map(type, values))
    if isinstance(given, Choice) or not kinds <= {int, float}:
        return Choice(list(dict.fromkeys(values)), when=given.when)
    same_kind = kinds == {int} if isinstance(given, Integer) else min(values) > 0 or not given.log
    if same_kind and given.lo < given.hi:
        return given
    return (Integer if kinds == {int} else Real)(min(values), max(values), when=given.when)
