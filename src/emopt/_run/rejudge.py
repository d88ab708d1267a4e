"""Judges a journal's solves by today's goal."""

import math
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emopt._record.journal.rows import StoredSolve
from emopt._record.solve import KNOWN, Solve
from emopt._run.monitor import with_progress
from emopt._support.errors import SolveError
from emopt._support.types import Array, Floats
from emopt._task.constraints import UNNAMED
from emopt._task.task import Task

# Constraint functions that take this many seconds for a design may hold a solve of their own.
SLOW = 0.2

# Each stored solve's design, by its id; None if today's study has no use for it
Designs = dict[int, Floats | None]


def rejudge(
    task: Task,
    stored: Sequence[StoredSolve],
    rows: Floats,
    outside: Array,
    path: Path,
    progress: bool | None,
) -> tuple[Designs, list[StoredSolve]]:
    """Also returns the solves that this changed. `rows` are their designs, with NaN where they
    don't fit. Known ones may fit though they are `outside`.

    Nothing but calling a constraint function tells whether it has changed. Slow ones are called
    only on the designs that could be the result, as long as their values there are the same.
    """
    before = [_verdict(item.solve) for item in stored]
    fits = np.isnan(rows).sum(axis=1) == 0
    usable = {
        i: item
        for i, item in enumerate(stored)
        if fits[i] and not item.struck and (item.solve.origin == KNOWN or task.is_valid(rows[i]))
    }
    for i in usable:
        stored[i].solve.outside = bool(outside[i])
    for i in set(range(len(stored))) - set(usable):  # these get their values when they come back
        stored[i].solve.outputs = own_outputs(stored[i].solve.outputs)
    renew = not _unchanged(task, usable, rows)
    designs: Designs = dict.fromkeys(item.id for item in stored)
    shown = progress if task.goal.functions else False
    order = sorted(range(len(stored)), key=lambda i: bool(stored[i].struck))
    for i in with_progress(order, "judging the journal", shown):
        item = stored[i]
        if i in usable and _judge(task, rows[i], item, renew, path):
            designs[item.id] = rows[i]
        elif not (item.struck and fits[i] and _judge_struck(task, rows[i], item.solve)):
            item.solve.fun, item.solve.values, item.solve.others = math.nan, (), ()
    return designs, [s for s, old in zip(stored, before, strict=True) if _verdict(s.solve) != old]


def _unchanged(task: Task, usable: dict[int, StoredSolve], rows: Floats) -> bool:
    """Whether the constraint functions are slow, and agree with the journal where it matters."""
    goal, solves = task.goal, {i: item.solve for i, item in usable.items()}

    def agree(i: int) -> bool:
        outputs = own_outputs(solves[i].outputs)
        for function in goal.functions:
            function.complete(outputs, task.space.array(rows[i]))
        names = [name for name in outputs | solves[i].outputs if name.startswith(UNNAMED)]
        return all(outputs.get(name) == solves[i].outputs.get(name) for name in names)

    try:
        first, started = next(i for i in solves if solves[i].status == "ok"), time.monotonic()
        if task.tolerances or goal.is_front or not (goal.functions and agree(first)):
            return False
        if time.monotonic() - started < SLOW:
            return False
        judged = {i: goal.judge(rows[i], s.outputs) for i, s in solves.items() if s.status == "ok"}
        feasible = [i for i, v in judged.items() if not v.cause and goal.is_met_by(v.values)]
        if not agree(min(feasible, key=lambda i: goal.sign * judged[i].fun)):
            return False
    except Exception:  # there is no such design, or judging them all will explain what is wrong
        return False
    warnings.warn(
        "the constraint functions are slow, so they were called only on the first and the best "
        "stored design. They gave the same values there, and the journal's others are believed",
        stacklevel=1,
    )
    return True


def own_outputs(outputs: dict[str, Any]) -> dict[str, Any]:
    """Without the values of constraint functions."""
    return {name: value for name, value in outputs.items() if not name.startswith(UNNAMED)}


def _judge(task: Task, design: Floats, item: StoredSolve, renew: bool, path: Path) -> bool:
    """False for a solve that has never made sense, such as one that showed up a bug."""
    solve, judged_before = item.solve, not math.isnan(item.solve.fun)
    try:
        solve.outputs = own_outputs(solve.outputs) if renew else solve.outputs
        for function in task.goal.functions:
            function.complete(solve.outputs, task.space.array(design))
        solve.judge(task.goal, design)
    except Exception as error:
        if not judged_before or isinstance(error, SolveError):
            return False
        error.add_note(
            f"Solve {item.serial} in journal {path} can't be judged by this objective and these "
            "constraints. The journal was left untouched."
        )
        raise
    return True


def _judge_struck(task: Task, design: Floats, solve: Solve) -> bool:
    """So that it has today's values if it is restored. It may well make no sense."""
    if not task.goal.program or not (solve.outside or task.is_valid(design)):
        return False
    try:
        for function in task.goal.functions:
            function.complete(solve.outputs, task.space.array(design))
        solve.judge(task.goal, design)
    except Exception:
        return False
    return True


def _verdict(solve: Solve) -> tuple[Any, ...]:
    fun = None if math.isnan(solve.fun) else solve.fun
    return solve.status, fun, solve.values, solve.others, solve.outside, len(solve.outputs)
