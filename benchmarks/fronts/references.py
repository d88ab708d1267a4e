"""Makes the reference fronts, and writes their few numbers to references.json.

    python -m benchmarks.fronts.references [TASK]...

Where the best designs are known, the front is a fine grid of them. Otherwise SLSQP polishes the
result of NSGA-II, and then designs between neighbours fill the gaps. A finite front lacks a little
of the true hypervolume, so a share can exceed 1 by about 0.001.
"""

import json
import sys
from collections.abc import Sequence

import moocore
import numpy as np
import pygmo
from pymoo.problems import get_problem
from scipy.optimize import minimize
from scipy.spatial import KDTree

from benchmarks.fronts.tasks import (
    REFERENCES,
    TASKS,
    Outputs,
    Reference,
    Task,
    field_errors,
    hypervolume,
)

POPULATION, GENERATIONS = 100, 200
INSIDE = 1e-9  # the margin that SLSQP keeps, so that its designs are feasible
TEAM35_UNIFORM = [8.9293, 8.8389, 8.6905, 8.4041, 8.1140, 7.4986, 7.2552, 6.0005, 5, 5]


def grid(points: int, free: int, rest: Sequence[float]) -> np.ndarray:
    axes = np.meshgrid(*[np.linspace(0, 1, points)] * free)
    return np.column_stack([*map(np.ravel, axes), np.tile(rest, (points**free, 1))])


def analytic(name: str) -> np.ndarray | None:
    """The costs on a fine grid of the designs that hold the front."""
    if name in ("zdt1", "zdt3"):
        return get_problem(name, n_var=6).evaluate(grid(100_000, 1, [0] * 5))
    if name in ("dtlz2", "dtlz7"):
        rest = [0.5 if name == "dtlz2" else 0] * 4
        return get_problem(name, n_var=6, n_obj=3).evaluate(grid(1000, 2, rest))
    return None


class Penalized:
    """pygmo's view of a task, in the unit cube. Its NSGA-II takes constraints only as a penalty."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.lower, self.upper = np.transpose(task.bounds)

    def solve(self, point: np.ndarray) -> Outputs:
        return self.task.solve(self.lower + np.clip(point, 0, 1) * (self.upper - self.lower))

    def fitness(self, point: np.ndarray) -> np.ndarray:
        outputs = self.solve(point)
        violation = np.sum(np.maximum(-self.task.margins(outputs), 0))
        if violation == 0:
            return self.task.costs(outputs)
        return np.full(self.task.n_objectives, 1e6 + np.nan_to_num(violation, nan=1e6))

    def get_bounds(self) -> tuple[list[int], list[int]]:
        return [0] * len(self.lower), [1] * len(self.lower)

    def get_nobj(self) -> int:
        return self.task.n_objectives


class Search(Penalized):
    """The feasible designs that no other beats."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.points = np.empty((0, len(self.lower)))
        self.costs = np.empty((0, task.n_objectives))

    def add(self, points: Sequence[np.ndarray]) -> None:
        found = [(point, self.task.feasible_costs([self.solve(point)])) for point in points]
        points = np.vstack([self.points, *(point for point, costs in found if len(costs))])
        costs = np.vstack([self.costs, *(costs for _, costs in found)])
        # Rounding drops designs that gain only noise in one cost, which would move the nadir.
        keep = moocore.is_nondominated(np.round(costs / np.ptp(costs, axis=0), 6))
        self.points, self.costs = points[keep], costs[keep]

    def polish(self, start: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Lowers all scaled costs by the same amount, or else their weighted sum."""
        task, span = self.task, np.ptp(self.costs, axis=0)
        base = task.costs(self.solve(start))

        def slack(z: np.ndarray) -> np.ndarray:
            outputs = self.solve(z[:-1])
            rise = (task.costs(outputs) - base) / span
            if weights is not None:
                rise = rise @ weights
            elif task.name == "team35-2":  # the largest error has kinks, and its pieces have none
                rise = np.append((field_errors(outputs) - base[0]) / span[0], rise[1])
            return np.append(z[-1] - rise, task.margins(outputs) - INSIDE)

        return minimize(
            lambda z: z[-1],
            np.append(start, 0),
            jac=lambda z: np.eye(len(z))[-1],
            method="SLSQP",
            bounds=[(0, 1)] * len(start) + [(None, None)],
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-10, "maxiter": 60},
        ).x[:-1]

    def between_neighbours(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """New designs, mostly where the front is sparse."""
        scaled = self.costs / np.ptp(self.costs, axis=0)
        distances, near = KDTree(scaled).query(scaled, 4 * scaled.shape[1])
        chance = distances.ravel() ** scaled.shape[1]
        first, rank = np.divmod(
            rng.choice(chance.size, count, p=chance / chance.sum()), len(near.T)
        )
        a, b = self.points[first], self.points[near[first, rank]]
        return np.clip(a + rng.uniform(-0.25, 1.25, (count, 1)) * (b - a), 0, 1)


def searched(task: Task) -> np.ndarray:
    search, rng = Search(task), np.random.default_rng(0)
    if task.name == "team35-2":  # NSGA-II does not come near its front
        search.add(np.linspace(0, np.subtract(TEAM35_UNIFORM, 5) / 45, POPULATION))
    else:
        nsga2 = pygmo.nsga2(GENERATIONS, m=1 / len(task.bounds), seed=0)
        search.add(
            pygmo.algorithm(nsga2).evolve(pygmo.population(search, POPULATION, seed=0)).get_x()
        )
        for weights in np.eye(task.n_objectives) + 1e-4:
            starts = [
                search.points[np.argmin(search.costs @ weights)],
                *rng.random((10, len(task.bounds))),
            ]
            search.add([search.polish(start, weights) for start in starts])
    search.add([search.polish(point) for point in search.points])
    for _ in range(2):
        search.add([search.polish(point) for point in search.between_neighbours(100, rng)])
    for _ in range(5 if task.n_objectives == 2 else 20):
        search.add(search.between_neighbours(2000, rng))
    return search.costs


def make(task: Task) -> Reference:
    costs = analytic(task.name)
    front = searched(task) if costs is None else moocore.filter_dominated(np.round(costs, 12))
    ideal, nadir = ([float(f"{v:.7g}") for v in end] for end in (front.min(0), front.max(0)))
    made = Reference(ideal, nadir, round(hypervolume(front, ideal, nadir), 5))
    print(f"{task.name}: {len(front)} points, {made}", flush=True)
    return made


def main() -> None:
    known = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    for name in sys.argv[1:] or TASKS:
        known[name] = make(TASKS[name])._asdict()
        lines = [f'  "{name}": {json.dumps(known[name])}' for name in TASKS if name in known]
        REFERENCES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
