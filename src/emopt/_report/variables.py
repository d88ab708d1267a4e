"""Which variables matter?"""

import warnings
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from emopt import plot
from emopt._report.answer import Answer, Block, Chart, chart, in_prose, listed, percent
from emopt.plot import _axes, _landscape, _parallel
from emopt.plot._convergence import draw_solves
from emopt.plot._scale import OVERVIEW, Scale, drawable
from emopt.plot._solves import Solves
from emopt.plot._tolerances import draw_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, PANELS_A_ROW = 6, 3
STANDING_OUT = 1.5  # times the mean share
LEADING = 0.8  # the variables that are named make up this much of what is explained
BASIS = (
    "The shares come from models of the solves. Each variable moves by a tenth of its range to "
    "either side of the chosen design, and limits are ignored. A variable with a small share may "
    "still decide a constraint, or matter elsewhere in the box."
)


def answer(solves: Solves) -> Answer:
    result, names = solves.result, [variable.name for variable in solves.free]
    if solves.chosen is None:
        return Answer("plain", "Can't tell: no solve has succeeded.")
    if not names:
        return Answer("plain", "Every variable is fixed.")
    found, names = _found(solves, names)
    verdict, blocks = found.verdict, [*found.blocks, *_views(solves, names)]
    if result.robust is not None and result.robust.sensitivities:
        verdict += f" Of the tolerances, that of {result.robust.most_sensitive} matters most."
        caption = "Where the scatter at the chosen design comes from. Tighten the top one first."
        height = _axes.bars_height(len(result.robust.sensitivities) + 1)
        blocks.append(chart(caption, plot.sensitivities, result, height))
    return Answer(found.tone, verdict, blocks)


def _found(solves: Solves, names: list[str]) -> tuple[Answer, list[str]]:
    """Also returns the variables, those first that matter most."""
    if len(names) == 1:
        return Answer("plain", f"Only {names[0]} is free to vary."), names
    aims, answers, ranked = solves.statement.aims, [], []
    for aim in aims:
        try:
            with warnings.catch_warnings(action="ignore"):
                shares = solves.result.model.sensitivities(aim.name)
        except ValueError as error:
            return Answer("doubt", f"Can't tell: {error}."), names
        ranked.append([name for name in shares if name in names])
        subject = in_prose(_axes.objective_name(aim.name))
        answers.append(_ranked({name: shares[name] for name in ranked[-1]}, subject))
    tone = max((each.tone for each in answers), key="doubt".__eq__)
    blocks = [block for each in answers for block in each.blocks]
    verdict = " ".join(each.verdict for each in answers)
    order = dict.fromkeys(name for rank in zip(*ranked, strict=True) for name in rank)
    return Answer(tone, verdict, [*blocks, BASIS] if blocks else []), list(order)


def _ranked(every: dict[str, float], subject: str) -> Answer:
    shares = {name: share for name, share in every.items() if share == share}
    unclear = [name for name in every if name not in shares]
    totals = np.cumsum([0, *shares.values()])
    doubt = f"the solves can't separate the effect of {listed(unclear)}" if unclear else ""
    if not totals[-1]:
        reason = f"{doubt} on {subject}" if unclear else f"{subject} doesn't change near the design"
        return Answer("doubt", f"Can't tell: {reason}.")
    leaders = list(shares)[: np.searchsorted(totals, LEADING * totals[-1])]
    named = listed([f"{leader} ({percent(shares[leader])})" for leader in leaders])
    if unclear:
        verdict = f"At least {named}, by share of the variation in {subject}; {doubt}."
    elif len(shares) > 2 and totals[1] < STANDING_OUT * totals[-1] / len(shares):
        largest = percent(totals[1])
        verdict = f"None stands out: the largest share of the variation in {subject} is {largest}."
    else:
        opening = "Mostly" if len(leaders) < len(shares) else "Each counts:"
        verdict = f"{opening} {named}, by share of the variation in {subject}."

    def draw(figure: "Figure") -> None:
        draw_shares(_axes.prepare(figure.add_subplot()), shares)

    caption = f"Each variable's share of the variation in {subject}."
    bars = Chart(caption, draw, _axes.bars_height(len(shares)))
    return Answer("doubt" if unclear else "plain", verdict, [bars])


def _views(solves: Solves, names: list[str]) -> list[Block]:
    """Pictures of the solves themselves, which hold whether or not a model does."""
    shown, views = names[:MOST_PANELS], list[Block]()
    if not np.isnan(drawable(solves.table.fun)).all():
        caption = f"The solves against {listed(shown)}."
        caption += " In each panel the other variables vary too." * (len(names) > 1)
        rows = -(-len(shown) // PANELS_A_ROW)
        views.append(Chart(caption, partial(_draw_panels, solves, shown), 0.7 + 2.1 * rows))
    if len(names) == 2:
        caption = "Where the search went. Darker is better; white is not known."
        views.append(chart(caption, plot.landscape, solves.result, _landscape.HEIGHT))
    elif len(names) > 2:
        lines = partial(plot.parallel_coordinates, variables=names[: _parallel.MOST_VARIABLES])
        views.append(chart("Each line is one design.", lines, solves.result))
    return views


def _draw_panels(solves: Solves, names: list[str], figure: "Figure") -> None:
    values = drawable(solves.table.fun)
    scale = Scale.of(values, solves.statement.sign, np.array([solves.chosen_fun]), OVERVIEW)
    across = min(len(names), PANELS_A_ROW)
    assert solves.chosen is not None
    for k, name in enumerate(names):
        ax = _axes.prepare(figure.add_subplot(-(-len(names) // across), across, k + 1))
        i = solves.space.names.index(name)
        _axes.show_variable(ax.xaxis, solves.space.variables[i])
        scale.apply(ax, 0.12)
        draw_solves(ax, solves, solves.table.designs[:, i], values)
        ax.plot(
            solves.chosen[i],
            drawable(np.array(solves.chosen_fun)),
            **_axes.STAR,
            label=solves.chosen_label,
        )
        ax.tick_params(labelsize="small", labelleft=k % across == 0)
        if not solves.space.variables[i].ordered:
            ax.tick_params(axis="x", labelrotation=30)
    figure.supylabel(_axes.literal(solves.objective), fontsize="medium")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    key = figure.legend(handles, labels, loc="outside upper center", ncols=5, **_axes.LEGEND)
    _axes.make_legible(key)
