"""Is it feasible, and by what margin?"""

import numpy as np

from emopt import plot
from emopt._report.answer import Answer, Block, chart, counted, in_prose, listed, percent
from emopt._support.display import TextTable, figure
from emopt.plot._axes import bars_height
from emopt.plot._margins import ACTIVE, margin_scales, relative_margins, state
from emopt.plot._solves import Solves

GOOD_YIELD = 0.95


def answer(solves: Solves) -> Answer:
    result = solves.result
    if solves.chosen is None:
        return Answer("plain", "There is no design to judge.")
    tone, verdict, blocks = (
        _as_drawn(solves) if result.margins else Answer("good", "Yes: there are no constraints.")
    )
    if solves.front.size and result.margins:
        verdict = f"Yes: all of the front, and the balanced design{verdict.removeprefix('Yes,')}"
        blocks = [_along_front(solves), "The rest is about the balanced design.", *blocks]
    if (robust := result.robust) is None:
        return Answer(tone, verdict, blocks)
    blocks = [*blocks, *robust._describe()]
    if robust.n:
        low, high = robust.yield_interval
        whose = f"the {solves.chosen_label} design's" if solves.statement.is_front else "the"
        verdict += (
            f" Under its tolerances {whose} yield is {robust.yield_:.1%} ({low:.1%} to {high:.1%})."
        )
        caption = f"The design's perturbed copies, by {in_prose(solves.objective)}."
        blocks.append(chart(caption, plot.tolerance_histogram, result, 3.0))
    if not robust.conclusive:
        verdict += " Too few perturbed designs were solved to be sure of its robustness."
    if tone == "good" and not (
        robust.conclusive and result.success and robust.yield_ >= GOOD_YIELD
    ):
        tone = "doubt"
    return Answer(tone, verdict, blocks)


def _along_front(solves: Solves) -> TextTable:
    """Which constraints shape the front."""
    values, rows = solves.table.values[solves.front].T, []
    for limit, own, scale in zip(
        solves.statement.limits, values, margin_scales(solves), strict=True
    ):
        margins = np.asarray(limit.margin(own))
        active = int((margins < ACTIVE * scale).sum())
        rows.append((limit.label, figure(margins.min(), 3), f"{active:,} of {len(margins):,}"))
    return TextTable(
        ["constraint", "least margin on the front", "designs where it is active"], rows
    )


def _as_drawn(solves: Solves) -> Answer:
    result, shares = solves.result, relative_margins(solves)
    values = solves.table.values[solves.feasible | solves.infeasible]
    with np.errstate(invalid="ignore"):
        met = [
            (c.margin(v) >= 0).mean()
            for c, v in zip(solves.statement.limits, values.T, strict=True)
        ]
    order = sorted(range(len(shares)), key=shares.__getitem__)
    found = [(result.margins[k], state(shares[k]), met[k]) for k in order]
    header = ["constraint", "value", "margin", "state", "solves that meet it"]
    rows: list[tuple[object, ...]] = [
        (m.constraint, m.value, figure(m.margin, 3), word, percent(p)) for m, word, p in found
    ]
    if solves.improvements_only:
        header[-1] = "improvements that meet it"
    if any(m.place for m in result.margins):
        header.append("worst at")
        rows = [(*row, m.place) for row, (m, *_) in zip(rows, found, strict=True)]
    caption = "The tightest constraint is first. The figures are margins in each value's own unit."
    blocks: list[Block] = [
        TextTable(header, rows),
        chart(caption, plot.margins, result, bars_height(len(rows))),
    ]
    if not result.feasible:
        broken = [f"{m.constraint} by {figure(-m.margin, 3)}" for m, *_ in found if m.margin < 0]
        never = [m.constraint for m, _, share in found if not share]
        if not solves.improvements_only and not solves.feasible.any():
            blocks.append(
                f"No solve met {listed(never)}: check the limit, its unit and the bounds."
                if never
                else "Each constraint was met by some solve, but never all of them together."
            )
        return Answer("bad", f"No. It violates {listed(broken)}.", blocks)
    if active := [m.constraint for m, word, _ in found if word == "active"]:
        spare = f"with next to no margin on {listed(active)}"
    else:
        tightest = found[0][0]
        spare = f"with {figure(tightest.margin, 3)} to spare on {tightest.constraint}"
        spare += f", the tightest of {counted(len(found), 'constraint')}" * (len(found) > 1)
    return Answer("good", f"Yes, {spare}.", blocks)
