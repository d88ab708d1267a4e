"""Estimates a solved design's expected cost and yield from the solves near it.

Each point of a fixed cloud of deviations takes the value of its nearest solve, corrected by a local
quadratic fit.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from emopt._record.table import Score, Table
from emopt._support.types import Array, Floats
from emopt._task.task import Task
from emopt._task.tolerances import side_margins, yield_reserve

CLOUD = 32  # deviations that an expected cost averages over
YIELD_CLOUD = 2048  # deviations that a yield counts, on linear fits
SOLVES_USED = 4000  # the latest
EXACT_SCALE = 0.01  # the share of an exact variable's range that counts as one deviation away
BEST_SURVEYED, OTHERS_SURVEYED = 50, 300

Estimates = dict[int, Score]  # by row


class Estimator:
    def __init__(self, task: Task, table: Table) -> None:
        assert task.tolerances
        self._task, self._table, self._tolerances = task, table, task.tolerances
        self.space, rng = task.space, np.random.default_rng(task.seed)
        self._cloud = self._tolerances.draw(CLOUD, rng)
        self._yield_cloud = self._tolerances.draw(YIELD_CLOUD, rng)
        scale = self._tolerances.deviations_in_box / (self.space.upper - self.space.lower)
        self._scale = np.where(scale > 0, scale, EXACT_SCALE)

    def survey(self) -> Estimates:
        """Of solves that no search has ranked: the best, some others, and an earlier choice."""
        table, rows, earlier = self._table, self._table.finished, self._task.earlier_choice
        order = table.ranked(rows[self.space.on_steps(table.designs[rows])]).tolist()
        others = order[:: len(order) // OTHERS_SURVEYED + 1]
        chosen = -1 if earlier is None else table.row_of(earlier)
        return self.of([*order[:BEST_SURVEYED], *others, chosen])

    def best(self, estimates: Estimates) -> Floats | None:
        if not estimates:
            return None
        return self._table.designs[min(estimates, key=estimates.__getitem__)]

    def of(self, indices: Iterable[int]) -> Estimates:
        """Without the failed solves, and without -1."""
        table = self._table
        wanted = [i for i in sorted(set(indices) - {-1}) if math.isfinite(table.cost[i])]
        if not wanted:
            return {}
        known = np.union1d(table.usable(table.finished[-SOLVES_USED:]), wanted)
        tree = KDTree(table.points[known] / self._scale)
        return {i: self._estimate(i, known, tree) for i in wanted}

    def _estimate(self, index: int, known: Array, tree: KDTree) -> Score:
        table, tolerances, dim = self._table, self._tolerances, self.space.dim
        design, centre = table.designs[index], table.points[index] / self._scale
        cloud = self.space.to_unit(tolerances.perturb(design, self._cloud)) / self._scale
        nearest = tree.query(cloud)[1]
        around = tree.query(centre, min(len(known), 4 * dim + 2))[1]
        used, place = np.unique(np.append(nearest, around), return_inverse=True)
        rows = known[used]
        targets = np.column_stack([table.cost[rows], table.values(rows)])
        basis = _quadratic(tree.data[used] - centre)
        weights = 1 / (1 + basis[:, 1 + dim :].mean(axis=1, keepdims=True))
        with np.errstate(all="ignore"):
            finite = np.nan_to_num(targets - targets[0], posinf=0, neginf=0)
            fit = np.linalg.lstsq(weights * basis, weights * finite, rcond=1e-6)[0]
            at_cloud = (
                targets[place[:CLOUD]] + (_quadratic(cloud - centre) - basis[place[:CLOUD]]) @ fit
            )
        expected, violation = at_cloud.mean(axis=0), table.violation[index]
        if tolerances.min_yield and len(expected) > 1 and np.isfinite(expected).all():
            wide = self.space.to_unit(tolerances.perturb(design, self._yield_cloud)) / self._scale
            values = expected[1:] + (wide - cloud.mean(axis=0)) @ fit[1 : 1 + dim, 1:]
            margins = side_margins(self._task.goal.limits, values)
            shortfall = max(0.0, -yield_reserve(margins, tolerances.min_yield)[0])
            violation = 1 + violation if violation else shortfall / (1 + shortfall)
        return Score(float(violation), float(np.nan_to_num(expected[0], nan=math.inf)))


def likeliest(task: Task, table: Table) -> Floats | None:
    """The robust optimum among a study's solves, for when its search has named none."""
    if task.earlier_choice is not None:
        return task.earlier_choice
    estimator = Estimator(task, table)
    return estimator.best(estimator.survey())


def _quadratic(offsets: Floats) -> Floats:
    """Products of different variables are left out: independent deviations average them away."""
    return np.column_stack([np.ones(len(offsets)), offsets, offsets**2])
