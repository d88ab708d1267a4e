"""How the objective improved, solve by solve."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._compare import Comparison
from emopt._support.types import Array, Floats
from emopt.plot import _axes, _progress
from emopt.plot._hypervolume import hypervolume
from emopt.plot._scale import Scale, drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BEHIND, AHEAD = 2.0, 0.5  # how far the axis reaches from the best value, in the run's gains


def convergence(
    result: Result | Comparison, *, objective: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the objective against the solves spent.

    For a run: every solve, as feasible, infeasible or failed, and the best feasible one so far.
    While nothing is feasible, the violation takes the objective's place. For a comparison: each
    method's median over its seeds, in a band that holds the middle half of them. A run that is
    drawn over another adds only its best so far. For a front this plots the `hypervolume`, unless
    `objective` names one of its objectives.
    """
    if isinstance(result, Comparison):
        if objective is not None:
            raise ValueError(f"objective must be None for a comparison; got {objective!r}")
        ax = _axes.prepare(ax)
        _progress.draw_comparison(ax, result)
    else:
        solves = Solves(result, objective)
        if solves.statement.is_front and objective is None:
            return hypervolume(result, ax=ax)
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
        name, sign = solves.objective, solves.sign
        leader = "best single solve" if solves.seeks_mean else "best so far"
        values, best = solves.fun, solves.best_so_far
    ax.set_ylabel(_axes.literal(name))
    values, best = drawable(values), drawable(best)
    steps = np.flatnonzero(~np.isnan(best) & (best != np.append(math.nan, best[:-1])))
    if np.isnan(values).all():
        solved = "No solve gave a finite value" if result.nfev else "No solve has finished"
        _axes.say(ax, "Every solve failed" if 0 < result.nfail == result.nfev else solved)
    else:
        scale_of(solves, values, best, sign).apply(ax, 0.1 if solves.failed.any() else 0.05)
    if steps.size:
        x = np.append(solves.spent[steps], solves.total)
        y = np.append(best[steps], best[-1])
        ax.step(x, y, where="post", color=_axes.INK, lw=1.6, zorder=3, label=leader)
    _progress.show_solves(ax, solves.total, solves.spent, best[None])
    draw_solves(ax, solves, solves.spent, values)
    if math.isfinite(mean := _mean(solves)):
        ax.axhline(mean, color=_axes.GREEN, ls="--", label="chosen design's mean")


def _mean(solves: Solves) -> float:
    """The chosen design's under its tolerances or its noise, if there is such a thing."""
    result = solves.result
    if not (solves.seeks_mean and result.feasible) or solves.statement.is_front:
        return math.nan
    return solves.chosen_fun if result.robust is None else result.robust.mean


def scale_of(solves: Solves, values: Floats, best: Floats, sign: float) -> Scale:
    """That of all the solves, narrowed to where the best one improved."""
    keep = drawable(np.array([best[-1], _mean(solves)]))
    whole, gain = Scale.of(values, sign, keep), _progress.gain(solves.spent, best, solves.total)
    if whole.linear_within or solves.seeks_mean or not gain > 1e-9 * abs(best[-1]):
        return whole
    low, high = sorted(best[-1] + sign * gain * np.array([-AHEAD, BEHIND]))
    return Scale(max(low, whole.low), min(high, whole.high))


def _add_run(ax: "Axes", solves: Solves) -> None:
    """Over an earlier run: only the best so far, in a colour of its own."""
    numbers, best = solves.spent, drawable(solves.best_so_far)
    (low, high), last = ax.get_ylim(), best[~np.isnan(best)][-1:]
    room = 0.05 * (high - low) if ax.get_yscale() == "linear" else 0.5 * np.abs(last)
    earlier = sum(line.get_drawstyle() != "default" for line in ax.lines)
    label = _axes.legend_entry(solves.result.method)
    ax.step(numbers, best, where="post", color=f"C{earlier + 1}", lw=1.6, zorder=3, label=label)
    ax.set_xlim(right=max(ax.get_xlim()[1], 1.02 * solves.total))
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
        ("outside the bounds", solves.outside, _axes.GREY, 1.9),
    ):
        if (shown := rows & inside).any():
            ax.plot(x[shown], y[shown], color=colour, zorder=layer, label=label, **dots)
    # `y` has lost the sign of an infinite value.
    beyond = (solves.feasible | solves.infeasible) & ~inside
    below = beyond & np.where(np.isnan(y), solves.fun < 0, y < low)
    edge: dict[str, Any] = dots | {"transform": ax.get_xaxis_transform(), "scaley": False}
    label = "off the scale"
    for rows, height, marker in ((beyond & ~below, 0.985, "^"), (below, 0.015, "v")):
        if rows.any():
            edge.update(marker=marker, color=_axes.GREY)
            ax.plot(x[rows], np.full(rows.sum(), height), label=label, **edge)
            label = ""
    _progress.draw_failures(ax, solves, x)
