"""Predicts the cost and the constraints' margins, from one surface for each output."""

import copy
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from emopt._core.outcomes import Outcomes
from emopt._models.surface import LARGEST_VALUE
from emopt._models.surrogate import Surrogate
from emopt._search.auto.archive import Archive
from emopt._search.auto.formula import CostFormula
from emopt._support.types import Array, Floats


class Tangent(NamedTuple):
    """The cost and the margins with their gradients, at one point or at each of several."""

    cost: Floats
    cost_slope: Floats
    margins: Floats
    margin_slopes: Floats


class GoalModel:
    """A margin is the signed distance to a bound, positive inside. An equality's must be 0."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._surrogate = Surrogate(archive.dim)

    @property
    def shape(self) -> Floats:
        return self._surrogate.shape

    def fit(self, rows: Array, centre: Floats) -> None:
        archive, table = self._archive, self._archive.table
        self.formula = CostFormula(archive.goal, table.solves(rows))
        keys: list[Hashable] = [((name, 1.0),) for name in self.formula.names] or ["cost"]
        columns = dict(zip(keys, self.formula.inputs.T, strict=True))
        sides = self._choose_sides(self._values(rows), columns)
        log_rates = archive.log_rates_at(centre)
        self._surrogate.fit(table.points[rows], columns, centre, log_rates, len(archive.fresh))
        self._outcomes = Outcomes(self._surrogate.warps, sides, len(keys))

    def _values(self, rows: Array) -> Floats:
        return np.clip(self._archive.table.values(rows), -LARGEST_VALUE, LARGEST_VALUE)

    def _choose_sides(self, values: Floats, columns: dict[Hashable, Floats]) -> Floats:
        """Rows of a column, a bound and a sign. A bound far from all solves needs no model."""
        sides = []
        for k, (limit, own) in enumerate(zip(self._archive.goal.limits, values.T, strict=True)):
            equal, least, most = limit.lower == limit.upper, own.min(), own.max()
            for bound, sign, nearest in ((limit.lower, 1, least), (limit.upper, -1, most)):
                if sign > 0 if equal else sign * (nearest - bound) < 0.5 * (most - least):
                    columns.setdefault(limit.terms, own)
                    column = list(columns).index(limit.terms)
                    sides.append((k, column, bound, sign, limit.tolerance, equal))
        table = np.reshape(sides, (-1, 6)).T
        self._limit = table[0].astype(int)
        self._bound, self._sign, self._slack = table[2:5]
        self.equal: Array = table[5] > 0
        return table[1:4].T

    def __len__(self) -> int:
        return len(self._surrogate.warps)

    def believing(self, points: Floats) -> "GoalModel":
        """Models that take their own predictions at these points as solved."""
        believer = copy.copy(self)
        if len(points):
            believer._surrogate = self._surrogate.believing(points)
        return believer

    def observed(self, rows: Array) -> tuple[Floats, Floats]:
        """The true costs and margins of these solves."""
        margins = self._sign * (self._values(rows)[:, self._limit] - self._bound)
        return self._archive.table.cost[rows], margins

    def excess(self, margins: Floats) -> Floats:
        excess: Floats = np.where(self.equal, np.abs(margins) - 0.5 * self._slack, -margins)
        return np.maximum(excess, 0)

    def mean(self, points: Floats) -> tuple[Floats, Floats]:
        """Costs [points] and margins [points, sides]."""
        return self._outcomes.at(self._surrogate.predict(points), self.formula)

    def draw(self, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Costs [points, draws] and margins [points, draws, sides]. `normals` has a row a draw."""
        means, stds = self._surrogate.predict(points), self._surrogate.std(points)
        levels = means[:, None] + stds[:, None] * normals
        costs, margins = self._outcomes.at(levels.reshape(-1, len(self)), self.formula)
        return costs.reshape(levels.shape[:2]), margins.reshape(*levels.shape[:2], len(self.equal))

    def std(self, points: Floats) -> tuple[Floats, Floats]:
        """The standard deviations of the costs and of the margins."""
        costs, margins = self.draw(points, np.vstack([np.zeros(len(self)), np.eye(len(self))]))
        return (
            np.linalg.norm(costs - costs[:, :1], axis=1),
            np.linalg.norm(margins - margins[:, :1], axis=1),
        )

    def tangent(self, points: Floats) -> Tangent:
        """At one point, or at each of several."""
        parts = self._outcomes.tangent(
            *self._surrogate.tangent(np.atleast_2d(points)), self.formula
        )
        return Tangent(*parts) if points.ndim > 1 else Tangent(*[part[0] for part in parts])
