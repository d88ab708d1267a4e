"""Where a curve's elements, its limits and the objective's band lie on a plot."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.formula.program import Origin
from emopt._task.outputs import as_array, is_axis
from emopt.plot._readings import Readings
from emopt.plot._scale import drawable

DEEPEST_NULL = -200  # dB. What lies below is rounding.


class LimitLine(NamedTuple):
    label: str
    runs: list[Floats]  # each as [points, 2]
    summary: bool  # it holds for a mean or the like, not for each element


class View:
    """Which output is a curve's horizontal axis, and where each element lies on it."""

    def __init__(self, readings: Readings, text: str, x: str | None = None) -> None:
        if (shown := readings.read(text)) is None:
            raise ValueError(f"output must be an array; got {text!r}, which is one number")
        self.readings, self.shown = readings, shown
        magnitude = readings.program.parse(text) != shown.step
        self.name = (f"abs({text})" if magnitude else text).replace("`", "")
        self.floor = DEEPEST_NULL if text.startswith("db(") else -math.inf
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

    def goal(self, lines: list[Floats]) -> tuple[list[tuple[float, float]], list[LimitLine]]:
        """The bands that an objective reads, and the limits, over the result's own lines."""
        drawn, shown = np.unique(np.concatenate(lines)[:, 0]), self.shown.origin.indices
        bands, limits = [], []
        for reading in self.readings.of_goal:
            if reading.curve != self.shown.curve:
                continue
            x = self.positions(reading.origin, self.readings.outputs).ravel()
            indices = reading.origin.indices.ravel()
            exact = indices.dtype.kind == "i"
            kept = (drawn[0] <= x) & (x <= drawn[-1])
            kept &= np.isin(indices, shown) if exact and shown.dtype.kind == "i" else True
            if not kept.any():
                continue
            if reading.limit is None:
                runs = _runs(np.unique(x[kept])[:, None], drawn, exact)
                if runs[1:] or np.ptp(runs[0]) < np.ptp(drawn):
                    bands += [(float(run[0, 0]), float(run[-1, 0])) for run in runs]
                continue
            label = self.readings.program.limits[reading.limit].label
            for bound in reading.bounds:
                heights = drawable(np.broadcast_to(bound.ravel(), x.shape)[kept] + 0.0)
                points = np.unique(np.stack([x[kept], heights], 1), axis=0)
                limits.append(LimitLine(label, _runs(points, drawn, exact), reading.summary))
        return bands, limits


def sweeps_decades(x: Floats) -> bool:
    return bool(x.min() > 0 and np.median(x) < 0.1 * x.max())


def joined(lines: list[Floats]) -> Floats:
    """As one line, with a gap after each but the last."""
    return np.concatenate([np.append(line, [[math.nan] * 2], axis=0) for line in lines])[:-1]


def _runs(points: Floats, drawn: Floats, exact: bool) -> list[Floats]:
    """Splits points, sorted by their position, wherever they leave out part of the curve."""
    x = points[:, 0]
    skips = np.searchsorted(drawn, x[1:]) > np.searchsorted(drawn, x[:-1], "right")
    if not exact and len(x) > 2:  # the steps of `interp` may be wider than those of the curve
        skips &= np.diff(x) > 1.5 * np.median(np.diff(x))
    return np.split(points, np.flatnonzero(skips | (x[1:] == x[:-1])) + 1)
