"""Particle swarms, after Zhang et al. (2007)."""

from dataclasses import dataclass

from emopt._core.search import Search
from emopt._core.swarm import FlockingSwarm, Swarm
from emopt._support import checks
from emopt._task.task import Task
from emopt.methods._base import Method


@dataclass(frozen=True, kw_only=True)
class PSO(Method):
    """Particle swarm with falling inertia and a speed limit (Zhang et al., 2007, eq. 1-3)."""

    name = "pso"

    n_particles: int = 20
    inertia: float = 1.0
    final_inertia: float = 0.4
    cognitive: float = 2.0
    social: float = 2.0
    max_velocity: float = 0.5
    max_generations: int | None = None

    def __post_init__(self) -> None:
        self._count("n_particles", 2)
        for option in ("inertia", "final_inertia", "cognitive", "social"):
            self._amount(option)
        self._amount("max_velocity", 0, 1)
        checks.positive("max_velocity", self.max_velocity)
        if self.max_generations is not None:
            self._count("max_generations", 1)

    def _search(self, task: Task) -> Search:
        return self._build(Swarm, task)


@dataclass(frozen=True, kw_only=True)
class IPSO(PSO):
    """Swarm with coupled factors, recombination and an exploring flock (Zhang et al., 2007)."""

    name = "ipso"

    min_velocity: float = 0.0
    flock_size: int | None = None
    stall: int = 10
    memory: int = 10
    flock_rounds: int = 200
    patience: int | None = None
    precision: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._amount("min_velocity", 0, self.max_velocity)
        if self.flock_size is not None:
            self._count("flock_size", 1, self.n_particles - 1)
        for option in ("stall", "memory", "flock_rounds"):
            self._count(option, 1)
        if self.patience is not None:
            self._count("patience", 1)
        self._amount("precision")

    def _search(self, task: Task) -> Search:
        size = self.flock_size or self.n_particles // 2
        return self._build(FlockingSwarm, task, flock_size=size)
