"""Compares `auto` with pymoo's NSGA-II on the motor of examples/ipm-motor, on its coarse mesh.

    python -m benchmarks.ipm [--only SOLVER...] [--seeds N]

The score is the hypervolume in the objectives' own units: N·m of mean torque times percentage
points of ripple. A run of NSGA-II takes about three minutes.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import importlib
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import scipy.optimize
from scipy.stats import qmc

import emopt
from benchmarks import store

sys.path.insert(0, str(Path(__file__).parents[1] / "examples" / "ipm-motor"))
import machine

MODEL = "machine", "geometry", "meshing", "ties", "field", "materials"
LOWER, UPPER = np.transpose(list(machine.BOUNDS.values()))
SOLVES = {"auto": 150, "nsga2": 1000}
POPULATION, OFFSPRING = 40, 10  # as in pymoo's own guide
SLACK = 1e-6  # a repaired design is this far inside the rules, so rounding cannot break one
# The torque and ripple of the second reference point: the worst of `check.py --designs 20`.
POOR = 238.0, 32.2

Solves = list[dict[str, float]]  # each has a design, and its mean torque and ripple


def solve(solves: Solves, **design: float) -> dict[str, Any]:
    solves.append(design | {"mean": math.nan, "ripple": math.nan})
    outputs = machine.solve(mesh="coarse", **design)
    torque = outputs["torque"]
    solves[-1].update(mean=torque.mean(), ripple=100 * np.ptp(torque) / torque.mean())
    return outputs


def auto(seed: int, budget: int) -> Solves:
    solves: Solves = []
    emopt.pareto(
        partial(solve, solves),
        machine.BOUNDS,
        maximize="mean(torque)",
        minimize="100 * ptp(torque) / mean(torque)",
        constraints=machine.RULES,
        max_evals=budget,
        rng=seed,
    )
    return solves


def design_at(point: np.ndarray) -> dict[str, float]:
    return dict(zip(machine.BOUNDS, (LOWER + point * (UPPER - LOWER)).tolist(), strict=True))


def margins(point: np.ndarray) -> np.ndarray:
    """Of the rules, which happen to be valid Python."""
    names = design_at(point) | {"hypot": math.hypot, "pi": math.pi}
    sides = [r.split("<=") if "<=" in r else r.split(">=")[::-1] for r in machine.RULES]
    return np.array([eval(f"({high}) - ({low})", names) for low, high in sides])


def repaired(point: np.ndarray) -> np.ndarray:
    """The nearest point of the unit cube that meets the rules."""
    if margins(point).min() >= 0:
        return point
    return scipy.optimize.minimize(
        lambda x: ((x - point) @ (x - point), 2 * (x - point)),
        point,
        method="SLSQP",
        jac=True,
        bounds=[(0, 1)] * len(point),
        constraints={"type": "ineq", "fun": lambda x: margins(x) - SLACK},
        tol=1e-10,
    ).x.clip(0, 1)


def nsga2(seed: int, budget: int) -> Solves:
    """Its first population meets the rules, and each child is repaired before its solve."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    solves: Solves = []

    class Motor(ElementwiseProblem):
        def _evaluate(self, point, out, *_args, **_keywords) -> None:
            solve(solves, **design_at(point))
            out["F"] = [-solves[-1]["mean"], solves[-1]["ripple"]]

    class Nearest(Repair):
        def _do(self, _problem, points, **_keywords) -> np.ndarray:
            return np.array(list(map(repaired, points)))

    spread = qmc.Sobol(len(LOWER), seed=seed).random(256)
    first = np.array([point for point in spread if margins(point).min() >= 0][:POPULATION])
    search = NSGA2(POPULATION, sampling=first, n_offsprings=OFFSPRING, repair=Nearest())
    minimize(Motor(n_var=len(LOWER), n_obj=2, xl=0, xu=1), search, ("n_eval", budget), seed=seed)
    return solves[:budget]


def job(solver: str, seed: int) -> command.Job:
    if solver == "auto":
        search, key = auto, (store.code(auto), store.versions("emopt"))
    else:
        statement = store.code(nsga2, repaired, margins, design_at), POPULATION, OFFSPRING, SLACK
        search, key = nsga2, (statement, store.versions("pymoo"))
    model = store.code(solve, *map(importlib.import_module, MODEL))
    entry = store.Entry(f"ipm/{solver}-{seed}", key, model, SOLVES[solver])
    return entry, partial(search, seed, SOLVES[solver])


def hypervolume(solves: Solves, torque: float, ripple: float) -> float:
    costs = [(-each["mean"], each["ripple"]) for each in solves if not math.isnan(each["mean"])]
    return moocore.hypervolume(costs, ref=(-torque, ripple))


def row(solver: str, runs: list[Solves], references: dict[str, Any]) -> dict[str, Any]:
    cells = {"solver": solver, "solves": len(runs[0])}
    for name, reference in references.items():
        volumes = [hypervolume(run, *reference) for run in runs]
        cells[name] = f"{np.median(volumes):.0f} ({', '.join(f'{v:.0f}' for v in volumes)})"
    cells["failed solves"] = sum(math.isnan(each["mean"]) for run in runs for each in run)
    return cells


def main() -> None:
    options, prius, rows = command.parse(__doc__, {"every": ["prius"]}, ["nsga2"], 3), [], []
    solve(prius)
    references = {
        "from the Prius": (prius[0]["mean"], prius[0]["ripple"]),
        "from a poor design": POOR,
    }
    for solver, seeds in ("auto", options.seeds), ("nsga2", command.seeds(3)):
        if runs := options.runs(solver, [job(solver, seed) for seed in seeds]):
            for count in sorted({SOLVES["auto"], SOLVES[solver]}):
                rows.append(row(solver, [run[:count] for run in runs], references))
    command.show(rows)


if __name__ == "__main__":
    main()
