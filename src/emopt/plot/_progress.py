"""What the plots against the solves spent have in common."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._compare import Comparison, Trial
from emopt._support.types import Array, Floats
from emopt.plot import _axes
from emopt.plot._scale import OPENING, Scale, drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONG_RUN = 1000  # solves
EARLY = 0.05  # of a run
OPENING_SHARE = 0.1  # of a short run


def gain(spent: Array, best: Floats, total: int) -> float:
    """What a run gained on the best of its opening solves, or on its first value if that is all.

    The opening's own gains are left out: any search soon improves on its first design, by so much
    that the rest of the curve would look flat beside it.
    """
    spent, best = spent[~np.isnan(best)], best[~np.isnan(best)]
    if not best.size:
        return 0.0
    opened = np.searchsorted(spent, min(OPENING, OPENING_SHARE * total), side="right")
    gains = np.abs(best[[max(int(opened) - 1, 0), 0]] - best[-1])
    return float(gains[0] if gains[0] > 1e-3 * gains[1] else gains[1])


def draw_failures(ax: "Axes", solves: Solves, x: Array) -> None:
    """As ticks along the bottom."""
    if count := solves.failed.sum():
        style: dict[str, Any] = _axes.dots(len(solves)) | {"marker": "|", "ms": 9, "mew": 1.2}
        style |= {"color": _axes.RED, "transform": ax.get_xaxis_transform(), "scaley": False}
        ax.plot(x[solves.failed], np.full(count, 0.03), label="failed", **style)


def draw_comparison(ax: "Axes", comparison: Comparison) -> None:
    sign, budget = -1.0 if comparison.maximize else 1.0, comparison.max_evals
    name = f"best feasible {_axes.literal(_axes.objective_name(comparison.objective))}"
    ax.set_ylabel("hypervolume, as a share of all runs' together" if comparison.fronts else name)
    numbers = np.union1d(np.linspace(1, budget, 400).round(), np.geomspace(1, budget, 400).round())
    quartiles = {}
    for name, trials in comparison.trials.items():
        costs = [_costs_at(numbers, trial, sign) for trial in trials]
        # No interpolation: a run that isn't feasible yet has an infinite cost.
        found = np.quantile(costs, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        quartiles[name] = drawable(sign * found)
    curves = np.array(list(quartiles.values()))
    target = math.nan if comparison.target is None else comparison.target
    Scale.of(curves[:, 1].T.ravel(), sign, np.append(curves[:, :, -1], target)).apply(ax)
    show_solves(ax, budget, numbers, curves[:, 1])
    if np.isnan(curves[:, 1]).all():
        _axes.say(ax, "No method was feasible in half of its runs")
        return
    worst = ax.get_ylim()[sign > 0]
    for name, (better, median, worse) in quartiles.items():
        label = _axes.legend_entry(name) + " (mostly infeasible)" * bool(np.isnan(median).all())
        (line,) = ax.step(numbers, median, where="post", lw=1.8, label=label)
        worse = np.where(np.isnan(worse), worst, worse)
        known, colour = ~np.isnan(median), line.get_color()
        ax.fill_between(numbers, better, worse, where=known, step="post", fc=colour, alpha=0.15)
    if comparison.target is not None:
        ax.axhline(target, color=_axes.GREY, ls="--", lw=1, label="target")


def _costs_at(numbers: Floats, trial: Trial, sign: float) -> Floats:
    costs: Floats = np.append(math.inf, sign * trial.best)
    return costs[np.searchsorted(trial.solves, numbers, side="right")]


def _levelling(ax: "Axes", curve: Floats) -> int:
    """Where a curve has made nine tenths of the progress that the vertical axis shows."""
    heights = ax.yaxis.get_transform().transform(curve.clip(*ax.get_ylim()))
    remaining = np.abs(heights - heights[~np.isnan(heights)][-1])
    return int(np.argmax(remaining <= 0.1 * np.nanmax(remaining)))


def show_solves(ax: "Axes", count: int, numbers: Array, curves: Floats) -> None:
    """By ratios, if a linear axis would squeeze the curves' progress against its left end.

    Known solves stand at 0, which a logarithmic axis doesn't have.
    """
    from matplotlib.ticker import MaxNLocator

    ax.set_xlabel("solves")
    levelled = [numbers[_levelling(ax, curve)] for curve in curves if not np.isnan(curve).all()]
    if count > LONG_RUN and 0 not in numbers and max(levelled, default=count) < EARLY * count:
        ax.set(xscale="log", xlim=(0.9, 1.1 * count))
    else:
        ax.set_xlim(-0.02 * count * (0 in numbers), 1.02 * count + 0.5)
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(axis="y", alpha=0.25)
