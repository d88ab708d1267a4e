"""Follows the trend of a rough landscape: CMA-ES, with models in place of most of its solves.

Ripples, plateaus and noise stop a local search. An evolution strategy uses only ranks, and averages
over a population, so it passes them. Each generation solves its few most promising members, and
ranks all by models that have learnt from those.
"""

import math

import numpy as np

from emopt._core.evolution import Evolution
from emopt._search.auto.acquisition import Merit, most_promising
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._support.types import Floats

FIRST_SPREAD = 0.25
FINEST_SPREAD = 1e-3  # below this, a local search is quicker
SOLVED_SHARE = 0.075  # of each generation
ELITE_SHARE = 0.1  # a member is promising if it may be among these
SPACING = 1.0  # standard deviations between the solves that are modelled
PATIENCE = 20  # solves a variable without a better design
MOST_UNSOLVED = 10  # generations in a row without a new design


class AssistedEvolution:
    def __init__(self, archive: Archive, start: int) -> None:
        self._archive, self._models, dim = archive, GoalModel(archive), archive.dim
        size = max(int(24 + 18 * math.log(dim)), 2 * archive.parallel)
        settings = {"size": size, "largest_size": size, "sigma": FIRST_SPREAD}
        seed = int(archive.rng.integers(2**63))
        self._search = Evolution(np.zeros(dim), np.ones(dim), seed, settings)
        self._search.place(archive.table.points[start])
        self._quota = self._left = math.ceil(SOLVED_SHARE * size)
        self.members: set[int] = set()
        self.best: int | None = None
        self._idle = 0

    def update(self) -> None:
        """Take in the archive's fresh solves."""
        table, fresh = self._archive.table, self._archive.fresh
        self.members.update(fresh.tolist())
        self._idle += len(fresh)
        for index in fresh[self._archive.worked(fresh)].tolist():
            if self.best is None or table.score(index) < table.score(self.best):
                self.best, self._idle = index, 0

    def propose(self, count: int) -> list[Floats]:
        """No designs once it has converged or stalled."""
        archive, models, search = self._archive, self._models, self._search
        for _ in range(MOST_UNSOLVED):
            state = search.snapshot()
            spent = state["converged"] or state["deviations"].max() < FINEST_SPREAD
            if spent or self._idle > PATIENCE * archive.dim:
                break
            rows = archive.spaced(state["mean"], state["axes"].T / state["deviations"], SPACING)
            models.fit(rows, state["mean"])
            merit = Merit.over(models, rows)
            points = archive.snap(search.ask())
            if self._left <= 0:
                search.tell(merit(*models.mean(points)), archive.chance(points) < 0.5)
                self._left = self._quota
                if search.snapshot()["converged"]:
                    break
                points = archive.snap(search.ask())
            level = float(np.quantile(merit(*models.mean(points)), ELITE_SHARE))
            designs = most_promising(archive, models, merit, level, archive.safest(points), count)[
                0
            ]
            self._left -= len(designs) or self._quota
            if designs:
                return designs
        return []
