"""An array output against its axis: the best design's over the others', with its limits."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.formula.program import Origin
from emopt._task.outputs import as_array, is_axis
from emopt.plot import _axes
from emopt.plot._readings import Reading, Readings
from emopt.plot._scale import drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40  # of an array with several dimensions, for the best design; and for all the others
FEW_POINTS = 60  # these get markers
LOG_RATIO = 20  # of the others' values to the best design's
DEEPEST_NULL = -200  # dB. What lies below is rounding.
COLOURS = [_axes.RED, _axes.AMBER, "#7b3294", _axes.INK]  # of the limits


def curve(
    result: Result, output: str | None = None, *, x: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot an array output: the best design's over those of up to 40 others.

    `output` is a name or a formula, such as "db(s11)". The default is the first curve that the
    objective or a constraint reads. Each limit on the curve is drawn over the elements that it
    holds for, and the band that the objective reads is shaded. `x` names the output to use as the
    horizontal axis. Complex values are drawn by their magnitude, and a matrix as several lines.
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
    text = output or (readings.curves or readings.unread())[0]
    if (shown := readings.read(text)) is None:
        raise ValueError(f"output must be an array; got {text!r}, which is one number")
    view = _View(readings, shown, x)
    best = view.lines(readings.design, readings.outputs, MOST_ROWS)
    others = []
    for design, outputs in readings.others[:: len(best)]:
        with suppress(ValueError, TypeError):  # nothing made it return an output that isn't read
            others += view.lines(design, outputs, len(best))

    ax = _axes.prepare(ax)
    _draw_solves(ax, best, others, solves.chosen_label)
    bounds = _draw_goal(ax, view, [r for r in readings.of_goal if r.curve == shown.curve], best)
    _show_values(ax, best, others, bounds, DEEPEST_NULL if text.startswith("db(") else -math.inf)
    _show_axis(ax, view.axis, best[0][:, 0])
    ax.set_xlabel(_axes.literal(view.axis or view.index_name))
    magnitude = readings.program.parse(text) != shown.step
    ax.set_ylabel(_axes.literal((f"abs({text})" if magnitude else text).replace("`", "")))
    _axes.legend(ax)
    return ax


class _View:
    """Which output is a curve's horizontal axis, and where each element lies on it."""

    def __init__(self, readings: Readings, shown: Reading, x: str | None) -> None:
        self.readings, self.shown = readings, shown
        arrays, shape = readings.arrays, self._shape(shown.origin, readings.outputs)
        fitting = [
            name
            for name, array in arrays.items()
            if array.dtype == float and array.shape in (shape, *((n,) for n in shape))
        ]
        if x is not None and x not in arrays:
            raise ValueError(f"x: {checks.unknown('array output', x, arrays)}")
        if x is not None and x not in fitting:
            raise ValueError(
                f"x must be real, and as long as a side of the curve's shape {shape}; "
                f"got {x!r}, of shape {arrays[x].shape} and type {arrays[x].dtype}"
            )
        data = {reading.origin.name for reading in (shown, *readings.of_goal)}
        rising = [name for name in fitting if is_axis(arrays[name]) and name != shown.origin.name]
        steps = [r.step for r in (shown, *readings.of_goal) if r.origin.name == shown.origin.name]
        found = [name for name in readings.program.selectors(steps) if name in rising]
        found += [name for name in rising if name not in data and not readings.varies(name)]
        # A cut through a matrix, as in m[:, 0], runs along only some of its sides.
        indices = np.nan_to_num(shown.origin.indices.ravel()).astype(int)
        sides = [k for k, index in enumerate(np.unravel_index(indices, shape)) if np.ptp(index)]
        lengths = [shape[k] for k in sides] or list(shape)
        self.axis = x or next((name for name in found if len(arrays[name]) in lengths), None)
        length = arrays[self.axis].shape[-1] if self.axis else max(lengths)
        self._along = max((n == length, k in sides, k) for k, n in enumerate(shape))[2]
        self.index_name = "index" + f" on axis {self._along}" * (len(shape) > 1)

    @staticmethod
    def _shape(origin: Origin, outputs: Mapping[str, Any]) -> tuple[int, ...]:
        return np.shape(outputs[origin.name]) if origin.name else origin.indices.shape[:-1]

    def positions(self, origin: Origin, outputs: Mapping[str, Any]) -> Floats:
        shape = self._shape(origin, outputs)
        axis = as_array(self.axis, outputs[self.axis]) if self.axis else None
        if axis is None or axis.shape != shape:
            axis = np.arange(shape[self._along]) if axis is None else axis
            axis = np.broadcast_to(axis.reshape(-1, *[1] * (len(shape) - 1 - self._along)), shape)
        return np.asarray(np.interp(origin.indices[..., 0], np.arange(axis.size), axis.ravel()))

    def lines(self, design: Floats, outputs: Mapping[str, Any], most: int) -> list[Floats]:
        """One solve's rows, each as [points, 2]."""
        program, step, values = self.readings.program, self.shown.step, dict[int, Array]()
        y = program.evaluate(step, design, outputs, values)
        if y.ndim != self.shown.origin.indices.ndim or y.dtype.kind == "c" or not y.size:
            return []
        unknown = Origin("", np.arange(y.size).reshape(y.shape))
        x = self.positions(program.code.origins(step, values).get(step, unknown), outputs)
        # A row runs the way in which the horizontal position changes.
        along = int(np.argmax([np.ptp(np.nan_to_num(x), k).max() for k in range(x.ndim)]))
        points = np.moveaxis(np.stack([x, drawable(y[..., 0] + 0.0)], axis=-1), along, -2)
        rows = points.reshape(-1, *points.shape[-2:])
        return list(rows[:: math.ceil(len(rows) / most)])


