"""Compares `auto` with its peers by the solves that they need. `make peers` installs those.

    python -m benchmarks.auto [designs] [constrained] [batches] [bbob] [wide] [large] [--only ...]

Two parts run only if named. `plot` draws docs/images/auto-convergence.png, and `tune` ranks the
statements that each peer could be given.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import store
from benchmarks.auto import solvers
from benchmarks.auto.constrained import CONSTRAINED
from benchmarks.auto.solvers import Statement, Steps
from benchmarks.auto.statements import candidates, statement_for
from benchmarks.auto.tasks import ELECTROMAGNETIC, Task, bbob, share_of_targets
from benchmarks.command import Options
from emopt import problems

FIRST_INSTANCE = 11  # lower BBOB instances are for tuning
PEERS = ["SciPy DE", "pygmo sade", "pycma", "lq-CMA-ES", "SLSQP", "COBYQA"]
DESIGN_PEERS = [*PEERS, "dual_annealing", "Optuna GP"]
CONSTRAINED_PEERS = ["SLSQP", "COBYQA"]
OPTUNA = {"wheel-motor": (9, 100)}  # it thinks long: seeds and budget
PACKAGES = {
    "auto": ["emopt"],
    "pygmo sade": ["pygmo"],
    "pycma": ["cma"],
    "lq-CMA-ES": ["cma"],
    "Optuna GP": ["optuna", "torch"],
}
PLOT = Path(__file__).parents[2] / "docs" / "images" / "auto-convergence.png"


class Job(NamedTuple):
    name: str
    make: Callable[[], Task]
    statement: Statement
    seed: int

    def run(self, solver: str) -> Steps:
        return solvers.steps_of(solver, self.make(), self.statement, self.seed)


class Trial(NamedTuple):
    """How a statement did on the tuning seeds."""

    solves: int
    final_cost: float
    statement: Statement


@cache
def task_key(make: Callable[[], Task]) -> object:
    task = make()

    def values(x: np.ndarray) -> list[float]:
        outputs = task.solve(x)
        forms = [form.cost(outputs) for form in task.forms.values()]
        clearance = task.clearance(x) if task.clearance else 0
        return [task.cost(outputs), *outputs.values(), *forms, clearance]

    limits = [task.limits, *(form.limits for form in task.forms.values())]
    return store.behaviour(values, task.bounds), task.target, task.budget, limits


def runs_of(options: Options, solver: str, jobs: Sequence[Job]) -> list[Steps]:
    """Empty if the solver may not run, and its runs are not kept."""
    code = store.code(solvers), store.versions(*PACKAGES.get(solver, []))

    def entry(job: Job) -> store.Entry:
        path = f"auto/{solver}/{job.name}-{job.seed}"
        return store.Entry(path, code, task_key(job.make), job.statement)

    return options.runs(solver, [(entry(job), partial(job.run, solver)) for job in jobs])


def seeds_of(options: Options, solver: str, count: int) -> range:
    return options.seeds[:count] if solver == "auto" else command.seeds(count)


def seeded(name: str, make: Callable[[], Task], statement: Statement, seeds: range) -> list[Job]:
    return [Job(name, make, statement, seed) for seed in seeds]


def bbob_jobs(dim: int, budget: int, instances: range, statement: Statement) -> list[Job]:
    return [
        Job(f"bbob {f} {dim}", partial(bbob, f, i, dim, budget), statement, i)
        for f in range(1, 25)
        for i in instances
    ]


def _capped(name: str, budget: int) -> Task:
    return replace(ELECTROMAGNETIC[name](), budget=budget)


def needed(runs: Sequence[Steps], task: Task) -> np.ndarray:
    return np.array([s[-1][0] if s and s[-1][1] <= task.target else math.inf for s in runs])


def geometric_mean(runs: Sequence[Steps], jobs: Sequence[Job]) -> float:
    """Of the solves needed. A failed run counts as twice its budget."""
    tasks = [job.make() for job in jobs]
    counts = [min(needed([s], t)[0], 2 * t.budget) for s, t in zip(runs, tasks, strict=True)]
    return float(np.exp(np.log(counts).mean()))


def mean_share(runs: Sequence[Steps], jobs: Sequence[Job]) -> float:
    pairs = zip(runs, jobs, strict=True)
    return float(np.mean([share_of_targets(job.make(), s[-1][1]) for s, job in pairs]))


def median_cell(runs: Sequence[Steps], task: Task) -> str:
    return (
        command.solves_cell(np.median(needed(runs, task)), task.budget) if runs else command.NOT_RUN
    )


def design_runs(options: Options, name: str, solver: str) -> tuple[list[Steps], Task]:
    make, count = ELECTROMAGNETIC[name], 3 if name == "team22-8" else 15
    if (solver, name) == ("COBYQA", "team22 score"):  # slow, since it spends the whole budget
        count = 7
    if solver in ("auto", "SLSQP"):
        count = 15 if name == "team22-8" else 30
    if solver == "Optuna GP":
        count, budget = OPTUNA.get(name, (0, 0))
        make = partial(_capped, name, budget)
    jobs = seeded(name, make, statement_for(solver, name), seeds_of(options, solver, count))
    return runs_of(options, solver, jobs), make()


def designs(options: Options) -> list[dict]:
    rows = [{"median solves": name} for name in ELECTROMAGNETIC]
    for row, name in zip(rows, ELECTROMAGNETIC, strict=True):
        for solver in ["auto", *DESIGN_PEERS]:
            runs, task = design_runs(options, name, solver)
            row[solver] = median_cell(runs, task)
            if runs:
                counts = (f"{n:.0f}" for n in np.sort(needed(runs, task)))
                print(f"{name}, {solver}:", *counts, flush=True)
    return rows


def constrained(options: Options) -> list[dict]:
    rows = [{"median solves": name} for name in [*CONSTRAINED, "geometric mean"]]
    for solver in ["auto", *CONSTRAINED_PEERS]:
        statement, seeds = statement_for(solver, "constrained"), seeds_of(options, solver, 7)
        groups = [seeded(name, make, statement, seeds) for name, make in CONSTRAINED.items()]
        for row, group in zip(rows, groups, strict=False):
            row[solver] = median_cell(runs_of(options, solver, group), group[0].make())
        jobs = [job for group in groups for job in group]
        runs = runs_of(options, solver, jobs)
        rows[-1][solver] = f"{geometric_mean(runs, jobs):.0f}" if runs else command.NOT_RUN
    return rows


def batches(options: Options) -> list[dict]:
    rows = []
    for name in ["wheel-motor", "team22"] * ("auto" in options.solvers):
        solve = partial(
            problems.get(name).solve, workers=4, target=abs(ELECTROMAGNETIC[name]().target)
        )
        rounds = [math.ceil(solve(rng=seed).nfev / 4) for seed in options.seeds[:15]]
        rows.append({"median rounds on four workers": name, "auto": np.median(rounds)})
    return rows


def bbob_shares(
    dim: int, budget: int, count: int, peers: Sequence[str], options: Options
) -> list[dict]:
    row = {"share of targets": f"BBOB, {dim} variables, {budget} solves"}
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + count)
    jobs = bbob_jobs(dim, budget, instances, Statement())
    for solver in ["auto", *peers]:
        runs = runs_of(options, solver, jobs)
        row[solver] = f"{mean_share(runs, jobs):.3f}" if runs else command.NOT_RUN
    return [row]


def ranking(
    options: Options, solver: str, name: str, statements: Sequence[Statement]
) -> list[Trial]:
    count = 15 if solver == "SLSQP" else 2 if name == "team22-8" else 3
    trials = []
    for statement in statements:
        jobs = seeded(name, ELECTROMAGNETIC[name], statement, range(count))
        found = runs_of(options, solver, jobs)
        final = np.median([s[-1][1] if s else math.inf for s in found])
        trials.append(Trial(round(geometric_mean(found, jobs)), final, statement))
    return sorted(trials, key=lambda trial: (trial.solves, trial.final_cost))


def design_rankings(options: Options, solver: str) -> dict[str, list[Trial]]:
    rank = partial(ranking, options, solver)
    score = rank("team22 score", candidates(solver, ["given", "log"]))
    smooth = rank("team22", candidates(solver, ["smooth", "one-sided"]))
    both = sorted(score + smooth, key=lambda trial: (trial.solves, trial.final_cost))
    # Runs on team22-8 are long, so the slower peers try only their two best forms of team22.
    best = {}
    for trial in both:
        best.setdefault(trial.statement.form, trial.statement)
    finalists = [t.statement for t in smooth] if solver == "SLSQP" else list(best.values())[:2]
    return {
        "wheel-motor": rank("wheel-motor", candidates(solver, ["given"])),
        "team22": both,
        "team22 score": score,
        "team22-8": rank("team22-8", finalists),
    }


def tune(options: Options) -> list[dict]:
    """Fewer solves win. Where no run reaches the target, the lower final cost does."""
    rows = []
    for solver in [each for each in [*PEERS, "dual_annealing"] if each in options.solvers]:
        for name, trials in design_rankings(options, solver).items():
            rows += [[solver, name, str(t.statement), t.solves, t.final_cost] for t in trials]
        for statement in candidates(solver, ["given"]):
            if solver in CONSTRAINED_PEERS:
                jobs = [
                    job
                    for name, make in CONSTRAINED.items()
                    for job in seeded(name, make, statement, range(5 if solver == "SLSQP" else 1))
                ]
                solves = round(geometric_mean(runs_of(options, solver, jobs), jobs))
                rows.append([solver, "constrained", str(statement), solves, None])
            if solver == "SLSQP":
                jobs = bbob_jobs(5, 500, range(1, 3), statement)
                share = mean_share(runs_of(options, solver, jobs), jobs)
                rows.append([solver, "bbob", str(statement), None, share])
    header = [
        "peer",
        "task",
        "statement",
        "geometric mean of solves",
        "final cost, or share of targets",
    ]
    return [dict(zip(header, row, strict=True)) for row in rows]


def plot(options: Options) -> list[dict]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    optima = {"wheel-motor": -0.95317711, "team22": 0.0882604, "team22-8": 0.0}
    for axes, (name, optimum) in zip(figure.subplots(1, 3), optima.items(), strict=True):
        for k, solver in enumerate(["auto", *DESIGN_PEERS]):
            if (found := design_runs(options, name, solver))[0]:
                solves = np.arange(1, found[1].budget + 1)
                curves = [
                    np.array([1e9] + [cost for _, cost in s])[
                        np.searchsorted([n for n, _ in s], solves, "right")
                    ]
                    for s in found[0]
                ]
                median = np.median(curves, axis=0)
                shown = (median < 1e8) & (solves <= np.median(needed(*found)) + 1)
                style = {"color": f"C{k - 1}" if k else "black", "lw": 1.2 if k else 2.5}
                axes.loglog(solves[shown], median[shown] - optimum, label=solver, **style)
        gap = ELECTROMAGNETIC[name]().target - optimum
        axes.axhline(gap, color="grey", ls=":", label="target")
        axes.set(title=name, xlabel="solves", xlim=(5, None), ylim=(gap / 2, gap * 3e3))
    figure.axes[0].set_ylabel("best feasible, distance from the optimum")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    figure.savefig(PLOT, dpi=100)
    return [{"drawn": PLOT}]


PARTS = {
    "designs": designs,
    "constrained": constrained,
    "batches": batches,
    "bbob": partial(bbob_shares, 5, 500, 6, PEERS),
    "wide": partial(bbob_shares, 20, 1000, 1, ["lq-CMA-ES", "SLSQP", "COBYQA"]),
    "large": partial(bbob_shares, 10, 100_000, 1, ["SciPy DE", "dual_annealing"]),
}
EXTRAS = {"plot": plot, "tune": tune}


def main() -> None:
    options = command.parse(__doc__, {"tables": PARTS, "extras": EXTRAS}, DESIGN_PEERS, seeds=30)
    for name in options.names:
        command.show((PARTS | EXTRAS)[name](options))


if __name__ == "__main__":
    main()
