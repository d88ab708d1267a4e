"""A result as short tables."""

from typing import Any

from emopt._support.display import MOST_ROWS, Block, TextTable, figure
from emopt._task.constraints import UNNAMED
from emopt._task.outputs import PLAIN


def shown_outputs(result: Any) -> list[tuple[str, Any]]:
    """The function's own, unless they are just the objective."""
    outputs = {name: v for name, v in result.outputs.items() if not name.startswith(UNNAMED)}
    only = list(outputs) in ([PLAIN], [result.history._statement.name])
    return [] if only else list(outputs.items())


def describe_result(result: Any) -> list[Block]:
    statement = result.history._statement
    failed = f", {result.nfail} failed" if result.nfail else ""
    solves = f"{result.nfev} solve{'s' * (result.nfev != 1)} of {result.method}{failed}"
    if result.fun != result.fun:
        return [f"{result.message}\n({solves})"]
    sense = "maximum" if statement.sign < 0 else "minimum"
    state = "feasible, " * bool(result.margins) if result.feasible else "INFEASIBLE, "
    error = "" if result.stderr is None else f" with standard error {figure(result.stderr, 2)}"
    variables = [(v.name, result.params[v.name], str(v)) for v in statement.space.variables]
    blocks: list[Block] = [
        f"{statement.name} = {figure(result.fun, 9)}{error}  ({state}{sense} after {solves})\n"
        f"{result.message}",
        _shortened(TextTable(["variable", "value", "range"], variables)),
    ]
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


def _shortened(grid: TextTable) -> TextTable:
    if len(grid.rows) <= MOST_ROWS:
        return grid
    return TextTable(
        grid.header, [*grid.rows[:MOST_ROWS], [f"({len(grid.rows) - MOST_ROWS} more)"]]
    )
