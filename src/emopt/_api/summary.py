"""A result as short tables."""

import math
from typing import Any

import numpy as np

from emopt._record.front import spread_along
from emopt._record.history import History
from emopt._support.display import MOST_ROWS, Block, TextTable, figure
from emopt._task.constraints import UNNAMED
from emopt._task.outputs import PLAIN

SHOWN_MEMBERS, SHOWN_VARIABLES, FEWEST_DIGITS = 7, 5, 5  # in the table of a front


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
    variables = [(v.name, result.params[v.name], str(v)) for v in statement.space.variables]
    blocks = (_describe_front if statement.is_front else _describe_optimum)(result, solves)
    blocks.append(_shortened(TextTable(["variable", "value", "range"], variables)))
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


def _describe_optimum(result: Any, solves: str) -> list[Block]:
    statement = result.history._statement
    sense = "maximum" if statement.sign < 0 else "minimum"
    state = "feasible, " * bool(result.margins) if result.feasible else "INFEASIBLE, "
    error = "" if result.stderr is None else f" with standard error {figure(result.stderr, 2)}"
    return [
        f"{statement.name} = {figure(result.fun, 9)}{error}  ({state}{sense} after {solves})\n"
        f"{result.message}"
    ]


def _describe_front(result: Any, solves: str) -> list[Block]:
    aims, count = result.history._statement.aims, len(result.front)
    values = ", ".join(f"{a.name} = {figure(v)}" for a, v in zip(aims, result.fun, strict=True))
    if not count:
        return [f"No front was found in {solves}.\n{result.message}", f"The closest has {values}"]
    table, total = front_table(result, SHOWN_MEMBERS), len(result.params)
    notes = [f"* The balanced design, which is described below: {values}"]
    if result.robust is not None:
        notes.append("The objectives are expected values. They and the yields are estimates.")
    if len(table.rows) < count:
        notes.append(f"The table shows {len(table.rows)} designs, spread along the front.")
    if total > SHOWN_VARIABLES:
        notes.append(f"The {SHOWN_VARIABLES} of {total} variables that change the most are listed.")
    return [
        f"A front of {count} design{'s' * (count > 1)} after {solves}\n{result.message}",
        table,
        "\n".join(notes),
    ]


def front_table(result: Any, count: int) -> TextTable:
    """Designs spread along the front. The result's own is marked."""
    front, statement = result.front, result.history._statement
    chosen = spread_along(statement.signs * front.fun, count)
    designs = [statement.space.params(design) for design in front._columns.designs[chosen]]
    marks = (" *" * np.array_equal(x, result.x) for x in front.x[chosen])
    numbers = front._columns.number[chosen].tolist()
    columns = [("solve", [f"{n}{mark}" for n, mark in zip(numbers, marks, strict=True)])]
    for aim, values in zip(statement.aims, front.fun[chosen].T.tolist(), strict=True):
        columns.append((f"{'max' if aim.sign < 0 else 'min'} {aim.name}", _told_apart(values)))
    if statement.limits and "yield" in front._columns.extra:
        columns.append(("yield", [f"{share:.1%}" for share in front["yield"][chosen]]))
    for name in _most_changed(front):
        columns.append((name, _told_apart([design[name] for design in designs])))
    header, cells = zip(*columns, strict=True)
    return TextTable(header, list(zip(*cells, strict=True)))


def _most_changed(front: History) -> list[str]:
    """The names of the variables that cover the most of their range along a front."""
    variables = front._statement.space.variables
    shares = np.ptp(front._columns.designs, axis=0) / [v.upper - v.lower or 1 for v in variables]
    return [variables[k].name for k in sorted(np.argsort(-shares, kind="stable")[:SHOWN_VARIABLES])]


def _told_apart(values: list[Any]) -> list[str]:
    """With few digits, but enough to show how the numbers differ."""
    numbers = [value for value in values if isinstance(value, float)]
    spread = max(numbers) - min(numbers) if numbers else 0
    hidden = math.log10(max(map(abs, numbers)) / spread) if spread else 0
    return [figure(value, min(max(FEWEST_DIGITS, 3 + int(hidden)), 12)) for value in values]


def _shortened(grid: TextTable) -> TextTable:
    if len(grid.rows) <= MOST_ROWS:
        return grid
    return TextTable(
        grid.header, [*grid.rows[:MOST_ROWS], [f"({len(grid.rows) - MOST_ROWS} more)"]]
    )
