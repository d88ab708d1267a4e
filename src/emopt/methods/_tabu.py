"""Tabu searches, after Ho et al. (2008)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from emopt._core import robust_tabu, tabu
from emopt._core.search import Search
from emopt._record.table import Table
from emopt._search.study import Proposer
from emopt._support import checks
from emopt._task.task import Task
from emopt.methods._base import Method, loop_over

# With tolerances, expected fitness is taken within this many standard deviations of a design.
TOLERANCE_REACH = 2.0
# A neighbour counts as a perturbed copy only within this share of a step on each exact variable.
EXACT_REACH = 0.1


@dataclass(frozen=True, kw_only=True)
class _Walk(Method):
    n_neighbours: int = 16
    tenure: int = 10
    tabu_radius: float = 0.01
    stall: int = 5

    def __post_init__(self) -> None:
        self._count("n_neighbours", 2, 100_000)
        self._count("tenure", 0)
        self._count("stall", 1)
        self._amount("tabu_radius")


@dataclass(frozen=True, kw_only=True)
class Tabu(_Walk):
    """Continuous tabu search with aspiration, diversification and intensification."""

    name = "tabu"

    max_step: float = 0.5
    min_step: float = 0.005

    def __post_init__(self) -> None:
        super().__post_init__()
        self._amount("max_step", 0, 1)
        self._amount("min_step", 0, self.max_step)
        checks.positive("min_step", self.min_step)

    def _search(self, task: Task) -> Search:
        return self._build(tabu.Tabu, task)


@dataclass(frozen=True, kw_only=True)
class RobustTabu(_Walk):
    """Tabu search for robust optima that estimates only each cycle's best (Ho et al., 2008)."""

    name = "robust-tabu"
    _every_neighbour: ClassVar[bool] = False

    sigma: float = 0.1
    radius: float = 0.1
    n_samples: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in ("sigma", "radius"):
            self._amount(option)
            checks.positive(option, getattr(self, option))
        if self.n_samples is not None:
            self._count("n_samples", 1)

    def _start(self, task: Task, table: Table) -> Proposer:
        return loop_over(self._search(task), task, table)

    def _needs_every_solve(self, task: Task) -> bool:
        return True

    def _search(self, task: Task) -> Search:
        step = spread = self.sigma * (task.space.upper - task.space.lower)
        deviations = self.radius / self.sigma
        reach = deviations * step
        tolerances = task.tolerances
        if tolerances:
            spread = tolerances.deviations_in_box
            deviations = max(TOLERANCE_REACH, ndtri(tolerances.min_yield or 0.5))
            deviations *= math.sqrt(max(1, np.count_nonzero(spread) / 2))
            reach = np.where(spread > 0, deviations * spread, EXACT_REACH * step)
        samples = self.n_samples or self.n_neighbours // 2
        return self._build(
            robust_tabu.RobustTabu,
            task,
            step=step,
            spread=spread,
            reach=reach,
            reach_in_deviations=deviations,
            n_samples=samples,
            every_neighbour=self._every_neighbour,
            guard_constraints=bool(tolerances and tolerances.min_yield),
            capacity=max(self.n_neighbours, samples * self.n_neighbours**self._every_neighbour),
        )


@dataclass(frozen=True, kw_only=True)
class ConventionalRobustTabu(RobustTabu):
    """The baseline of Ho et al. (2008), which estimates every neighbour's expected fitness."""

    name = "conventional-robust-tabu"
    _every_neighbour = True
