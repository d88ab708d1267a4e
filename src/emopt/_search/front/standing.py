"""The costs and violations by which the searches for a front rank solves.

Under tolerances they are the solves' own, shifted by what models say of the deviations.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import log_ndtr, ndtri

from emopt._record.front import unbeaten
from emopt._record.table import Table
from emopt._search.auto.archive import Archive
from emopt._search.auto.expectation import Clouds
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.search import modelling
from emopt._support.types import Array, Floats
from emopt._task.task import Task

CLOUD = 16  # deviations that an estimate averages over
COPIES = 64  # of a design, among which failed and invalid ones are counted
MOST_MODELLED, CLOSEST = 150, 1e-3
REFIT_SHARE = 0.1  # new solves, before the models are fitted again


class Scatter(NamedTuple):
    """What the deviations do at some points."""

    cost_shifts: Floats  # [points, objectives]
    shifts: Floats  # of each margin's mean, [points, sides]
    stds: Floats
    solvable: Callable[[], Floats]  # the share of each point's copies; it is asked only for yields

    @classmethod
    def at(cls, points: Floats, models: GoalModel, clouds: Clouds) -> "Scatter":
        tolerances, space = clouds.tolerances, clouds.tolerances.space
        offsets = np.vstack([np.zeros(len(space.names)), _uncorrelated(clouds)])
        cloud = space.to_unit(tolerances.perturb(space.from_unit(points)[:, None], offsets))
        parts = np.array_split(cloud, math.ceil(cloud[..., 0].size / max(models.affordable, 100)))
        found = [models.mean(part.reshape(-1, space.dim), True) for part in parts if len(part)]
        costs, margins = (
            np.vstack(each).reshape(*cloud.shape[:2], -1) for each in zip(*found, strict=True)
        )
        cost_shifts, shifts = (
            np.nan_to_num(each[:, 1:].mean(axis=1) - each[:, 0]) for each in (costs, margins)
        )
        stds = np.nan_to_num(margins[:, 1:].std(axis=1)) * ~models.equal
        return cls(cost_shifts, shifts, stds, partial(_solvable, points, models._archive, clouds))

    def yields(self, margins: Floats) -> Floats:
        """As if the margins were normal and independent. They are [points, cases, sides]."""
        shifts, stds = self.shifts[:, None], self.stds[:, None]
        moved = stds > 1e-6 * np.abs(margins)
        met = np.where(moved, log_ndtr((margins + shifts) / (stds + 1e-300)), 0).sum(axis=2)
        yields: Floats = np.exp(met) * self.solvable()[:, None]
        return yields

    def back_off(self, margins: Floats, min_yield: float) -> Floats:
        """What each margin at the first point needs, if the near ones share the failures."""
        near = np.sum(margins + self.shifts[0] < ndtri((9 + min_yield) / 10) * self.stds[0])
        return ndtri(1 - 0.9 * (1 - min_yield) / max(near, 1)) * self.stds[0] - self.shifts[0]


def _uncorrelated(clouds: Clouds) -> Floats:
    """A narrow cloud without its chance correlations, which would bias each margin's scatter."""
    offsets = clouds.narrow(max(CLOUD, 1 << (2 * len(clouds.tolerances.names)).bit_length()))
    means, stds = offsets.mean(axis=0), offsets.std(axis=0)
    moving = stds > 0
    left, _, right = np.linalg.svd((offsets - means)[:, moving] / stds[moving], full_matrices=False)
    offsets[:, moving] = means[moving] + stds[moving] * math.sqrt(len(offsets)) * (left @ right)
    return offsets


def _solvable(points: Floats, archive: Archive, clouds: Clouds) -> Floats:
    """The share of each point's copies that are valid, and whose nearest solve succeeded."""
    space, known, valid = archive.space, archive.known, archive.task.valid
    if len(known) == len(archive.usable) and not valid:
        return np.ones(len(points))
    copies = clouds.tolerances.perturb(space.from_unit(points)[:, None], clouds.wide[:COPIES])
    nearest = KDTree(archive.table.points[known]).query(space.to_unit(copies))[1]
    solvable = archive.worked(known)[nearest]
    if valid:  # it is asked only inside the rules, whose margins count the other copies
        asked = solvable.copy()
        asked[asked] = archive.task.rules.allows(copies[asked])
        solvable[asked] = list(map(valid, copies[asked]))
    shares: Floats = solvable.mean(axis=1)
    return shares


class Standing:
    def __init__(self, task: Task, table: Table) -> None:
        self._task, self._table = task, table
        if task.tolerances:
            self._archive = Archive(task, table)
            self._clouds = Clouds(task.tolerances, self._archive.rng)
            self._models, self._fitted = GoalModel(self._archive), 0

    def of(self, rows: Array, last: bool = False) -> tuple[Floats, Floats, Floats]:
        """Costs, violations and yields of finished rows. `last` fits the models afresh."""
        table, task = self._table, self._task
        costs, violations, yields = table.costs(rows), table.violation[rows], np.ones(len(rows))
        if not task.tolerances:
            return costs, violations, yields
        with modelling():
            self._fit(last)
            if self._fitted and (usable := np.isfinite(costs).all(axis=1)).any():
                scatter = Scatter.at(table.points[rows[usable]], self._models, self._clouds)
                costs[usable] += scatter.cost_shifts
                yields[usable] = scatter.yields(self._models.margins(rows[usable])[:, None])[:, 0]
        return costs, shortfall(task, table, rows, yields), yields

    def _fit(self, last: bool) -> None:
        archive, finished = self._archive, self._table.ledger.finished
        if not (last or finished > (1 + REFIT_SHARE) * self._fitted):
            return
        archive.update()
        if len(archive.usable) > archive.dim + 1:
            rows = near_front(archive, MOST_MODELLED)
            for _ in range(1 + 3 * last):
                self._models.fit(rows, self._table.points[rows].mean(axis=0))
            self._fitted = finished


def shortfall(task: Task, table: Table, rows: Array, yields: Floats) -> Floats:
    """A violation under tolerances. A perturbed copy off its steps is no design to choose."""
    assert task.tolerances
    violations, wanted = table.violation[rows], task.tolerances.min_yield or 0
    missing = np.maximum(wanted - yields, 0) + ~task.space.on_steps(table.designs[rows])
    return np.where(violations > 0, 2 + violations, missing)


def near_front(archive: Archive, count: int) -> Array:
    """Usable solves that lie far apart, and closer where they are on the front."""
    rows, table = archive.usable, archive.table
    if len(rows) <= count:
        return rows
    front = rows[unbeaten(table.costs(rows), table.violation[rows] == 0)]
    order = np.append(archive.rng.permutation(front), np.setdiff1d(rows, front)[::-1])
    return archive.landmarks(count, CLOSEST, order)
