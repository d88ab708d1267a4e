"""Models of several named quantities over the same points.

A quantity is a number or an array. The models work on *levels*: one for each number, and a few for
each array. `decode` turns those into the quantities again.
"""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from emopt._core.kriging import predict
from emopt._models.curve import Curves
from emopt._models.surface import CurveSurface, NumberSurface, Surface
from emopt._models.warp import unwarped
from emopt._support.types import Array, Floats

FIRST_STEPS, STEPS = 12, 6  # up the likelihood: for a new surface, and for each new point
WORK_PER_FIT = 700  # points times surfaces times steps; above it, later fits take fewer steps
MOST_NUMBERS = 32  # with a surface each. More of them share one, as the elements of a curve do.


class Surrogate:
    """Each fit starts from the last one's settings.

    A coordinate with one of `gaps` above 0 holds labels, which all lie that far apart.
    """

    def __init__(self, gaps: Floats, noisy: bool = False, broad: bool = False) -> None:
        self._gaps, self._noisy, self._broad, dim = gaps, noisy, broad, len(gaps)
        self._known: dict[int | None, Surface] = {}
        self.shape: Floats = np.eye(dim)  # the metric in which the quantities vary alike

    def fit(
        self,
        points: Floats,
        values: Mapping[int, Array],
        centre: Floats,
        log_rates: Floats,
        n_new: int = 1,
        used: Mapping[int, Array] | None = None,
    ) -> None:
        """The last axis of each of `values` runs over the points, of which `n_new` are new.

        Of an array in `used`, only the elements at those flat indices are predicted. The
        others are those of the first point.
        """
        self._centre, used = centre, used or {}
        self._numbers = [key for key, v in values.items() if v.ndim == 1 and v.dtype == float]
        self._shapes = {key: v.shape[:-1] for key, v in values.items() if key not in self._numbers}
        self.size = len(self._numbers) + sum(map(math.prod, self._shapes.values()))
        columns: dict[int | None, Any] = {key: values[key] for key in self._numbers}
        if len(columns) > MOST_NUMBERS:
            columns = {None: Curves.of(np.array(list(columns.values())), one_unit=False)}
        columns |= {key: Curves.of(values[key], used.get(key)) for key in self._shapes}

        steps = min(max(WORK_PER_FIT // (len(points) * len(columns)), 1), STEPS)
        steps = min(steps * max(n_new, 1), FIRST_STEPS)
        for key, column in columns.items():
            kind = CurveSurface if isinstance(column, Curves) else NumberSurface
            if new := not isinstance(self._known.get(key), kind):
                self._known[key] = kind(self._gaps, self._noisy, self._broad)
            self._known[key].fit(points - centre, log_rates, column, FIRST_STEPS if new else steps)
        self._surfaces = {key: self._known[key] for key in columns}
        self._processes = [surface.process for surface in self._surfaces.values()]
        self._summarize(list(self._surfaces.values()))

    def _summarize(self, surfaces: list[Surface]) -> None:
        warps = [surface.warp for surface in surfaces if isinstance(surface, NumberSurface)]
        self._warps = tuple(np.array(warps).reshape(-1, 4).T[..., None])
        self.has_curves = len(warps) < len(surfaces)
        self._widths = [len(surface.levels) for surface in surfaces]
        self._errors = np.zeros((sum(self._widths), sum(s.errors.shape[1] for s in surfaces)))
        row = column = 0
        for surface in surfaces:
            rows, columns = surface.errors.shape
            self._errors[row : row + rows, column : column + columns] = surface.errors
            row, column = row + rows, column + columns
        grams = [surface.shape @ surface.shape for surface in surfaces]
        squares, axes = np.linalg.eigh(sum(gram / gram.trace() for gram in grams))
        logs = 0.5 * np.log(np.maximum(squares, 1e-12))
        self.shape = (axes * np.exp(logs - logs.mean())) @ axes.T

    @property
    def n_errors(self) -> int:
        """How many independent errors a prediction has."""
        return self._errors.shape[1]

    def _offsets(self, points: Floats) -> Floats:
        return points - self._centre

    def predict(self, points: Floats) -> Floats:
        """[levels, points]"""
        return predict(self._processes, self._offsets(points))[0].T

    def tangent(self, points: Floats) -> tuple[Floats, Floats]:
        """[points, levels], and their gradients [points, levels, variables]."""
        return predict(self._processes, self._offsets(points), True)

    def draw(
        self, points: Floats, normals: Floats, given: Floats | None = None, noisy: bool = False
    ) -> Floats:
        """[levels, points, draws], where `normals` has a row of errors for each draw.

        With a partner `given` for each point, the errors are those of the difference from it. With
        `noisy`, they include the noise of a solve.
        """
        offsets, others = self._offsets(points), None if given is None else self._offsets(given)
        each = [
            p.deviation(offsets) if others is None else p.contrast(offsets, others)
            for p in self._processes
        ]
        noises = [[p.noise] for p in self._processes]
        stds = np.repeat(np.hypot(each, noises) if noisy else each, self._widths, 0)
        return (
            self.predict(points)[..., None] + stds[..., None] * (self._errors @ normals.T)[:, None]
        )

    def noise(self, point: Floats, normals: Floats) -> Floats:
        """[levels, draws] that solves at one point may have."""
        stds = np.repeat([p.noise for p in self._processes], self._widths)[:, None]
        return self.predict(point[None]) + stds * (self._errors @ normals.T)

    def decode(self, levels: Floats) -> dict[int, Array]:
        """The quantities, from [levels, cases]. Their last axis runs over the cases."""
        start = len(self._warps[0])
        values = dict(zip(self._numbers, unwarped(self._warps, levels[:start]), strict=False))
        for key, surface in self._surfaces.items() if start < len(levels) else ():
            if isinstance(surface, CurveSurface):
                flat = surface.components.decode(levels[start : start + len(surface.levels)])
                start += len(surface.levels)
                if key is None:
                    values.update(zip(self._numbers, flat, strict=True))
                else:
                    values[key] = flat.reshape(*self._shapes[key], -1)
        return values

    def believing(self, points: Floats) -> "Surrogate":
        """A copy that takes its own predictions at these points as data (the kriging believer)."""
        believer, offsets = copy.copy(self), self._offsets(points)
        believer._processes = [surface.believing(offsets) for surface in self._surfaces.values()]
        return believer
