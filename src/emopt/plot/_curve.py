"""An array output against its axis: the best design's over the others', with its limits."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._support import checks
from emopt._support.types import Floats
from emopt.plot import _axes
from emopt.plot._readings import MOST_SOLVES, Readings
from emopt.plot._solves import Solves
from emopt.plot._view import LimitLine, View, joined, sweeps_decades

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40  # of an array with several dimensions, for the best design; and for all the others
FEW_POINTS = 60  # these get markers
LOG_RATIO = 20  # of the others' values to the best design's
COLOURS = [_axes.RED, _axes.AMBER, "#7b3294", _axes.INK]  # of the limits


def curve(
    result: Result, output: str | None = None, *, x: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot an array output: the best design's over those of up to 40 others.

    `output` is a name or a formula, such as "db(s11)". The default is the first curve that the
    objective or a constraint reads. Each limit on the curve is drawn over the elements that it
    holds for, and the band that the objective reads is shaded. `x` names the output to use as the
    horizontal axis. Complex values are drawn by their magnitude, and a matrix as several lines.
    Of a front, the balanced design is drawn over others that are spread along it.
    """
    solves = Solves(result)
    for name, value in (("output", output), ("x", x)):
        if not isinstance(value, str | None):
            raise TypeError(f"{name} must be a string or None; got {checks.shown(value)}")
    if solves.chosen is None:
        ax = _axes.prepare(ax)
        ax.set_xticks([])
        return _axes.say(ax, "No solve has succeeded")
    readings = Readings(solves)
    if not readings.arrays:
        raise ValueError(f"result must have an array output; got {', '.join(result.outputs)}")
    view = View(readings, output or (readings.curves or readings.unread())[0], x)
    best = view.lines(readings.design, readings.outputs, MOST_ROWS)
    others, along_front = [], len(solves.front) > 1
    beside = [*map(solves.solve, solves.spread(MOST_SOLVES))] if along_front else readings.others
    for design, outputs in beside[:: len(best)]:
        with suppress(ValueError, TypeError):  # nothing made it return an output that isn't read
            others += view.lines(design, outputs, len(best))

    ax = _axes.prepare(ax)
    label = "other designs" + " of the front" * along_front
    _draw_solves(ax, best, others, (solves.chosen_label, label))
    bands, limits = view.goal(best)
    _draw_goal(ax, bands, limits)
    bounds = np.concatenate([[], *(run[:, 1] for limit in limits for run in limit.runs)])
    _show_values(ax, best, others, bounds, view.floor)
    _show_axis(ax, view.axis, best[0][:, 0])
    ax.set_xlabel(_axes.literal(view.axis or view.index_name))
    ax.set_ylabel(_axes.literal(view.name))
    _axes.legend(ax)
    return ax


def _draw_solves(
    ax: "Axes", best: list[Floats], others: list[Floats], labels: tuple[str, str]
) -> None:
    from matplotlib.collections import LineCollection

    if others:
        style: dict[str, Any] = {"color": _axes.GREY, "lw": 0.7, "alpha": 0.4}
        many = sum(map(len, others)) > 5000
        ax.add_collection(LineCollection(others, **style, rasterized=many), autolim=False)
    points = joined(best)
    marker = "o" if len(points) <= FEW_POINTS else ""
    width = 1.8 if len(best) < 5 else 1.0
    ax.plot(*points.T, color=_axes.BLUE, lw=width, marker=marker, ms=3, zorder=3, label=labels[0])
    if others:
        ax.plot([], [], **style, label=labels[1])


def _draw_goal(ax: "Axes", bands: list[tuple[float, float]], limits: list[LimitLine]) -> None:
    for k, (low, high) in enumerate(bands):
        alpha = 0.12 if low < high else 0.7  # one element is only a line
        ax.axvspan(low, high, color=_axes.GREEN, alpha=alpha, label="objective's band" * (k == 0))
    colours: dict[str, str] = {}
    for limit in limits:
        label = "" if limit.label in colours else _axes.legend_entry(limit.label)
        colour = colours.setdefault(limit.label, COLOURS[len(colours) % len(COLOURS)])
        style: dict[str, Any] = {"color": colour, "zorder": 4}
        ax.plot(
            *joined(limit.runs).T, **style, lw=1.6, ls="--" if limit.summary else "-", label=label
        )
        if alone := [run[0] for run in limit.runs if len(run) == 1]:
            ax.plot(*np.transpose(alone), **style, ls="", marker="_", mew=1.6)


def _show_values(
    ax: "Axes", best: list[Floats], others: list[Floats], bounds: Floats, floor: float
) -> None:
    """The best curve and the limits fill the height. Deep nulls and wild designs run off it."""
    own, rest = (np.concatenate([[], *(row[:, 1] for row in rows)]) for rows in (best, others))
    own, rest, bounds = (values[~np.isnan(values)] for values in (own, rest, bounds))
    if not own.size:
        return
    kept = np.append(own[own > floor] if own.max() > floor else own, bounds)
    usual = np.quantile(rest, [0.02, 0.98]) if rest.size else kept
    if min(kept.min(), usual.min()) > 0 and usual.max() > LOG_RATIO * kept.max():
        ax.set(yscale="log", ylim=(kept.min() / 2, 2 * usual.max()))
    else:
        reach = np.ptp(kept) or math.inf
        kept = np.append(kept, usual.clip(kept.min() - reach, kept.max() + reach))
        room = 0.05 * (np.ptp(kept) or abs(kept[0]) or 1)
        ax.set_ylim(kept.min() - room, kept.max() + room)
    ax.grid(axis="y", alpha=0.25)


def _show_axis(ax: "Axes", name: str | None, x: Floats) -> None:
    from matplotlib.ticker import EngFormatter

    ax.set_xmargin(0.01)
    if name is None:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    elif sweeps_decades(x):
        ax.set_xscale("log")
    elif np.abs(x).max() >= 1e5:
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
