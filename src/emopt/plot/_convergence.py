"""How the objective improved, solve by solve."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._compare import Comparison, Trial
from emopt._support.types import Array, Floats
from emopt.plot import _axes
from emopt.plot._scale import Scale, drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONG_RUN = 1000  # solves
EARLY = 0.05  # of a run


def convergence(result: Result | Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the objective against the solves spent.

    For a run: every solve, as feasible, infeasible or failed, and the best feasible one so far.
    While nothing is feasible, the violation takes the objective's place. For a comparison: each
    method's median over its seeds, in a band that holds the middle half of them. A run that is
    drawn over another adds only its best so far.
    """
    if isinstance(result, Comparison):
        ax = _axes.prepare(ax)
        _draw_comparison(ax, result)
    else:
        solves = Solves(result)
        ax = _axes.prepare(ax)
        (_add_run if ax.lines else _draw_run)(ax, solves)
    _axes.legend(ax)
    return ax


def _draw_run(ax: "Axes", solves: Solves) -> None:
    table, result = solves.table, solves.result
    if solves.infeasible.any() and not solves.feasible.any():
        name, sign, leader = "constraint violation", 1.0, "least so far"
        values, best = table.violation, np.minimum.accumulate(table.violation)
    else:
        name, sign = solves.objective, solves.statement.sign
        leader = "best so far" if result.robust is None else "best single solve"
        values, best = table.fun, result.history.best
    ax.set_ylabel(_axes.literal(name))
    values, best = drawable(values), drawable(best)
    steps = np.flatnonzero(~np.isnan(best) & (best != np.append(math.nan, best[:-1])))
    if np.isnan(values).all():
        solved = "No solve gave a finite value" if result.nfev else "No solve has finished"
        _axes.say(ax, "Every solve failed" if 0 < result.nfail == result.nfev else solved)
    else:
        Scale.of(values, sign, best[-1:]).apply(ax, 0.1 if solves.failed.any() else 0.05)
    if steps.size:
        x = np.append(table.number[steps], max(result.nfev, table.number[-1]))
        y = np.append(best[steps], best[-1])
        ax.step(x, y, where="post", color=_axes.INK, lw=1.6, zorder=3, label=leader)
    _show_solves(ax, result.nfev, table.number, best[None])
    draw_solves(ax, solves, table.number, values)
    if result.robust is not None and result.feasible and math.isfinite(result.robust.mean):
        ax.axhline(result.robust.mean, color=_axes.GREEN, ls="--", label="chosen design's mean")


def _add_run(ax: "Axes", solves: Solves) -> None:
    """Over an earlier run: only the best so far, in a colour of its own."""
    numbers, best = solves.table.number, drawable(solves.result.history.best)
    (low, high), last = ax.get_ylim(), best[~np.isnan(best)][-1:]
    room = 0.05 * (high - low) if ax.get_yscale() == "linear" else 0.5 * np.abs(last)
    earlier = sum(line.get_drawstyle() != "default" for line in ax.lines)
    label = _axes.legend_entry(solves.result.method)
    ax.step(numbers, best, where="post", color=f"C{earlier + 1}", lw=1.6, zorder=3, label=label)
    ax.set_xlim(right=max(ax.get_xlim()[1], 1.02 * solves.result.nfev))
    ax.set_ylim(min([low, *(last - room)]), max([high, *(last + room)]))


def draw_solves(ax: "Axes", solves: Solves, x: Array, y: Floats) -> None:
    """A dot a solve. One beyond the vertical limits points outward, and a failed one is a tick."""
    low, high = ax.get_ylim()
    inside = (y >= low) & (y <= high)
    dots = _axes.dots(len(solves))
    solved = "feasible" if solves.statement.limits else "solved"
    for label, rows, colour, layer in (
        (solved, solves.feasible, _axes.BLUE, 2.1),
        ("infeasible", solves.infeasible, _axes.AMBER, 2),
    ):
        if (shown := rows & inside).any():
            ax.plot(x[shown], y[shown], color=colour, zorder=layer, label=label, **dots)
    # `y` has lost the sign of an infinite value.
    beyond = (solves.feasible | solves.infeasible) & ~inside
    below = beyond & np.where(np.isnan(y), solves.table.fun < 0, y < low)
    edge: dict[str, Any] = dots | {"transform": ax.get_xaxis_transform(), "scaley": False}
    label = "off the scale"
    for rows, height, marker in ((beyond & ~below, 0.985, "^"), (below, 0.015, "v")):
        if rows.any():
            edge.update(marker=marker, color=_axes.GREY)
            ax.plot(x[rows], np.full(rows.sum(), height), label=label, **edge)
            label = ""
    if count := solves.failed.sum():
        edge.update(marker="|", ms=9, mew=1.2, color=_axes.RED)
        ax.plot(x[solves.failed], np.full(count, 0.03), label="failed", **edge)


def _draw_comparison(ax: "Axes", comparison: Comparison) -> None:
    sign, budget = -1.0 if comparison.maximize else 1.0, comparison.max_evals
    ax.set_ylabel(f"best feasible {_axes.literal(_axes.objective_name(comparison.objective))}")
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
    _show_solves(ax, budget, numbers, curves[:, 1])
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


def _show_solves(ax: "Axes", count: int, numbers: Array, curves: Floats) -> None:
    """By ratios, if a linear axis would squeeze the curves' progress against its left end."""
    from matplotlib.ticker import MaxNLocator

    ax.set_xlabel("solves")
    levelled = [numbers[_levelling(ax, curve)] for curve in curves if not np.isnan(curve).all()]
    if count > LONG_RUN and max(levelled, default=count) < EARLY * count:
        ax.set(xscale="log", xlim=(0.9, 1.1 * count))
    else:
        ax.set_xlim(0, 1.02 * count + 0.5)
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(axis="y", alpha=0.25)
