"""Predicts the cost and the constraints' margins, by applying the goal's formulas to models."""

import copy
import math
from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from emopt._models.surrogate import Surrogate
from emopt._models.warp import LARGEST_VALUE
from emopt._search.auto.archive import Archive
from emopt._search.auto.decomposition import Kind
from emopt._search.auto.guide import Guide
from emopt._support.types import Array, Floats
from emopt._task.goal_program import Values

# Formulas are differenced over this share of the solves' extent, or more where rounding needs it.
DIFFERENCE_STEP, RESOLUTION = 1e-6, 1e-12
# Elements of all cases in one choice among candidates, and what a call of a function counts as
MOST_WORK, WORK_PER_CALL = 100_000, 125


class Tangent(NamedTuple):
    """The cost and the margins with their gradients, at one point or at each of several."""

    cost: Floats
    cost_slope: Floats
    margins: Floats
    margin_slopes: Floats


class GoalModel:
    """A margin is the signed distance to a bound, positive inside. An equality's must be 0.

    Of several objectives, `weigh` makes one cost. With `apart`, each has a cost of its own.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._surrogate = self._alone = Surrogate(
            archive.gaps, archive.task.noisy, archive.task.goal.is_front
        )
        self._guide = Guide(archive, self._alone) if archive.task.prior else None
        self.weigh: Callable[[Floats], Floats] = itemgetter(0)  # from [objectives, cases]

    @property
    def shape(self) -> Floats:
        return self._surrogate.shape

    @property
    def is_guided(self) -> bool:
        return self._surrogate is not self._alone

    @property
    def n_errors(self) -> int:
        return self._surrogate.n_errors

    @property
    def has_curves(self) -> bool:
        return self._surrogate.has_curves

    @property
    def affordable(self) -> int:
        """About how many cases can be predicted in a few milliseconds."""
        one_by_one = len(self.parts.functions)
        return MOST_WORK // (self._surrogate.size + WORK_PER_CALL * one_by_one)

    def fit(self, rows: Array, centre: Floats) -> None:
        archive, table = self._archive, self._archive.table
        assert archive.decomposition
        parts = self.parts = archive.decomposition
        self._choose_sides(rows)
        given = [k for k, kind in parts.kinds.items() if kind is not Kind.COMPUTED]
        needed = parts.code.needed([*parts.objectives, *self._steps], given)
        steps = {kind: [k for k in needed if parts.kinds[k] is kind] for kind in Kind}
        self.order, self._variables = steps[Kind.COMPUTED], steps[Kind.VARIABLE]
        self._constants = {k: parts.first[k] for k in steps[Kind.CONSTANT]}
        modelled = steps[Kind.MODELLED]
        values = dict(zip(modelled, parts.observed(modelled, rows), strict=True))
        points, log_rates = table.points[rows], archive.log_rates_at(centre)
        if self._guide and values:
            self._surrogate = self._guide.fit(rows, values, centre, parts.used)
        values = values or {-1: np.zeros(len(rows))}
        self._alone.fit(points, values, centre, log_rates, len(archive.fresh), parts.used)

        results = np.column_stack(self.observed(rows)) + np.append(0, self._sign * self._bound)
        spreads = np.ptp(results, axis=0)
        coarse = np.abs(results[0, spreads > 0] / spreads[spreads > 0]).max(initial=0)
        share = min(max(DIFFERENCE_STEP, RESOLUTION * coarse), 1)
        self.step = share * (float(np.abs(points - centre).max()) or 1)
        self._stencil = self.step * np.eye(archive.dim, archive.dim + 1, 1)

    def _choose_sides(self, rows: Array) -> None:
        """A bound far from all solves needs no model."""
        sides = self.parts.sides
        pairs = zip(sides, self.parts.observed([side.step for side in sides], rows), strict=True)
        near, every = [], self._archive.task.goal.is_front  # a front may lead anywhere
        for side, values in pairs:
            margins = side.sign * (np.clip(values, -LARGEST_VALUE, LARGEST_VALUE) - side.bound)
            if side.equal or side.is_rule or every or margins.min() < 0.5 * np.ptp(margins):
                near.append(side)
        self.sides, self._steps = near, [side.step for side in near]
        _, self._bound, self._sign, self._tolerance, equal, _, _ = np.array(near).reshape(-1, 7).T
        self.equal: Array = equal > 0
        self._signs = np.append(self.parts.signs, self._sign)[:, None]
        self._offsets = np.append(0 * self.parts.signs, self._bound)[:, None]

    def believing(self, points: Floats) -> "GoalModel":
        """Models that take their own predictions at these points as solved."""
        believer = copy.copy(self)
        if len(points):
            believer._surrogate = self._surrogate.believing(points)
        return believer

    def observed(self, rows: Array) -> tuple[Floats, Floats]:
        """The true costs and margins of these solves."""
        return self.weigh(self._archive.table.costs(rows).T), self.margins(rows)

    def margins(self, rows: Array) -> Floats:
        if not self._steps:
            return np.empty((len(rows), 0))
        values = np.reshape(self.parts.observed(self._steps, rows), (-1, len(rows))).T
        return self._sign * (np.clip(values, -LARGEST_VALUE, LARGEST_VALUE) - self._bound)

    def excess(self, margins: Floats) -> Floats:
        excess: Floats = np.where(self.equal, np.abs(margins) - 0.5 * self._tolerance, -margins)
        return np.maximum(excess, 0)

    def inputs(self, levels: Floats, points: Floats) -> Values:
        """What the formulas start from, for cases that have these levels at these points."""
        values = self._constants | self._surrogate.decode(levels)
        for k in self._variables:
            values[k] = self.parts.variable_at(k, points)
        return values

    def results(self, values: Values, count: int, apart: bool = False) -> Floats:
        """Rows of the cost and of each margin, with a column for each of `count` cases."""
        self.parts.run(self.order, values)
        results, width = np.empty((len(self._signs), count)), len(self.parts.objectives)
        for row, k in enumerate((*self.parts.objectives, *self._steps)):
            results[row] = values[k]
        results = self._signs * (results - self._offsets)
        if apart or width == 1:
            return results
        return np.vstack([self.weigh(results[:width]), results[width:]])

    def _outcomes(self, levels: Floats, points: Floats, apart: bool) -> tuple[Floats, Floats]:
        results = self.results(self.inputs(levels, points), len(points), apart).T
        width = len(self.parts.objectives) if apart else 1
        costs = results[:, :width] if apart else results[:, 0]
        return np.where(np.isfinite(costs), costs, np.inf), results[:, width:]

    def mean(self, points: Floats, apart: bool = False) -> tuple[Floats, Floats]:
        """Costs [points] and margins [points, sides]."""
        return self._outcomes(self._surrogate.predict(points), points, apart)

    def draw(self, points: Floats, normals: Floats, apart: bool = False) -> tuple[Floats, Floats]:
        """Costs [points, draws] and margins [points, draws, sides]. `normals` has a row a draw."""
        levels, shape = self._surrogate.draw(points, normals), (len(points), len(normals))
        places = np.repeat(points, len(normals), axis=0)
        costs, margins = self._outcomes(levels.reshape(len(levels), -1), places, apart)
        return costs.reshape(*shape, *costs.shape[1:]), margins.reshape(*shape, len(self.equal))

    def noise(self, point: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The costs and margins of solves at one point, as far as their noise goes."""
        places = np.tile(point, (len(normals), 1))
        return self._outcomes(self._surrogate.noise(point, normals), places, False)

    def std(self, points: Floats) -> tuple[Floats, Floats]:
        """The standard deviations of the costs and of the margins."""
        costs, margins = self.draw(points, np.eye(self.n_errors + 1, self.n_errors, -1))
        return (
            np.linalg.norm(costs - costs[:, :1], axis=1),
            np.linalg.norm(margins - margins[:, :1], axis=1),
        )

    def around(self, points: Floats, spare: int = 0) -> Values:
        """Inputs for each point, then for a `step` along each variable, and for `spare` copies."""
        levels, slopes = self._surrogate.tangent(points)
        stencil = (
            np.hstack([self._stencil, np.zeros((len(self._stencil), spare))])
            if spare
            else self._stencil
        )
        cases = (
            (levels[..., None] + slopes @ stencil).transpose(1, 0, 2).reshape(levels.shape[1], -1)
        )
        places = (
            (points[:, None] + stencil.T).reshape(-1, len(stencil)) if self._variables else points
        )
        return self.inputs(cases, places)

    def tangent(self, points: Floats) -> Tangent:
        """At one point, or at each of several."""
        rows = points.reshape(-1, points.shape[-1])
        results = self.results(self.around(rows), rows.size + len(rows))
        if points.ndim == 1:
            return differenced(results, self.step)
        cost, slope, margins, slopes = differenced(
            results.reshape(len(results), len(rows), -1), self.step
        )
        return Tangent(cost, slope, margins.T, slopes.swapaxes(0, 1))


def differenced(results: Floats, steps: Floats | float) -> Tangent:
    """From rows of the cost and the margins, each at a point and then after each step."""
    slopes = (results[..., 1:] - results[..., :1]) / steps
    if not math.isfinite(np.vdot(slopes, slopes)):
        slopes[~np.isfinite(slopes)] = 0
        results[0][~np.isfinite(results[0])] = np.inf
    return Tangent(results[0, ..., 0], slopes[0], results[1:, ..., 0], slopes[1:])
