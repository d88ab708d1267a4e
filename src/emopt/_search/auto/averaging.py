"""`auto` on noisy solves: models with a noise term choose, and no single solve does.

Solves at the optimum say little of where it is. They go to the rim about it, where the cost has
risen clearly above the noise, and to whatever else could still be the best.
"""

import math

import numpy as np

from emopt._record.table import Table
from emopt._search.auto.acquisition import Merit, choose, quantile_normals
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.local import LocalSearch
from emopt._search.auto.search import ModelSearch, modelling
from emopt._search.auto.subproblem import solve_subproblem
from emopt._support.types import Array, Floats
from emopt._task.task import Task

MOST_SOLVES, LEADERS = 200, 10  # that are modelled, and how many of the best are always among them
RIM = 6.0  # standard deviations of the noise above the optimum
CAUTION = 2.0  # standard deviations of the models
LEAST_ROOM = 1e-3  # of a margin's spread, since the models are too sure of a limit without noise
CANDIDATES, DRAWS = 120, 16
SEARCH_SHARE = 0.25  # of the budget, for finding the basin


class Averaging:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._models = archive, GoalModel(archive)
        self.centre = archive.table.points[archive.best]

    def choose_solved(self) -> None:
        """Move to the solved design that the models like best."""
        archive, models, table = self._archive, self._models, self._archive.table
        nearest = archive.nearest(self.centre, models.shape)[0][: 4 * MOST_SOLVES]
        thinned = nearest[:: math.ceil(len(nearest) / MOST_SOLVES)]
        rows = np.union1d(thinned, table.ranked(archive.usable)[:LEADERS])
        models.fit(rows, self.centre)
        self._merit, self._rows = Merit.over(models, rows), rows
        (costs, margins), (cost_stds, stds) = (
            f(table.points[rows]) for f in (models.mean, models.std)
        )
        margins = margins - CAUTION * stds * ~models.equal
        unsafe = models.excess(margins).any(axis=1) | table.is_outside(rows)
        self.row = int(rows[np.lexsort((self._merit(costs + cost_stds, margins), unsafe))[0]])
        self.centre = table.points[self.row]

    def update(self) -> None:
        """Move to the models' optimum."""
        archive, models = self._archive, self._models
        self.choose_solved()
        distances = archive.distances_from(self.centre, models.shape, self._rows)
        self._trust = archive.trust(self.centre, models.shape, np.quantile(distances, 0.8) + 1e-9)
        aim = archive.snap(solve_subproblem(archive, models, self._room, self._trust, self.centre))
        if archive.is_valid(aim) and archive.chance(aim[None])[0] > 0.5:
            self.centre = aim

    def _room(self, point: Floats) -> Floats:
        """The repeats' mean must show that the limits are met, and it has its own error."""
        models = self._models
        noise = models.noise(point, quantile_normals(self._archive, models, DRAWS))[1].std(axis=0)
        least = LEAST_ROOM * models.margins(self._rows).std(axis=0)
        return CAUTION * models.std(point[None])[1][0] + 0.5 * noise + least

    def propose(self, count: int) -> list[Floats]:
        archive, models, merit, trust = self._archive, self._models, self._merit, self._trust
        steps = 2 * trust.scatter(CANDIDATES, 0.02, archive.rng) @ trust.axes
        others = [self.centre, archive.scatter(CANDIDATES // 4), archive.table.points[self._rows]]
        points = np.vstack([archive.snap(self.centre + steps), *others])
        points = archive.safest(points)[: max(models.affordable // DRAWS, CANDIDATES)]
        normals = quantile_normals(archive, models, DRAWS)
        noise = merit(*models.noise(self.centre, normals)).std()
        # A small step tells of a slope, but another discrete value tells only of itself.
        same = (points == self.centre)[:, archive.space.cells > 0].all(axis=1)
        level = merit(*models.mean(self.centre[None])) + RIM * noise * same

        def ranking(believer: GoalModel, _pending: Floats) -> Array:
            merits = merit(*believer.draw(points, normals))
            chance = (merits <= level[:, None]).mean(axis=1)
            return np.argsort(-chance * np.nan_to_num(merits.std(axis=1)), kind="stable")

        return choose(archive, models, ranking, archive.space.from_unit(points), count)


class NoisySearch(ModelSearch):
    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        self._averaging: Averaging | None = None

    def _advance(self, count: int) -> list[Floats]:
        ledger = self.table.ledger
        share = ledger.issued / ledger.budget
        if not self._averaging and share < SEARCH_SHARE * (2 if self.region else 1):
            return super()._advance(count)
        self._averaging = self._averaging or Averaging(self.archive)
        self._averaging.update()
        return self._averaging.propose(count)

    def _is_over(self, region: LocalSearch) -> bool:
        """Noise soon hides the differences that a local search goes by."""
        return super()._is_over(region) or region.idle > self.space.dim + 2

    def recommend(self) -> Floats | None:
        if not self._averaging:
            return None
        with modelling():
            self.archive.update()
            self._averaging.update()
        return self.archive.design_at(self._averaging.centre)


def smoothed_best(task: Task, table: Table) -> Floats | None:
    """The solved design that models like best, whichever method made the solves."""
    archive = Archive(task, table)
    with modelling():
        archive.update()
        if len(archive.usable) < 2:
            return table.designs[archive.best] if len(archive.usable) else None
        averaging = Averaging(archive)
        for _ in range(3):
            averaging.choose_solved()
    return table.designs[averaging.row]
