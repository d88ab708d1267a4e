"""`auto` and its peers, behind one interface: each spends a run until it is over.

Peers work in the unit cube, on a `Statement` of the task. Asking again for a design costs them
nothing, and neither does a design that is not valid. The task's own cost and limits judge a run.
"""

import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import emopt
from benchmarks.auto.tasks import Form, Task

SLSQP_STEP = math.sqrt(np.finfo(float).eps)  # SciPy's default, for finite differences
FIRST_STEP = 0.2  # COBYQA's first radius, and CMA-ES's first deviation

Steps = list[tuple[int, float]]  # the solves so far, at each new best feasible cost


@dataclass(frozen=True)
class Statement:
    """How a task is put to a peer."""

    form: str = "given"  # or one of the task's `forms`
    scaled: bool = False  # by the first gradients' lengths; otherwise each constraint by its bound
    penalty: float = 0  # the weight of the violation, or 0 for the peer's own constraint handling
    gain: float = 1  # multiplies a scaled cost, which lengthens SLSQP's first steps

    def __str__(self) -> str:
        penalty = [f"penalty {self.penalty:g}"] * (self.penalty > 0)
        gain = [f"gain {self.gain:g}"] * (self.gain != 1)
        return ", ".join([self.form, *["scaled"] * self.scaled, *penalty, *gain])


class RunOverError(Exception):
    pass


