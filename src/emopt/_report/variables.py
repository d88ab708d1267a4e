"""Which variables matter?"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from emopt import plot
from emopt._report.answer import Answer, Block, Chart, chart, in_prose, listed, percent
from emopt._report.effects import Effects, UnclearError, main_effects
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


def answer(solves: Solves) -> Answer:
    result, names = solves.result, [variable.name for variable in solves.free]
    if solves.chosen is None:
        return Answer("plain", "Can't tell: no solve has succeeded.")
    if not names:
        return Answer("plain", "Every variable is fixed.")
    try:
        if len(names) == 1:
            found = Answer("plain", f"Only {names[0]} is free to vary.")
        else:
            effects = main_effects(solves)
            found, names = _ranked(solves, effects), list(effects.shares)
    except UnclearError as reason:
        found = Answer("doubt", f"Can't tell: {reason}.")
    verdict, blocks = found.verdict, [*found.blocks, *_views(solves, names)]
    if result.robust is not None and result.robust.sensitivities:
        verdict += f" Of the tolerances, that of {result.robust.most_sensitive} matters most."
        caption = "Where the scatter at the chosen design comes from. Tighten the top one first."
        height = _axes.bars_height(len(result.robust.sensitivities) + 1)
        blocks.append(chart(caption, plot.sensitivities, result, height))
    return Answer(found.tone, verdict, blocks)


def _ranked(solves: Solves, effects: Effects) -> Answer:
    shares, name = effects.shares, in_prose(solves.objective)
    totals = np.cumsum(list(shares.values()))
    leaders = list(shares)[: np.searchsorted(totals, LEADING * totals[-1]) + 1]
    subject = f"the logarithm of {name}" if effects.logarithmic else name
    named = listed([f"{leader} ({percent(shares[leader])})" for leader in leaders])
    if len(shares) > 2 and totals[0] < STANDING_OUT * totals[-1] / len(shares):
        verdict = f"None stands out: the largest share of the variation is {percent(totals[0])}."
    else:
        opening = "Mostly" if len(leaders) < len(shares) else "Each counts:"
        verdict = f"{opening} {named}, by share of the variation in {subject}."
    basis = (
        f"This is an estimate from {effects.n_designs} well separated solves, feasible or not: a "
        f"sum of one curve a variable predicts {percent(totals[-1])} of the variation. It holds "
        "for the region searched. A variable with a small share may still decide a constraint, "
        "or matter close to the best design."
    )

    def draw(figure: "Figure") -> None:
        draw_shares(_axes.prepare(figure.add_subplot()), shares)

    caption = f"Each variable's share of the variation in {subject}."
    return Answer("plain", verdict, [Chart(caption, draw, _axes.bars_height(len(shares))), basis])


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
