"""Counts the solves that a fine study needs: cold, after a coarse one, and after a misleading one.

    python -m benchmarks.prior [TASK]... [--seeds N]

The misleading prior is the coarse study with its variables in the reverse order and direction.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import math
import tempfile
import tomllib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import emopt
from benchmarks import store

EXAMPLES = Path(__file__).parents[1] / "examples"


@dataclass
class Task:
    coarse: Callable[..., Any]
    fine: Callable[..., Any]
    bounds: dict[str, tuple[float, float]]
    goal: dict[str, Any]
    maximize: bool
    target: float
    budget: int  # of each study


def pole_shoe(_: Path) -> Task:
    """Every element is divided in four. The target is 1e-4 below the fine mesh's best known."""
    coarse, fine = (emopt.problems.get("pole-shoe", refinement=n) for n in (1, 2))
    goal = {"objective": fine.objective, "constraints": fine.constraints}
    return Task(coarse.function, fine.function, fine.bounds, goal, True, 0.9999 * 1.04922, 150)


def example(name: str, folder: Path, edits: dict[str, str], target: float, budget: int) -> Task:
    """A study file's job, and a copy of it whose files have these edits."""
    study = tomllib.loads((EXAMPLES / name / "study.toml").read_text())
    for file in (*study["command"].get("files", ()), *study["command"]["templates"]):
        text = (EXAMPLES / name / file).read_text()
        for old, new in edits.items():
            text = text.replace(old, new)
        (folder / file).write_text(text)
    shared = {
        "outputs": study["outputs"],
        "define": study.get("define"),
        "folder": folder / "solves",
    }
    coarse, fine = (
        emopt.Command(**study["command"], **shared, base=base) for base in (folder, EXAMPLES / name)
    )
    goal = {"objective": study.get("maximize") or study["minimize"]}
    goal["constraints"] = study.get("constraints", ())
    return Task(coarse, fine, study["variables"], goal, "maximize" in study, target, budget)


def team25(folder: Path) -> Task:
    """The coarse elements are 2.5 times as long."""
    return example("team25", folder, {"refinement = 1 ": "refinement = 0.4 "}, 1.5e-4, 100)


def yagi(folder: Path) -> Task:
    """Each rod has 5 segments instead of 11."""
    edits = {f"GW {k} 11 ": f"GW {k} 5 " for k in range(1, 7)} | {"EX 0 2 6": "EX 0 2 3"}
    return example("yagi", folder, edits, 11.85, 150)


def wheel_motor(_: Path) -> Task:
    """It has no mesh. Its "coarse" model has each variable and each output off by up to 5 %."""
    problem, rng = emopt.problems.get("wheel-motor"), np.random.default_rng(0)
    shifts, scales = rng.uniform(0.95, 1.05, 5), rng.uniform(0.95, 1.05, 20)

    def coarse(**design: float) -> dict[str, float]:
        outputs = problem.evaluate(shifts * list(design.values()))
        return {name: k * value for (name, value), k in zip(outputs.items(), scales, strict=False)}

    goal = {"objective": problem.objective, "constraints": problem.constraints}
    return Task(coarse, lambda **x: problem.evaluate(x), problem.bounds, goal, True, 0.95315, 60)


TASKS = {"pole-shoe": pole_shoe, "team25": team25, "yagi": yagi, "wheel-motor": wheel_motor}
STARTS = "cold", "coarse prior", "misleading prior"


def misleading(history: Any, bounds: dict[str, tuple[float, float]]) -> list[dict[str, Any]]:
    lower, upper = np.transpose(list(bounds.values()))
    designs = upper - (upper - lower) * ((history.x - lower) / (upper - lower))[:, ::-1]
    pairs = zip(history, np.clip(designs, lower, upper).tolist(), strict=True)
    return [row | dict(zip(bounds, design, strict=True)) for row, design in pairs]


def run(name: str, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        task = TASKS[name](Path(folder))
        search = emopt.maximize if task.maximize else emopt.minimize
        search = partial(search, bounds=task.bounds, max_evals=task.budget, **task.goal)
        coarse = search(task.coarse, rng=seed + 500)
        priors = None, coarse, misleading(coarse.history, task.bounds)
        results = [search(task.fine, prior=prior, target=task.target, rng=seed) for prior in priors]
    return [result.nfev if "target" in result.message else math.inf for result in results]


def main() -> None:
    options, rows = command.parse(__doc__, {"every": TASKS}, [], 5), []
    for name in options.names:
        key = store.code(run, misleading, example, TASKS[name]), store.versions("emopt")
        jobs = [
            (store.Entry(f"prior/{name}-{s}", key), partial(run, name, s)) for s in options.seeds
        ]
        row = {"problem": name}
        for start, counts in zip(STARTS, np.transpose(options.runs("auto", jobs)), strict=True):
            row[start] = f"{np.median(counts):.0f} ({', '.join(f'{n:.0f}' for n in counts)})"
        rows.append(row)
    command.show(rows)


if __name__ == "__main__":
    main()
