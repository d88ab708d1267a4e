"""A result as short tables."""

from typing import Any

import numpy as np

from emopt._record.front import spread_along
from emopt._support.display import MOST_ROWS, Block, TextTable, figure
from emopt._task.constraints import UNNAMED
from emopt._task.outputs import PLAIN

SHOWN_MEMBERS, SHOWN_VARIABLES = 7, 5  # in the table of a front


def shown_outputs(result: Any) -> list[tuple[str, Any]]:
    """The function's own, unless they are just the objective."""
    outputs = {name: v for name, v in result.outputs.items() if not name.startswith(UNNAMED)}
    only = list(outputs) in ([PLAIN], [result.history._statement.name])
    return [] if only else list(outputs.items())


def describe_result(result: Any) -> list[Block]:
    statement = result.history._statement
    failed = f", {result.nfail} failed" if result.nfail else ""
    solves = f"{result.nfev} solve{'s' * (result.nfev != 1)} of {result.method}{failed}"
    if np.isnan(result.fun).any():
        return [f"{result.message}\n({solves})"]
    sense = "maximum" if statement.sign < 0 else "minimum"
    state = "feasible, " * bool(result.margins) if result.feasible else "INFEASIBLE, "
    error = "" if result.stderr is None else f" with standard error {figure(result.stderr, 2)}"
    variables = [(v.name, result.params[v.name], str(v)) for v in statement.space.variables]
    blocks: list[Block] = [
        f"{statement.name} = {figure(np.ravel(result.fun)[0].item(), 9)}{error}  ({state}{sense} after {solves})\n"
        f"{result.message}",
        _shortened(TextTable(["variable", "value", "range"], variables)),
    ]
    if statement.is_front:
        blocks[:1] = _describe_front(result, solves)
    if outputs := shown_outputs(result):
        blocks.append(_shortened(TextTable(["output", "value"], outputs)))
    if result.margins:
        places = any(m.place for m in result.margins)
        rows = [
            [m.constraint, m.value, figure(m.margin, 3), "VIOLATED" if m.margin < 0 else "ok"]
            + [m.place] * places
            for m in result.margins
        ]
        header = ["constraint", "value", "margin", ""] + ["worst at"] * places
        blocks.append(_shortened(TextTable(header, rows)))
    if result.robust is not None:
        blocks += result.robust._describe()
    return blocks


def front_table(result: Any, count: int) -> TextTable:
    """Designs spread along the front. The result's own is marked."""
    front, statement = result.front, result.history._statement
    names, rows = statement.space.names[:SHOWN_VARIABLES], []
    for i in spread_along(statement.signs * front.fun, count).tolist():
        mark = " *" * bool((front.fun[i] == result.fun).all())
        values = statement.space.params(front._columns.designs[i])
        cells = [figure(value, 5) for value in (*front.fun[i].tolist(), *map(values.get, names))]
        rows.append([f"{front._columns.number[i]}{mark}", *cells])
    return TextTable(["solve", *(aim.name for aim in statement.aims), *names], rows)


def _describe_front(result: Any, solves: str) -> list[Block]:
    aims, count = result.history._statement.aims, len(result.front)
    values = ", ".join(f"{a.name} = {figure(v)}" for a, v in zip(aims, result.fun, strict=True))
    if not count:
        return [f"No front was found in {solves}.\n{result.message}", f"The closest has {values}"]
    kind = "expected values" if result.robust is not None else "objectives"
    return [
        f"A front of {count} design{'s' * (count > 1)} after {solves}\n{result.message}",
        front_table(result, SHOWN_MEMBERS),
        f"* The balanced design has the {kind} {values}",
    ]


def _shortened(grid: TextTable) -> TextTable:
    if len(grid.rows) <= MOST_ROWS:
        return grid
    return TextTable(
        grid.header, [*grid.rows[:MOST_ROWS], [f"({len(grid.rows) - MOST_ROWS} more)"]]
    )
