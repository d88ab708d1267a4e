"""Checks `result.model` against fresh solves: error bars, sensitivities and a shadow price.

python -m benchmarks.model [coverage | sensitivities | price]... [--seeds N]
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import emopt
from benchmarks import prior, store
from benchmarks.curves import held_out, tasks

CURVES = tasks.TUNING | held_out.HELD_OUT
FRESH, NEAR = 100, 0.05  # solves in each region, and the share of each range about the result
COVERED = [
    *("wheel-motor", "team22", "team22-8", "lc-ladder", "team35", "torque-ripple"),
    *("sidelobes", "cage-fit", "wireless-link", "absorber"),
]
# Beside the Yagi, each problem gets three variables that its function never sees.
RANKED = {
    "yagi": "min(forward)",
    "wheel-motor": "Mtot",
    "team22": "energy",
    "team22-8": "energy",
    "lc-ladder": "mean(abs(s11))",
    "torque-ripple": "ptp(torque)",
}


def study(name: str) -> tuple[Callable[[np.ndarray], Any], list[Any], dict[str, Any]]:
    """The function, its bounds and a goal to minimize."""
    if name in CURVES:
        task = CURVES[name]
        return (
            task.solve,
            list(task.bounds),
            {"objective": task.objective, "constraints": task.constraints},
        )
    problem = emopt.problems.get(name)
    goal = {"objective": "-eta" if problem.maximize else problem.objective}
    if problem.valid:
        goal["valid"] = lambda x: problem.valid(**dict(zip(problem.bounds, x, strict=False)))
    return (
        problem.evaluate,
        list(problem.bounds.values()),
        goal | {"constraints": problem.constraints},
    )


def coverage(name: str, seed: int) -> list[float]:
    """The shares of fresh values inside the 95 % intervals: near the result, and in the box."""
    solve, bounds, goal = study(name)
    result = emopt.minimize(solve, bounds, max_evals=max(60, 12 * len(bounds)), rng=seed, **goal)
    (lower, upper), rng, shares = np.transpose(bounds), np.random.default_rng(seed), []
    reach = NEAR * (upper - lower)
    for box in (np.clip([result.x - reach, result.x + reach], lower, upper), (lower, upper)):
        designs = [x for x in rng.uniform(*box, (FRESH, len(bounds))) if goal.get("valid", len)(x)]
        fresh, (mean, std) = list(map(solve, designs)), result.model.predict(designs, True)
        errors = {k: np.abs(mean[k] - [each[k] for each in fresh]) for k in result.model.accuracy}
        shares.append(np.mean([np.mean((e <= 1.96 * std[k])[e == e]) for k, e in errors.items()]))
    return shares


def sensitivities(name: str, seed: int) -> list[float]:
    """How many idle variables are in the top three, and the share of variables that are NaN."""
    if name == "yagi":  # The driven element moves the gain by 0.03 dB over its range.
        with tempfile.TemporaryDirectory() as folder:
            task, idle = prior.yagi(Path(folder)), ["driven"]
            result = emopt.maximize(task.fine, task.bounds, max_evals=100, rng=seed, **task.goal)
    else:
        solve, bounds, goal = study(name)
        count, idle = len(bounds), [f"x[{len(bounds) + k}]" for k in range(3)]
        goal |= {"max_evals": 8 * (count + 3), "rng": seed}
        result = emopt.minimize(lambda x: solve(x[:count]), bounds + [(1, 2)] * 3, **goal)
    shares = result.model.sensitivities(RANKED[name])
    top = [variable for variable, share in shares.items() if share > 0][:3]
    return [len(set(top) & set(idle)), float(np.isnan(list(shares.values())).mean())]


def price(name: str, seed: int) -> list[float]:
    """Points of efficiency per kilogram."""
    result = emopt.problems.get(name).solve(max_evals=60, rng=seed)
    return [100 * result.model.shadow_prices()["Mtot <= 15"]]


def spread(values: np.ndarray, form: str) -> str:
    return f"{values.mean():{form}} ({values.min():{form}} to {values.max():{form}})"


PARTS = {
    "coverage": (coverage, COVERED, {"near the result": ".0%", "in the whole box": ".0%"}),
    "sensitivities": (sensitivities, RANKED, {"idle in the top three": ".1f", "NaN": ".0%"}),
    "price": (price, ["wheel-motor"], {"Mtot <= 15": ".4f"}),
}


def main() -> None:
    options = command.parse(__doc__, {"every": PARTS}, [], 10)
    warnings.simplefilter("ignore")
    for run, names, columns in map(PARTS.get, options.names):
        key, rows = (store.code(run, study), store.versions("emopt")), []
        for name in names:
            entry = partial("model/{}-{}-{}".format, run.__name__, name)
            jobs = [(store.Entry(entry(s), key), partial(run, name, s)) for s in options.seeds]
            pairs = zip(columns.items(), np.transpose(options.runs("auto", jobs)), strict=True)
            rows.append({"problem": name} | {title: spread(v, form) for (title, form), v in pairs})
        command.show(rows)


if __name__ == "__main__":
    main()
