"""What the gate and `make bench` measure. Only the public API is used, so any commit can run it.

As a script, this answers the gate: it reads "time NAME" or "quality NAME", and prints JSON.
"""

import json
import sys
import time
from functools import partial

import numpy as np

import emopt
from emopt import problems

BOX = [(-5, 5)] * 10
COMPILED = ["pso", "ipso", "ica", "mica", "adapt-ica", "ica2", "iica3", "tabu"]


def _compiled(method: str, problem: str, budget: int, **settings: int) -> None:
    problems.get(problem, **settings).solve(
        method, max_evals=budget, rng=0, history=False, cache=False
    )


def _with_defaults(method: str, problem: str, budget: int) -> None:
    problems.get(problem).solve(method, max_evals=budget, rng=0)


def _python(fun, budget: int, **keywords) -> None:
    emopt.minimize(fun, BOX, "pso", max_evals=budget, rng=0, **keywords)


SPEED = {
    **{name: partial(_compiled, name, "rosenbrock", 200_000, dim=20) for name in COMPILED},
    "pso, history and cache": partial(_with_defaults, "pso", "rosenbrock", 100_000),
    "robust-tabu": partial(_compiled, "robust-tabu", "five-peaks", 20_000),
    "auto, no models": partial(_compiled, "auto", "rosenbrock", 30_000),
    "auto, models": partial(_compiled, "auto", "rosenbrock", 20, dim=5),
    "team22": partial(_compiled, "pso", "team22", 200),
    "python function": partial(_python, lambda x: 1.0, 200_000),
    "python function, history": partial(_python, lambda x: x.item(0), 50_000),
    "vectorized": partial(_python, lambda x: x[:, 0], 200_000, vectorized=True),
    "named outputs": partial(_python, lambda x: {"f": x.item(0)}, 1500),
}


def _costs(method: str, problem: str, budget: int, seeds: int, **settings: float) -> list[float]:
    task = problems.get(problem, **settings)
    results = (task.solve(method, max_evals=budget, rng=seed) for seed in range(seeds))
    return [(-r.fun if task.maximize else r.fun) if r.feasible else np.inf for r in results]


def _percent_below(best: float, value: float) -> int:
    """Whole percents, so that all runs on the best peak tie.

    Otherwise their last digits would fill the ranks, and hide the runs on the wrong peak.
    """
    return int(100 * (1 - value / best))


def _highest_peak(budget: int, seeds: int) -> list[int]:
    """A search that stays in its first basin finds the highest of these in about half its runs."""
    task = problems.get("gaussian-peaks", n_peaks=8)
    return [_percent_below(1.562, task.solve(max_evals=budget, rng=s).fun) for s in range(seeds)]


def _robust_peak(budget: int, seeds: int) -> list[int]:
    """By the true expected value, from Gauss-Hermite quadrature, and not by the run's estimate."""
    task, sigma, best = problems.get("five-peaks"), 0.1, 1.1410
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    weights /= weights.sum()

    def expected(x: np.ndarray) -> float:
        grid = [[task.evaluate(x + sigma * np.array([a, b]))["f"] for a in nodes] for b in nodes]
        return weights @ grid @ weights

    results = (task.solve(tolerances=sigma, max_evals=budget, rng=s) for s in range(seeds))
    return [_percent_below(best, expected(result.x)) for result in results]


QUALITY = {
    **{
        f"{name}, {problem}": partial(_costs, name, problem, budget, 40, **settings)
        for name in [*COMPILED, "robust-tabu"]
        for problem, budget, settings in [
            ("sphere", 4000, {"dim": 8, "shift": 30}),
            ("rastrigin", 4000, {"dim": 5, "shift": 1.3}),
            ("wheel-motor", 800, {}),
        ]
    },
    "auto, rastrigin": partial(_costs, "auto", "rastrigin", 10_000, 20, dim=10, shift=1.3),
    "auto, wheel-motor": partial(_costs, "auto", "wheel-motor", 24, 12),
    "auto, gaussian-peaks": partial(_highest_peak, 120, 26),
    "auto, five-peaks with tolerances": partial(_robust_peak, 360, 44),
}


def _seconds(name: str) -> float:
    started = time.process_time()
    SPEED[name]()
    return time.process_time() - started


if __name__ == "__main__":
    for line in sys.stdin:
        kind, name = line.strip().split(" ", 1)
        print(json.dumps(_seconds(name) if kind == "time" else QUALITY[name]()), flush=True)
