"""`auto` and its peers, behind one interface: each spends a run until it is over.

Peers get each constraint as a number, and each ordered catalogue as a whole number that counts its
values. Asking again for a design costs them nothing.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import emopt
from benchmarks.mixed.tasks import Task, is_unordered

CALLS_PER_SOLVE = 3  # a peer that asks for more is going round in circles


class Run:
    """Counts solves until one reaches the task's target."""

    def __init__(self, task: Task, budget: int) -> None:
        self.task, self.budget, self.best, self.needed = task, budget, math.inf, math.inf
        self._seen: dict[tuple, Sequence[float]] = {}
        self._calls = 0

    @property
    def is_over(self) -> bool:
        circling = self._calls >= CALLS_PER_SOLVE * self.budget
        return circling or len(self._seen) >= min(self.needed, self.budget)

    def solve(self, design: dict[str, Any]) -> Sequence[float]:
        key, counts = tuple(design.values()), not self.is_over
        self._calls += 1
        cost, *excesses = values = self._seen[key] = self.task.function(**design)
        if counts and max(excesses) <= 0:
            self.best = min(self.best, cost)
            if cost <= self.task.target:
                self.needed = len(self._seen)
        return values


def auto(run: Run, seed: int) -> None:
    names = ["cost", *(f"g{i + 1}" for i in range(run.task.n_constraints))]
    emopt.minimize(
        lambda **design: dict(zip(names, run.solve(design), strict=True)),
        run.task.bounds,
        objective="cost",
        constraints=[f"{name} <= 0" for name in names[1:]],
        target=run.task.target,
        max_evals=run.budget,
        rng=seed,
    )


def ask_optuna(run: Run, sampler: str, **settings: Any) -> None:
    import optuna

    def suggest(trial, name: str, top: int, values: Sequence[Any] | None) -> float:
        if values is None:
            return trial.suggest_float(name, 0, 1)
        if is_unordered(run.task.bounds[name]):
            return trial.suggest_categorical(name, range(top + 1))
        return trial.suggest_int(name, 0, top)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(**settings))
    while not run.is_over:
        trial, variables = (
            study.ask(),
            zip(run.task.bounds, run.task.tops, run.task.levels, strict=True),
        )
        cost, *excesses = run.solve(run.task.design([suggest(trial, *each) for each in variables]))
        for i, excess in enumerate(excesses):
            trial.set_constraint(f"g{i}", float(excess))
        study.tell(trial, cost)


def optuna_tpe(run: Run, seed: int) -> None:
    ask_optuna(run, "TPESampler", seed=seed, multivariate=True)


def optuna_gp(run: Run, seed: int) -> None:
    ask_optuna(run, "GPSampler", seed=seed, deterministic_objective=True)


def nomad(run: Run, seed: int) -> None:
    """From a Latin hypercube, with a progressive barrier, and again whenever it converges.

    NOMAD 4 has no unordered variables, so those are whole numbers too.
    """
    import PyNomad

    task, rng, dim = run.task, np.random.default_rng(seed), len(run.task.bounds)

    def blackbox(point) -> int:
        values = run.solve(task.design([point.get_coord(j) for j in range(dim)]))
        point.setBBO(" ".join(repr(float(value)) for value in values).encode())
        return 1

    def is_over(_best) -> bool:
        return run.is_over

    PyNomad.setCustomMegaIterEndCallback(is_over)
    while not run.is_over:
        settings = [
            f"DIMENSION {dim}",
            f"BB_INPUT_TYPE ({' '.join('R' if each is None else 'I' for each in task.levels)})",
            "BB_OUTPUT_TYPE OBJ" + " PB" * task.n_constraints,
            f"LH_SEARCH {2 * (dim + 1)} 0",
            f"MIN_FRAME_SIZE ({' '.join('1e-4' if each is None else '1' for each in task.levels)})",
            f"MAX_BB_EVAL {run.budget}",
            f"SEED {rng.integers(1, 10_000)}",
            "DISPLAY_DEGREE 0",
        ]
        PyNomad.optimize(blackbox, [], [0] * dim, task.tops, settings)


class Solver(NamedTuple):
    search: Callable[[Run, int], None]
    packages: tuple[str, ...]
    budget: int = 300
    seeds: int = 5

    def outcome(self, task: Task, seed: int) -> tuple[float, float]:
        """The solves to the target or infinity, and the best feasible cost."""
        run = Run(task, self.budget)
        with warnings.catch_warnings(action="ignore"):
            self.search(run, seed)
        return run.needed, float(run.best)


AUTO = Solver(auto, ("emopt",), seeds=15)
PEERS = {
    "optuna-tpe": Solver(optuna_tpe, ("optuna",)),
    "nomad": Solver(nomad, ("PyNomadBBO",)),
    "optuna-gp": Solver(optuna_gp, ("optuna", "torch"), budget=100, seeds=1),  # it thinks long
}
