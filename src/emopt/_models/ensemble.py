"""A model of one quantity whose error bars are set by its errors on held-out points.

A Gaussian process believes its own settings, so its error bars are too narrow, above all far from
its points. Here each member of an ensemble is fitted without some points. Its errors there show
how much too narrow, and the members' disagreement adds the doubt about the settings.
"""

import math
from typing import NamedTuple

import numpy as np

from emopt._models.spacing import distances_between
from emopt._models.surrogate import Surrogate
from emopt._support.types import Array, Floats

FOLDS, FITS = 8, 3
Z95 = 1.96
FEW = 3
BANDWIDTH = 0.7  # in the logarithm of the distance to the nearest point
USUAL_FACTOR, USUAL_WEIGHT = 1.5, 1.0  # on the processes' own deviations, where no errors tell
SPREAD_WEIGHT, OWN_WEIGHT = 1.4, 0.8
ROUNDING = 1e-9


class Prediction(NamedTuple):
    """The last axis runs over the points."""

    mean: Array
    std: Floats


class Ensemble:
    def __init__(self, points: Floats, values: Array, gaps: Floats, zeros: Floats) -> None:
        """The last axis of `values` runs over the points. The first point is the centre.

        There must be a point for each fold.
        """
        self._points, self._gaps, self._zeros = points, gaps, zeros
        self._floor = ROUNDING * float(np.abs(values).max()) + 1e-300
        self._variance = float(np.var(values, axis=-1).mean()) + 1e-300
        self.whole, count = self._fitted(points, values), len(points)
        self.members: list[Surrogate] = []
        self.errors, self._reach = np.zeros(values.shape), np.zeros(count)
        self._squares = np.zeros(count)  # of the errors, in the members' own deviations
        # Points that lie alone are held out in turn, as are those of a crowd.
        order = np.argsort(self.reach(points, own=True))
        for fold in (order[k::FOLDS] for k in range(FOLDS)):
            rest = np.setdiff1d(order, fold)
            self.members.append(member := self._fitted(points[rest], values[..., rest]))
            mean, std = self._raw(member, points[fold])
            self.errors[..., fold] = np.abs(mean - values[..., fold])
            self._reach[fold] = distances_between(points[fold], points[rest], gaps).min(axis=1)
            ratios = np.nan_to_num(self.errors[..., fold] / std, nan=0, posinf=0)
            self._squares[fold] = np.square(ratios).reshape(-1, len(fold)).mean(axis=0)

    def _fitted(self, points: Floats, values: Array) -> Surrogate:
        model, centre = Surrogate(self._gaps, broad=True), self._points[0]
        for _ in range(FITS):
            model.fit(points, {0: values}, centre, 1 / (centre - self._zeros), 2)
        return model

    def _raw(self, model: Surrogate, points: Floats) -> Prediction:
        axes = Z95 * np.eye(model.n_errors)
        levels = model.draw(points, np.vstack([0 * axes[0], axes, -axes]), noisy=True)
        values = model.decode(levels.reshape(len(levels), -1))[0]
        values = values.reshape(*values.shape[:-1], *levels.shape[1:])
        squares = np.square(np.abs(values[..., 1:] - values[..., :1])).sum(axis=-1)
        return Prediction(values[..., 0], np.sqrt(squares / 2) / Z95 + self._floor)

    def reach(self, points: Floats, own: bool = False) -> Floats:
        """How far each lies from the nearest of its points; if they are its `own`, from another."""
        distances = distances_between(points, self._points, self._gaps)
        return np.sort(distances, axis=1)[:, 1] if own else distances.min(axis=1)

    @property
    def tested_reach(self) -> float:
        """A few held-out points lay this far from the others, or farther."""
        return float(np.sort(self._reach)[-FEW:][0])

    def accuracy(self) -> tuple[float, float, int]:
        """The held-out errors' root mean square, the variance that they leave, and their count."""
        square = float(np.square(self.errors).mean())
        return math.sqrt(square), max(1 - square / self._variance, 0.0), len(self._points)

    def factor(self, points: Floats) -> Floats:
        """By how much the processes' deviations were too small, as far from the points as these."""
        logs = np.log(self._reach + 1e-9)
        wanted = np.clip(np.log(self.reach(points) + 1e-9), logs.min(), logs.max())
        weights = np.exp(-0.5 * ((wanted[:, None] - logs) / BANDWIDTH) ** 2)
        total = weights @ self._squares + USUAL_WEIGHT * USUAL_FACTOR**2
        return OWN_WEIGHT * np.sqrt(total / (weights.sum(axis=1) + USUAL_WEIGHT))

    def mean(self, points: Floats) -> Array:
        return self.whole.decode(self.whole.predict(points))[0]

    def cases(self, points: Floats, moved: Floats) -> list[tuple[Array, Array]]:
        """Values before and after a move: the mean, then two that the processes allow, and then
        each member's."""
        whole, before = self.whole, self.mean(points)
        signs = (-1.0) ** np.arange(whole.n_errors)
        levels = whole.draw(moved, np.array([0 * signs, signs, -signs]), given=points)
        mean, errors = levels[..., :1], levels[..., 1:] - levels[..., :1]
        levels = np.concatenate(
            [mean, mean + np.fmax(self.factor(moved), 1)[:, None] * errors], axis=-1
        )
        return [(before, whole.decode(levels[..., k])[0]) for k in range(3)] + [
            (m.decode(m.predict(points))[0], m.decode(m.predict(moved))[0]) for m in self.members
        ]

    def predict(self, points: Floats) -> Prediction:
        mean, std = self._raw(self.whole, points)
        others = np.array([member.decode(member.predict(points))[0] for member in self.members])
        spread = np.sqrt(np.square(np.abs(others - mean)).mean(axis=0))
        return Prediction(mean, np.hypot(self.factor(points) * std, SPREAD_WEIGHT * spread))
