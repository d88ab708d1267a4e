"""Reads the argument `prior`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emopt._api.known import known_rows
from emopt._models.spacing import LABEL_GAP, landmarks
from emopt._record.front import spread_along, unbeaten
from emopt._record.table import Table
from emopt._run.known import admit
from emopt._run.revise import Reviser
from emopt._support.types import Array
from emopt._task.prior import Prior
from emopt._task.task import Task

MOST_KEPT, CLOSEST = 300, 0.003  # solves, and their distance in the unit cube
MOST_STARTS, STARTS_APART = 40, 0.03


def with_prior(
    task: Task,
    given: Any,
    journal: Any = None,
    outputs: list[str] | None = None,
    reviser: Reviser | None = None,
) -> Task:
    if given is None:
        return task
    if journal and isinstance(given, str | os.PathLike) and _is_same(given, journal):
        raise ValueError(f"prior must be another file than journal; got {given} for both")
    rows = known_rows(given, task, outputs, "prior")
    admitted, notes = admit(task, rows, reviser, argument="prior")
    table, space = Table(task.goal, True, False), task.space
    for row, design in admitted:
        table.record(table.ledger.enrol(design), design, replace(row.solve, outside=False))
    if not len(order := table.ranked(table.usable(table.finished))):
        reason = f" {notes[0].removeprefix('prior: ')}" if notes else ""
        raise ValueError(
            "prior must hold a successful solve that fits today's variables; got "
            f"{len(rows)} solves, but none of them does.{reason}"
        )
    for note in notes:
        warnings.warn(note, stacklevel=1)
    leaders = _leaders(table, order)
    order = np.array(list(dict.fromkeys([*leaders.tolist(), *order.tolist()])))
    kept = order[landmarks(table.points[order], LABEL_GAP * space.unordered, MOST_KEPT, CLOSEST)]
    starts = space.from_unit(task.rules.repair(np.clip(table.points[leaders], 0, 1)))
    # Where it may, a start is the very design that was solved.
    exact = np.array(
        [not admitted[i][0].solve.outside and task.allows(table.designs[i]) for i in leaders]
    )
    starts[exact] = table.designs[leaders[exact]]
    prior = Prior(
        table.designs[kept],
        [solve.outputs for solve in table.solves(kept)],
        task.goal.signs * table.costs(kept),
        starts[[task.allows(start) for start in starts]],
    )
    return replace(task, prior=prior)


def _is_same(a: Any, b: Any) -> bool:
    return Path(a).expanduser().resolve() == Path(b).expanduser().resolve()


def _leaders(table: Table, order: Array) -> Array:
    """The best solves that lie apart; or members of the front, each far from those before it."""
    points = table.points
    inside = order[(np.abs(points[order] - 0.5) <= 0.5).all(axis=1)]
    order = inside if len(inside) else order
    if table.statement.is_front and not table.violation[order[0]]:
        front = order[unbeaten(table.costs(order), table.violation[order] == 0)]
        return front[spread_along(table.costs(front), MOST_STARTS, in_order=False)]
    leaders: list[int] = []
    while len(order) and len(leaders) < MOST_STARTS:
        leaders.append(order[0])
        order = order[np.linalg.norm(points[order] - points[order[0]], axis=1) > STARTS_APART]
    return np.array(leaders)
