"""Searches for each task's best value again: `python -m benchmarks.mixed.verify [TASK]...`.

Differential evolution runs once for every combination of the unordered values, and at least five
times. SLSQP then polishes the real variables of each result.
"""

import itertools
import sys

import numpy as np
import pygmo
from scipy.optimize import minimize

from benchmarks.mixed.tasks import TASKS, Task, is_unordered

POPULATION, LEAST_RUNS = 40, 5
GENERATIONS_PER_VARIABLE = {False: 15, True: 80}  # by whether an ordered variable is discrete


class Penalized:
    """A task with its unordered values fixed, as pygmo takes it."""

    def __init__(self, task: Task, fixed: dict[int, int]) -> None:
        self.task, self.fixed = task, fixed
        self.free = [j for j in range(len(task.bounds)) if j not in fixed]

    def point(self, free: np.ndarray) -> np.ndarray:
        point = np.empty(len(self.task.bounds))
        point[self.free], point[list(self.fixed)] = free, list(self.fixed.values())
        return point

    def fitness(self, free: np.ndarray) -> list[float]:
        cost, *excesses = self.task.function(**self.task.design(self.point(free)))
        violation = sum(excess for excess in excesses if excess > 0)
        return [1e9 + violation if violation else cost]

    def get_bounds(self) -> tuple[list[int], list[int]]:
        return [0] * len(self.free), [self.task.tops[j] for j in self.free]


def polished(task: Task, start: np.ndarray) -> np.ndarray:
    real = [values is None for values in task.levels]

    def point(shares: np.ndarray) -> np.ndarray:
        moved = start.copy()
        moved[real] = shares
        return moved

    def values(shares: np.ndarray) -> np.ndarray:
        return np.array(task.function(**task.design(point(shares))))

    found = minimize(
        lambda shares: values(shares)[0] / abs(task.best_known),
        start[real],
        method="SLSQP",
        bounds=[(0, 1)] * sum(real),
        constraints={"type": "ineq", "fun": lambda shares: -1e-9 - values(shares)[1:]},
        options={"ftol": 1e-10, "maxiter": 30},
    )
    return point(found.x)


def best_of_each_run(task: Task) -> list[tuple[float, dict]]:
    unordered = [j for j, variable in enumerate(task.bounds.values()) if is_unordered(variable)]
    combinations = list(itertools.product(*(range(task.tops[j] + 1) for j in unordered)))
    runs = []
    for seed in range(max(len(combinations), LEAST_RUNS)):
        fixed = dict(zip(unordered, combinations[seed % len(combinations)], strict=True))
        problem = Penalized(task, fixed)
        discrete = any(task.levels[j] is not None for j in problem.free)
        search = pygmo.sade(GENERATIONS_PER_VARIABLE[discrete] * len(problem.free), seed=seed)
        last = pygmo.algorithm(search).evolve(pygmo.population(problem, POPULATION, seed=seed))
        start = problem.point(last.champion_x)
        point = min(start, polished(task, start), key=lambda p: problem.fitness(p[problem.free]))
        runs.append((problem.fitness(point[problem.free])[0], task.design(point)))
    return sorted(runs, key=lambda run: run[0])


if __name__ == "__main__":
    for name in sys.argv[1:] or TASKS:
        print(f"{name}: the stated best is {TASKS[name].best_known}, and the best runs found")
        for cost, design in best_of_each_run(TASKS[name])[:3]:
            print(f"  {cost:.7g} at {design}", flush=True)
