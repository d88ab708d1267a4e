"""Measures `auto` on design spaces that are no plain box, and on two studies with many basins.

    python -m benchmarks.spaces [TASK | spaces | studies | all]... [--seeds N]

Each seed of a space is another instance of it. The studies are those in examples/, and need their
programs: gmsh and getdp for team25, and nec2c for yagi. They take the first five seeds.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import math
import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize

import emopt
from benchmarks import store
from benchmarks.spaces import tasks
from benchmarks.spaces.tasks import SPACES

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDIES = {"team25": (1.5e-4, 200), "yagi": (11.85, 100)}  # target and budget
STUDY_SEEDS = 5
WITH_COBYQA = "bowl, 40"


def auto(name: str, seed: int) -> dict[str, float]:
    task = SPACES[name](np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):  # the hint about a value that marks failures
        result = emopt.minimize(
            task.fun,
            task.bounds,
            target=task.target,
            max_evals=task.budget,
            rng=seed,
            **task.keywords,
        )
    if task.target is not None:
        reached = result.success and result.fun <= task.target
        return {"solves": result.nfev if reached else math.inf, "failed solves": result.nfail}
    figures = {"excess": task.truth(result.x)}
    if task.keywords.get("noisy"):
        error = result.fun - (tasks.NOISY_LEAST + figures["excess"])
        figures |= {"error of fun": error, "error / stated error": abs(error) / result.stderr}
    return figures


def cobyqa(name: str, seed: int) -> dict[str, float]:
    """From the centre of the box. Of four first radii, this did best on the tuning seeds."""
    task = SPACES[name](np.random.default_rng(seed))
    start, options = np.mean(task.bounds, axis=1), {"maxfev": task.budget, "initial_tr_radius": 0.4}
    found = optimize.minimize(task.fun, start, method="COBYQA", bounds=task.bounds, options=options)
    return {"excess": task.truth(found.x)}


def study(name: str, seed: int) -> dict[str, float]:
    target, budget = STUDIES[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(EXAMPLES / name, Path(scratch, name))
        journal = folder / "benchmark.db"
        flags = {"seed": seed, "target": target, "max-evals": budget, "journal": journal}
        line = [sys.executable, "-m", "emopt", "run", folder / "study.toml"]
        done = subprocess.run(
            [*line, *(f"--{k}={v}" for k, v in flags.items())], capture_output=True, text=True
        )
        if not journal.exists():
            sys.exit(done.stderr)
        result = emopt.load(journal)
    sign = -1 if name == "yagi" else 1
    reached = result.success and sign * result.fun <= sign * target
    return {"solves": result.nfev if reached else math.inf, "best value": result.fun}


def rows(options: command.Options, solver: str, name: str) -> list[dict[str, str]]:
    seeds, key = options.seeds, [store.versions(*["emopt"] * (solver == "auto"))]
    if name in STUDIES:
        run, seeds = study, seeds[:STUDY_SEEDS]
        key += [STUDIES[name], store.contents(EXAMPLES / name)]
    else:
        run = auto if solver == "auto" else cobyqa
        key += [store.code(tasks)]
    path = f"spaces/{solver}/{name}"
    jobs = [
        (store.Entry(f"{path}-{s}", store.code(run), key), partial(run, name, s)) for s in seeds
    ]
    runs, table = options.runs(solver, jobs), []
    for figure in runs[0] if runs else []:
        values = [each[figure] for each in runs]
        print(f"{name}, {solver}, {figure}:", *(f"{v:.4g}" for v in values), flush=True)
        spread = {"least": min(values), "median": np.median(values), "most": max(values)}
        cells = {title: f"{v:.4g}" if v < math.inf else "missed" for title, v in spread.items()}
        table.append({"task": name, "solver": solver, "figure": figure} | cells)
    return table


def main() -> None:
    options = command.parse(__doc__, {"spaces": SPACES, "studies": STUDIES}, ["COBYQA"], seeds=8)
    table = []
    for name in options.names:
        for solver in ["auto", *["COBYQA"] * (name == WITH_COBYQA)]:
            table += rows(options, solver, name)
    command.show(table)


if __name__ == "__main__":
    main()
