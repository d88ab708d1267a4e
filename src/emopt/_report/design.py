"""What is the best design?"""

import json
import math

from emopt import plot
from emopt._api.summary import shown_outputs
from emopt._report.answer import Answer, Block, Listing, chart, listed
from emopt._support.display import TextTable, figure
from emopt._task.variables import Range, Variable
from emopt.plot._readings import Readings
from emopt.plot._solves import Solves

AT_BOUND = 1e-4  # of a variable's range
MOST_CURVES = 4


def answer(solves: Solves) -> Answer:
    result, statement = solves.result, solves.statement
    if solves.chosen is None:
        return Answer("bad" if result.nfev else "plain", "There is none: no solve has succeeded.")
    blocks = describe(solves)
    value = f"{solves.objective} = {figure(result.fun)}"
    if solves.objective != statement.name:
        blocks.insert(0, f"The objective is {statement.name}.")
    if not result.feasible:
        return Answer("bad", f"None is feasible. The closest has {value}.", blocks)
    if not math.isfinite(result.fun):
        return Answer("doubt", f"It has {value}, which is not a finite number.", blocks)
    if result.robust is not None and math.isfinite(result.robust.mean):
        mean = f"a mean of {figure(result.robust.mean, 5)} under its tolerances"
        return Answer("good", f"It has {value} as drawn, and {mean}.", blocks)
    if result.stderr is not None:
        if math.isnan(result.stderr):
            return Answer("doubt", f"It has {value} in one noisy solve.", blocks)
        error = f"a standard error of {figure(result.stderr, 2)}"
        return Answer("good", f"It has {value} as a mean of repeated solves, with {error}.", blocks)
    extreme = "highest" if statement.sign < 0 else "lowest"
    return Answer("good", f"It has {value}, the {extreme} found.", blocks)


def describe(solves: Solves) -> list[Block]:
    """The result's design, with its outputs and its curves."""
    assert solves.chosen is not None
    result = solves.result
    pairs = list(zip(solves.space.variables, solves.chosen.tolist(), strict=True))
    rows = [(v.name, v.stored(x), str(v), _position(v, x)) for v, x in pairs]
    blocks: list[Block] = [TextTable(["variable", "value", "range", ""], rows)]
    if pinned := [name for name, *_, position in rows if position.startswith("at")]:
        blocks.append(f"Wider bounds on {listed(pinned)} may allow a better design.")
    if outputs := shown_outputs(result):
        blocks.append(TextTable(["output", "value"], outputs))
    for curve in Readings(solves).curves[:MOST_CURVES]:
        others = "along the front" if len(solves.front) > 1 else "from the whole run"
        caption = f"This design's {curve}, over that of other designs {others}."
        blocks.append(chart(caption, plot.curve, result, 3.4, output=curve))
    exact = json.dumps({v.name: v.stored(x) for v, x in pairs}, ensure_ascii=False, indent=1)
    blocks.append(Listing("The design to the last digit, as JSON", exact))
    return blocks


def _position(variable: Variable, number: float) -> str:
    if variable.levels == 1:
        return "fixed"
    if not isinstance(variable, Range):
        return ""
    low, here, high = map(variable.coordinate, (variable.lower, number, variable.upper))
    share = (here - low) / (high - low)
    if min(share, 1 - share) > AT_BOUND:
        return ""
    return f"at its {'lower' if share < 0.5 else 'upper'} bound"
