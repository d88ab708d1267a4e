"""Models of several named quantities over the same points."""

import copy
from collections.abc import Hashable, Mapping

import numpy as np

from emopt._core.kriging import predict
from emopt._models.surface import Surface
from emopt._support.types import Floats

FIRST_STEPS, STEPS = 12, 6  # up the likelihood: for a new surface, and for each new point
WORK_PER_FIT = 700  # points times surfaces times steps; above it, later fits take fewer steps


class Surrogate:
    """Each fit starts from the last one's settings. Predictions are levels: see `warps`."""

    def __init__(self, dim: int) -> None:
        self._known: dict[Hashable, Surface] = {}
        self.shape: Floats = np.eye(dim)  # the metric in which the quantities vary alike

    def fit(
        self,
        points: Floats,
        values: Mapping[Hashable, Floats],
        centre: Floats,
        log_rates: Floats,
        n_new: int = 1,
    ) -> None:
        """It is most exact near `centre`. `n_new` of the points are new since the last fit."""
        self._centre = centre
        steps = min(max(WORK_PER_FIT // (len(points) * len(values)), 1), STEPS)
        steps = min(steps * max(n_new, 1), FIRST_STEPS)
        for key, column in values.items():
            if new := key not in self._known:
                self._known[key] = Surface(len(centre))
            self._known[key].fit(points - centre, log_rates, column, FIRST_STEPS if new else steps)
        self._surfaces = [self._known[key] for key in values]
        self._processes = [surface.process for surface in self._surfaces]
        self.warps = [surface.warp for surface in self._surfaces]

        grams = [surface.shape @ surface.shape for surface in self._surfaces]
        squares, axes = np.linalg.eigh(sum(gram / gram.trace() for gram in grams))
        logs = 0.5 * np.log(np.maximum(squares, 1e-12))
        self.shape = (axes * np.exp(logs - logs.mean())) @ axes.T

    def predict(self, points: Floats) -> Floats:
        """[points, quantities]"""
        return predict(self._processes, points - self._centre)[0]

    def std(self, points: Floats) -> Floats:
        return np.column_stack([each.deviation(points - self._centre) for each in self._processes])

    def tangent(self, points: Floats) -> tuple[Floats, Floats]:
        """The predictions, and their gradients [points, quantities, variables]."""
        return predict(self._processes, points - self._centre, True)

    def believing(self, points: Floats) -> "Surrogate":
        """A copy that takes its own predictions at these points as data (the kriging believer)."""
        believer, offsets = copy.copy(self), points - self._centre
        pairs = zip(self._surfaces, self.predict(points).T, strict=True)
        believer._processes = [surface.believing(offsets, column) for surface, column in pairs]
        return believer
