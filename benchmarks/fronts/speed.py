"""Time and memory of the search for a front.

    python -m benchmarks.fronts.speed [own-time] [large] [memory]

Nothing is kept, since times are comparable only side by side.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil
import pygmo
from pymoo.problems import get_problem

import emopt
from benchmarks.fronts.references import Penalized
from benchmarks.fronts.tasks import TASKS, Task, share, standard
from benchmarks.timing import own_time
from emopt import problems

LARGE, POPULATION = 100_000, 100
SEEDS = command.seeds(3)
# pygmo's compiled problems, with their usual sizes. Their fronts don't depend on the size.
COMPILED = {
    "zdt1": pygmo.zdt(1, 30),
    "zdt3": pygmo.zdt(3, 30),
    "dtlz2": pygmo.dtlz(2, dim=12, fdim=3),
    "dtlz7": pygmo.dtlz(7, dim=22, fdim=3),
}


def thinking() -> list[dict]:
    task, rows = standard("dtlz2", n_var=10, n_obj=3), []
    rng = np.random.default_rng(SEEDS[0])
    for history, solves in [(0, 100), (0, 500), (1000, 50), (10_000, 50), (100_000, 50)]:
        designs = rng.random((history, 10))
        designs[:, 2:] = 0.5 + (designs[:, 2:] - 0.5) * rng.random((history, 1)) ** 2
        costs = get_problem("dtlz2", n_var=10, n_obj=3).evaluate(designs) if history else designs
        names = [*(f"x[{j}]" for j in range(10)), *task.minimize]
        known = [dict(zip(names, row, strict=True)) for row in np.hstack([designs, costs]).tolist()]
        search = partial(
            emopt.pareto,
            bounds=task.bounds,
            minimize=task.minimize,
            known=known or None,
            max_evals=solves,
            rng=SEEDS[0],
        )
        rows.append({"dtlz2, known solves": history} | own_time(search, task.solve))
    return rows


def ours(name: str, seed: int, solves: int = LARGE) -> np.ndarray:
    """The motor is compiled. emopt has no compiled form of the others, and calls pymoo's NumPy."""
    task = TASKS[name]
    if name in COMPILED:
        dim = pygmo.problem(COMPILED[name]).get_nx()
        problem = get_problem(name, n_var=dim, **({"n_obj": 3} if task.n_objectives == 3 else {}))
        result = emopt.pareto(
            lambda designs: dict(zip(task.minimize, problem.evaluate(designs).T, strict=True)),
            [(0, 1)] * dim,
            minimize=task.minimize,
            vectorized=True,
            max_evals=solves,
            rng=seed,
        )
    else:
        result = problems.get(name).solve(max_evals=solves, rng=seed)
    return task.costs(result.front).T


def nsga2(problem: Any, seed: int) -> np.ndarray:
    """The costs of the last population, which is what pygmo returns."""
    first = pygmo.population(problem, POPULATION, seed=seed)
    search = pygmo.nsga2(LARGE // POPULATION - 1, m=1 / first.problem.get_nx(), seed=seed)
    return pygmo.algorithm(search).evolve(first).get_f()


def every_cost(problem: Any, seed: int) -> list[np.ndarray]:
    """Of all solves of the same run. Python records them, so this one isn't timed."""
    inner, costs = pygmo.problem(problem), []

    class Recorded:
        def fitness(self, x: np.ndarray) -> np.ndarray:
            costs.append(inner.fitness(x))
            return costs[-1]

        def get_bounds(self) -> Any:
            return inner.get_bounds()

        def get_nobj(self) -> int:
            return inner.get_nobj()

    nsga2(Recorded(), seed)
    return costs


def timed(run: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return run(*arguments), 1e6 * (time.process_time() - start) / LARGE


def side_by_side(task: Task, seed: int) -> dict[str, float]:
    """pygmo can't call the compiled motor, so its time there is that on ZDT1 of the same size."""
    compiled = COMPILED.get(task.name) or pygmo.zdt(1, len(task.bounds))
    front, our_time = timed(ours, task.name, seed)
    last, their_time = timed(nsga2, compiled, seed)
    if task.name not in COMPILED:
        last = nsga2(Penalized(task), seed)
    every = every_cost(COMPILED.get(task.name) or Penalized(task), seed)
    return {
        "share, auto": share(task, front),
        "nsga2, all solves": share(task, every),
        "nsga2, last population": share(task, last),
        "µs per solve, auto": our_time,
        "µs per solve, nsga2": their_time,
    }


def large() -> list[dict]:
    rows = []
    for name in ["wheel-motor-2", *COMPILED]:
        runs = [side_by_side(TASKS[name], seed) for seed in SEEDS]
        medians = {title: np.median([run[title] for run in runs]) for title in runs[0]}
        cells = {title: f"{m:.{1 if 'µs' in title else 4}f}" for title, m in medians.items()}
        rows.append({f"{LARGE} solves": name} | cells)
    return rows


def growth(solves: int) -> int:
    """The bytes by which the process has grown, while it holds the result and its front."""
    motor, process = problems.get("wheel-motor-2"), psutil.Process()
    motor.solve(max_evals=5000, rng=SEEDS[0])  # loads the modules
    before = process.memory_info().rss
    result = motor.solve(max_evals=solves, rng=SEEDS[0])
    assert len(result.front) > 0
    return process.memory_info().rss - before


def memory() -> list[dict]:
    counts = [LARGE, 2 * LARGE, 4 * LARGE, 8 * LARGE]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        sizes = pool.map(growth, counts, chunksize=1)
    return [
        {"wheel-motor-2, solves": n, "MB": round(size / 1e6), "bytes per solve": size // n}
        for n, size in zip(counts, sizes, strict=True)
    ]


PARTS = {"own-time": thinking, "large": large, "memory": memory}

if __name__ == "__main__":
    command.run_parts(__doc__, PARTS)