class Run:
    """Counts solves, and keeps the steps of the best feasible cost."""

    def __init__(self, task: Task, statement: Statement) -> None:
        self.task, self.statement, self.solves, self.steps = task, statement, 0, []
        self._form = {"given": Form(task.cost), **task.forms}[statement.form]
        self._limits = [*task.limits, *self._form.limits]
        self.lower, self.upper = np.transpose(task.bounds)
        self.dim = len(self.lower)
        self.equal = np.array([lower == upper for _, lower, upper in self._limits], bool)
        if task.clearance:
            self.equal = np.append(self.equal, False)
        self._seen: dict[bytes, np.ndarray] = {}
        self._calls = 0
        self._scales = np.ones(1 + len(self.equal))

    def solve(self, x: np.ndarray) -> dict[str, float]:
        task = self.task
        if self.solves >= task.budget or (self.steps and self.steps[-1][1] <= task.target):
            raise RunOverError
        outputs = task.solve(x)
        if not task.clearance or task.clearance(x) >= 0:
            self.solves += 1
            cost = task.cost(outputs)
            if task.is_feasible(outputs) and cost < (self.steps[-1][1] if self.steps else math.inf):
                self.steps.append((self.solves, cost))
        return outputs

    def _values(self, u: np.ndarray) -> np.ndarray:
        self._calls += 1
        if self._calls > 100 * self.task.budget:  # going round in circles
            raise RunOverError
        u = np.minimum(np.maximum(u, 0.0), 1.0)
        if (key := u.tobytes()) not in self._seen:
            x = self.lower + u * (self.upper - self.lower)
            outputs = self.solve(x)
            margins = [
                (high - outputs[name]) / (abs(high) or 1)
                if high < math.inf
                else (outputs[name] - low) / (abs(low) or 1)
                for name, low, high in self._limits
            ]
            margins += [self.task.clearance(x)] if self.task.clearance else []
            cost, margins = self._form.cost(outputs), [m if m == m else -1e3 for m in margins]
            self._seen[key] = np.array([cost if cost == cost else 1e10, *margins])
        return self._seen[key]

    def __call__(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost and the margins, which are positive inside."""
        values = self._values(u) / self._scales
        return float(values[0]), values[1:]

    def rescale(self, u: np.ndarray, step: float) -> None:
        """If the statement is scaled, gives each gradient at `u` a length of 1.

        The solves count, so a peer that starts with such differences should pass its own step.
        """
        if self.statement.scaled:
            here, steps = self._values(u), np.diag(np.where(u + step > 1, -step, step))
            lengths = np.linalg.norm([self._values(u + s) - here for s in steps], axis=0) / step
            self._scales = np.where((lengths > 0) & np.isfinite(lengths), lengths, 1)
            self._scales[0] /= self.statement.gain

    def rescale_at_centre(self) -> None:
        self.rescale(np.full(self.dim, 0.5), FIRST_STEP)

    def cost(self, u: np.ndarray) -> float:
        return self(u)[0]

    def penalised(self, u: np.ndarray) -> float:
        cost, margins = self(u)
        if not len(margins):
            return cost
        excess = np.where(self.equal, np.abs(margins), np.maximum(-margins, 0)).sum()
        return cost + self.statement.penalty * excess

    def excesses(self, u: np.ndarray) -> list[float]:
        """For peers that take only g <= 0. An equality becomes two of those."""
        margins = self(u)[1]
        return [*map(float, -margins), *map(float, margins[self.equal])]

    def constraints(self, inside: float = 0) -> list[optimize.NonlinearConstraint]:
        return [
            optimize.NonlinearConstraint(lambda u, rows=rows: self(u)[1][rows], lower, upper)
            for rows, lower, upper in ((self.equal, 0, 0), (~self.equal, inside, math.inf))
            if rows.any()
        ]


def auto(run: Run, seed: int) -> None:
    task = run.task
    limits = [
        f"{name} == {low}"
        if low == high
        else f"{name} <= {high}"
        if low < -1e300
        else f"{name} >= {low}"
        for name, low, high in task.limits
    ]
    emopt.minimize(
        run.solve,
        task.bounds,
        objective=task.objective,
        constraints=limits,
        valid=task.clearance and (lambda x: task.clearance(x) >= 0),
        max_evals=task.budget,
        rng=seed,
    )


def differential_evolution(run: Run, seed: int) -> None:
    rng = np.random.default_rng(seed)
    run.rescale_at_centre()
    cost, limits = (run.penalised, ()) if run.statement.penalty else (run.cost, run.constraints())
    while True:
        optimize.differential_evolution(
            cost, [(0, 1)] * run.dim, constraints=limits, rng=rng, tol=1e-12
        )


def dual_annealing(run: Run, seed: int) -> None:
    rng = np.random.default_rng(seed)
    run.rescale_at_centre()
    while True:
        optimize.dual_annealing(run.penalised, [(0, 1)] * run.dim, rng=rng)


def _descend(run: Run, start: np.ndarray, method: str, **options: float) -> None:
    # These methods end on a limit, up to rounding. Aiming just inside makes that feasible.
    limits, box = run.constraints(inside=1e-7), [(0, 1)] * run.dim
    optimize.minimize(
        run.cost, start, method=method, bounds=box, constraints=limits, options=options
    )


def slsqp(run: Run, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        start = rng.random(run.dim)
        run.rescale(start, SLSQP_STEP)
        _descend(run, start, "SLSQP", ftol=1e-10, maxiter=200)


def cobyqa(run: Run, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        start = rng.random(run.dim)
        if run.statement.scaled:
            # COBYQA moves a start onto a near bound, or a radius from it. Doing so first makes the
            # solves for the scales the same as its own first ones.
            on_bound = np.abs(start - 0.5) >= 0.5 - FIRST_STEP / 2
            start = np.where(on_bound, start.round(), start.clip(FIRST_STEP, 1 - FIRST_STEP))
            run.rescale(start, FIRST_STEP)
        _descend(run, start, "COBYQA", initial_tr_radius=FIRST_STEP, final_tr_radius=1e-8)


def cma_es(surrogate: bool) -> Callable[[Run, int], None]:
    def solver(run: Run, seed: int) -> None:
        import cma

        rng = np.random.default_rng(seed)
        run.rescale_at_centre()
        lagrangian = cma.ConstrainedFitnessAL(run.cost, run.excesses, logging=0, archives=False)
        native = len(run.equal) and not run.statement.penalty
        cost, callback = (lagrangian, lagrangian.update) if native else (run.penalised, None)

        def start() -> np.ndarray:
            lagrangian.reset()
            return 0.1 + 0.8 * rng.random(run.dim)

        fmin = cma.fmin_lq_surr2 if surrogate else cma.fmin2
        options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
        fmin(cost, start, FIRST_STEP, options, restarts=20, callback=callback)

    return solver


def pygmo_sade(run: Run, seed: int) -> None:
    import pygmo

    run.rescale_at_centre()
    native = len(run.equal) and not run.statement.penalty

    class Problem:
        def fitness(self, u):
            return [run.cost(u), *run.excesses(u)] if native else [run.penalised(u)]

        def get_nic(self):
            return int(len(run.equal) + run.equal.sum()) if native else 0

        def get_bounds(self):
            return [0] * run.dim, [1] * run.dim

    # The wrapper adapts its penalties between calls, so it gets one generation at a time.
    method = pygmo.sade(gen=1 if native else 10**6, ftol=0, xtol=0, memory=bool(native), seed=seed)
    if native:
        method = pygmo.cstrs_self_adaptive(iters=10**6, algo=method, seed=seed)
    pygmo.algorithm(method).evolve(pygmo.population(Problem(), 20, seed=seed))


def optuna_gp(run: Run, seed: int) -> None:
    import optuna

    def objective(trial) -> float:
        u = np.array([trial.suggest_float(f"u{j}", 0, 1) for j in range(run.dim)])
        trial.set_user_attr("excess", run.excesses(u))
        return run.cost(u)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.GPSampler(
        seed=seed,
        deterministic_objective=True,
        constraints_func=lambda trial: trial.user_attrs["excess"],
    )
    optuna.create_study(sampler=sampler).optimize(objective)


SOLVERS = {
    "auto": auto,
    "SciPy DE": differential_evolution,
    "dual_annealing": dual_annealing,
    "pygmo sade": pygmo_sade,
    "pycma": cma_es(surrogate=False),
    "lq-CMA-ES": cma_es(surrogate=True),
    "SLSQP": slsqp,
    "COBYQA": cobyqa,
    "Optuna GP": optuna_gp,
}


def steps_of(solver: str, task: Task, statement: Statement, seed: int) -> Steps:
    run = Run(task, statement)
    with contextlib.suppress(RunOverError), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](run, seed)
    return run.steps
