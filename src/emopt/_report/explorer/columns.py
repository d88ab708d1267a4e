"""The solves as columns of numbers, and the views that the explorer starts from."""

import base64
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._report.answer import shortened
from emopt._support import display
from emopt._support.types import Array, Floats
from emopt._task.constraints import UNNAMED
from emopt._task.outputs import PLAIN, as_number
from emopt._task.variables import Catalogue, Variable
from emopt.plot import _convergence, _front
from emopt.plot._scale import OVERVIEW, Scale, drawable
from emopt.plot._solves import Solves

MOST_AXES = 10  # of variables, that the parallel coordinates start with
LONGEST_LABEL = 200  # characters


@dataclass
class Column:
    group: str
    name: str
    values: Floats  # NaN where a solve has none; positions in `labels` if there are any
    labels: Sequence[Any] = ()
    span: tuple[float, float] | None = None  # that an axis shows; None for all but outliers
    log: bool = False
    sign: float = 0  # of an objective

    @property
    def key(self) -> str:
        return f"{self.group}:{self.name}"


def packed(values: Array, dtype: str = "<f8") -> str:
    """JSON would be larger and slower to read, and has no NaN or infinity."""
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(dtype).tobytes()).decode()


def describe_solves(solves: Solves, rows: list[int]) -> dict[str, Any]:
    table, state = solves.table, _state(solves)
    number = Column("solve", "solve", table.number.astype(float), span=_ends(table.number))
    variables = list(map(_variable, solves.space.variables, table.designs.T))
    objectives, expected = list(_objectives(solves)), list(_expected(solves))
    columns = [
        *objectives,
        *expected,
        *variables,
        *_outputs(solves, rows, objectives),
        *_margins(solves),
        number,
        state,
        *_details(solves, rows),
    ]
    notable = solves.front if solves.chosen_row is None else [solves.chosen_row, *solves.front]
    free = [variables[i] for i in solves.space.free]
    order = np.lexsort((solves.rank[rows], ~solves.on_front[rows]))
    return {
        "total": len(solves),
        "columns": [_described(column, rows, np.array(notable, int)) for column in columns],
        "order": order.tolist(),
        "chosen": None if solves.chosen_row is None else rows.index(solves.chosen_row),
        "chosenLabel": solves.chosen_label,
        "causes": {
            k: shortened(table.cause[row]) for k, row in enumerate(rows) if table.cause[row]
        },
        "views": list(_views(solves, number, state, free, objectives, expected)),
        "axes": [column.key for column in (*free[:MOST_AXES], *objectives)],
    }


def _variable(variable: Variable, numbers: Floats) -> Column:
    if isinstance(variable, Catalogue):
        levels = variable.axis()["values"]
        labels = [variable.stored(level) for level in levels]
        positions = np.searchsorted(levels, numbers).astype(float)
        return Column("variables", variable.name, positions, labels)
    span = _ends(np.append(numbers, [variable.lower, variable.upper]))
    log = variable.log and span[0] > 0
    return Column("variables", variable.name, numbers, span=span, log=log)


def _objectives(solves: Solves) -> Iterator[Column]:
    for aim, values in zip(solves.statement.aims, solves.table.funs.T, strict=True):
        name = aim.name if solves.statement.is_front else solves.objective
        yield Column("objectives", name, values, sign=aim.sign)


def _expected(solves: Solves) -> Iterator[Column]:
    """What only the members of a front under tolerances have."""
    if not (solves.front.size and _front.has_expected_values(solves)):
        return
    front, aims = solves.result.front, solves.statement.aims
    values = np.full((len(solves), len(aims) + 1), math.nan)
    values[solves.front] = np.column_stack([front.fun, front["yield"]])
    names = [*((f"expected {aim.name}", aim.sign) for aim in aims), ("yield", -1.0)]
    for (name, sign), own in zip(names, values.T, strict=True):
        yield Column("under tolerances", name, own, sign=sign)


def _outputs(solves: Solves, rows: list[int], objectives: list[Column]) -> Iterator[Column]:
    """Numbers and texts. Arrays are curves."""
    shown = {column.name: column.values[solves.feasible] for column in objectives}
    for name, own in solves.table.outputs.items():
        if name.startswith(UNNAMED) or (name == PLAIN and own.dtype == float):
            continue
        if own.dtype == float:
            if not np.array_equal(own[solves.feasible], shown.get(name, [math.nan])):
                yield Column("outputs", name, own)
        elif any(isinstance(value, str) for value in own[rows]):
            yield _texts("outputs", name, own, rows)
        else:
            yield from _numbers(name, own, rows)