def _draw_solves(ax: "Axes", best: list[Floats], others: list[Floats], label: str) -> None:
    from matplotlib.collections import LineCollection

    if others:
        style: dict[str, Any] = {"color": _axes.GREY, "lw": 0.7, "alpha": 0.4}
        many = sum(map(len, others)) > 5000
        ax.add_collection(LineCollection(others, **style, rasterized=many), autolim=False)
    points = np.concatenate([np.append(row, [[math.nan] * 2], axis=0) for row in best])[:-1]
    marker = "o" if len(points) <= FEW_POINTS else ""
    width = 1.8 if len(best) < 5 else 1.0
    ax.plot(*points.T, color=_axes.BLUE, lw=width, marker=marker, ms=3, zorder=3, label=label)
    if others:
        ax.plot([], [], **style, label="other designs")


def _draw_goal(ax: "Axes", view: _View, readings: list[Reading], best: list[Floats]) -> Floats:
    """Returns the heights of the limits."""
    drawn = np.unique(np.concatenate(best)[:, 0])
    heights, band, count = [np.empty(0)], "objective's band", 0
    for reading in readings:
        x = view.positions(reading.origin, view.readings.outputs).ravel()
        indices, shown = reading.origin.indices.ravel(), view.shown.origin.indices
        exact = indices.dtype.kind == "i"
        kept = (drawn[0] <= x) & (x <= drawn[-1])
        kept &= np.isin(indices, shown) if exact and shown.dtype.kind == "i" else True
        if not kept.any():
            continue
        if reading.limit is None:
            runs = _runs(np.unique(x[kept])[:, None], drawn, exact)
            for run in runs if runs[1:] or np.ptp(runs[0]) < np.ptp(drawn) else ():
                alpha = 0.12 if len(run) > 1 else 0.7  # one element is only a line
                ax.axvspan(run[0, 0], run[-1, 0], color=_axes.GREEN, alpha=alpha, label=band)
                band = ""
        elif reading.bounds:
            label = _axes.legend_entry(view.readings.program.limits[reading.limit].label)
            colour, count = COLOURS[count % len(COLOURS)], count + 1
            style: dict[str, Any] = {"color": colour, "lw": 1.6, "zorder": 4}
            style["ls"] = "--" if reading.summary else "-"
            for bound in reading.bounds:
                heights.append(drawable(np.broadcast_to(bound.ravel(), x.shape)[kept] + 0.0))
                runs = _runs(np.unique(np.stack([x[kept], heights[-1]], 1), axis=0), drawn, exact)
                points = np.concatenate([np.append(r, [[math.nan] * 2], axis=0) for r in runs])
                ax.plot(*points[:-1].T, **style, label=label)
                if alone := [run[0] for run in runs if len(run) == 1]:
                    ax.plot(
                        *np.transpose(alone), ls="", marker="_", mew=1.6, color=colour, zorder=4
                    )
                label = ""
    return np.concatenate(heights)


def _runs(points: Floats, drawn: Floats, exact: bool) -> list[Floats]:
    """Splits points, sorted by their position, wherever they leave out part of the curve."""
    x = points[:, 0]
    skips = np.searchsorted(drawn, x[1:]) > np.searchsorted(drawn, x[:-1], "right")
    if not exact and len(x) > 2:  # the steps of `interp` may be wider than those of the curve
        skips &= np.diff(x) > 1.5 * np.median(np.diff(x))
    return np.split(points, np.flatnonzero(skips | (x[1:] == x[:-1])) + 1)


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
    elif x.min() > 0 and np.median(x) < 0.1 * x.max():  # a sweep by decades
        ax.set_xscale("log")
    elif np.abs(x).max() >= 1e5:
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
