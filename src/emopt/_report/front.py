"""What are the best designs, if there are several objectives?"""

import numpy as np

from emopt import plot
from emopt._report import design
from emopt._report.answer import Answer, Block, chart, counted, listed
from emopt._support.display import TextTable, figure
from emopt.plot import _front
from emopt.plot._solves import Solves

MOST_DESIGNS = 10  # in the table


def answer(solves: Solves) -> Answer:
    result, aims = solves.result, solves.statement.aims
    if solves.chosen is None:
        return Answer("bad" if result.nfev else "plain", "There are none: no solve has succeeded.")
    values = listed([f"{a.name} = {figure(v, 5)}" for a, v in zip(aims, result.fun, strict=True)])
    blocks: list[Block] = [
        f"{aim.name} is {aim.formula}." for aim in aims if aim.formula not in (None, aim.name)
    ]
    if not len(solves.front):
        verdict = f"{_front.why_no_front(solves)}. The closest has {values}."
        return Answer("bad", verdict, [*blocks, *design.describe(solves)])

    expected = _front.has_expected_values(solves)
    if expected:
        blocks.append(
            "The objectives and the yields are a model's estimates under the tolerances. Only the "
            "balanced design was checked with perturbed copies of its own."
        )
    elif result.robust is not None:
        blocks.append("Until the run ends, the front is that of single solves, without tolerances.")
    blocks += [
        chart("The designs that no other beats.", plot.front, result, _front.HEIGHT),
        "These designs are spread along the front. The explorer below has the others.",
        _table(solves),
        f"* The balanced design has {values}. It gives up the least in its worst objective. The "
        "rest of this section is about it.",
        *design.describe(solves),
    ]
    funs = result.front.fun
    if not np.ptp(funs, axis=0).any():
        verdict = f"One design beats all others, with {values}: no trade has shown yet."
        return Answer("doubt", verdict, blocks)
    ranges = [
        f"{aim.name} from {figure(low, 4)} to {figure(high, 4)}"
        for aim, low, high in zip(aims, funs.min(axis=0), funs.max(axis=0), strict=True)
    ]
    verdict = f"A front of {counted(len(funs), 'design')}, with {'expected ' * expected}"
    return Answer("good", f"{verdict}{listed(ranges)}.", blocks)


def _table(solves: Solves) -> TextTable:
    front, table, rows = solves.result.front, solves.table, []
    yields = front["yield"] if _front.has_expected_values(solves) else None
    for row in solves.spread(MOST_DESIGNS).tolist():
        member = int(np.argmax(solves.front == row))
        numbers = table.designs[row, solves.space.free].tolist()
        values = [v.stored(x) for v, x in zip(solves.free, numbers, strict=True)]
        mark = " *" * (row == solves.chosen_row)
        rows.append(
            [
                f"{table.number[row]}{mark}",
                *(figure(value, 5) for value in front.fun[member]),
                *([] if yields is None else [f"{yields[member]:.1%}"]),
                *(figure(value, 5) for value in values),
            ]
        )
    header = ["solve", *(aim.name for aim in solves.statement.aims)]
    header += ["yield"] * (yields is not None) + [variable.name for variable in solves.free]
    return TextTable(header, rows)