def _numbers(name: str, own: Array, rows: list[int]) -> Iterator[Column]:
    values, magnitude = np.full(len(own), math.nan), False
    for row in rows:
        if isinstance(value := own[row], complex):
            values[row], magnitude = abs(value), True
        elif not isinstance(value, np.ndarray) and (number := as_number(value)) is not None:
            values[row] = number
    if not np.isnan(values).all():
        yield Column("outputs", f"abs({name})" if magnitude else name, values)


def _texts(group: str, name: str, own: Array, rows: list[int]) -> Column:
    values, labels = np.full(len(own), math.nan), dict[str, int]()
    for row in rows:
        if not (isinstance(own[row], float) and math.isnan(own[row])):
            label = shortened(display.figure(own[row]), LONGEST_LABEL)
            values[row] = labels.setdefault(label, len(labels))
    return Column(group, name, values, list(labels))


def _margins(solves: Solves) -> Iterator[Column]:
    for limit, values in zip(solves.statement.limits, solves.table.values.T, strict=True):
        with np.errstate(invalid="ignore"):
            margins = np.where(np.isnan(values), math.nan, limit.margin(values))
        yield Column("margins", f"margin of {limit.label}", margins)


def _state(solves: Solves) -> Column:
    """The scripts know these labels."""
    judged = solves.feasible | solves.infeasible | solves.outside
    other = "beaten" if solves.front.size else "feasible" if solves.statement.limits else "solved"
    kinds = {
        "failed": solves.failed,
        "not judged": ~judged & ~solves.failed,
        "outside the bounds": solves.outside,
        "infeasible": solves.infeasible & ~solves.failed,
        other: solves.feasible & ~solves.on_front,
        "front": solves.on_front,
    }
    kinds = {label: own for label, own in kinds.items() if own.any()}
    return Column("solve", "state", np.argmax(list(kinds.values()), axis=0) + 0.0, list(kinds))


def _details(solves: Solves, rows: list[int]) -> Iterator[Column]:
    table = solves.table
    if solves.infeasible.any():
        judged = solves.feasible | solves.infeasible
        yield Column("solve", "violation", np.where(judged, table.violation, math.nan))
    if np.isfinite(table.duration).any():
        yield Column("solve", "seconds", table.duration)
    if any(solves.origin[rows]):
        yield _texts("solve", "origin", np.where(solves.origin == "", "run", solves.origin), rows)


def _ends(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _described(column: Column, rows: list[int], notable: Array) -> dict[str, Any]:
    span, log, values = column.span, column.log, column.values
    if column.labels:
        span = 0, len(column.labels) - 1
    elif span is None:
        scale = Scale.of(values, column.sign or 1, values[notable], OVERVIEW)
        span = scale.low, scale.high
        log = scale.linear_within is not None and scale.low > 0
    if span[0] == span[1]:
        room = 0.05 * abs(span[0]) or 0.5
        span = span[0] - room, span[1] + room
    return {
        "key": column.key,
        "group": column.group,
        "name": column.name,
        "values": packed(values[rows]),
        "labels": column.labels or None,
        "span": span,
        "log": log,
        "sign": column.sign,
    }


def _views(
    solves: Solves,
    number: Column,
    state: Column,
    free: list[Column],
    objectives: list[Column],
    expected: list[Column],
) -> Iterator[dict[str, Any]]:
    def view(name: str, x: Column, y: Column, colour: Column, /, **spans: Any) -> dict[str, Any]:
        return {"name": name, "x": x.key, "y": y.key, "colour": colour.key, "spans": spans}

    if solves.front.size:
        x, y, colour, *_ = expected or [*objectives, state]
        spans = {
            side: _front.span(drawable(own.values[solves.front]), drawable(own.values), own.sign)
            for side, own in (("x", x), ("y", y))
        }
        yield view("The front", x, y, colour, **spans)
    progress = {}
    if solves.feasible.any() and not solves.statement.is_front:
        scale = _convergence.scale_of(solves, solves.fun, drawable(solves.best_so_far), solves.sign)
        progress = {} if scale.linear_within else {"y": _padded(scale.low, scale.high)}
    yield view("Progress", number, objectives[0], state, **progress)
    if free:
        yield view("Variables", free[0], [*free, *objectives][1], objectives[0])


def _padded(low: float, high: float) -> tuple[float, float]:
    return low - 0.05 * (high - low), high + 0.05 * (high - low)
