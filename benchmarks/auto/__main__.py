"""Compares `auto` with its peers by the solves that they need. `make peers` installs those.

    python -m benchmarks.auto [designs] [constrained] [batches] [bbob] [wide] [large] [--plot FILE]

The part `tune` runs only if named. It ranks the statements that each peer could be given.
Runs are kept in benchmarks/results/auto/ until their code changes. `--redo SOLVER` forgets them.
"""

import argparse
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from tabulate import tabulate

from benchmarks.auto.constrained import CONSTRAINED
from benchmarks.auto.solvers import Statement, Steps
from benchmarks.auto.statements import candidates, statement_for
from benchmarks.auto.store import Job, Runs
from benchmarks.auto.tasks import ELECTROMAGNETIC, Task, bbob, share_of_targets
from emopt import problems

# Seeds below 100 and BBOB instances below 11 are for tuning `auto` and the peers' statements.
FIRST_SEED, FIRST_INSTANCE = 1000, 11
PEERS = ["SciPy DE", "pygmo sade", "pycma", "lq-CMA-ES", "SLSQP", "COBYQA"]
DESIGN_PEERS = [*PEERS, "dual_annealing", "Optuna GP"]
OPTUNA = {"wheel-motor": (9, 100)}  # it thinks long: seeds and budget


class Trial(NamedTuple):
    """How a statement did on the tuning seeds."""

    solves: int
    final_cost: float
    statement: Statement


def seeded(
    name: str, make: Callable[[], Task], statement: Statement, count: int, first: int = FIRST_SEED
) -> list[Job]:
    return [Job(name, make, statement, first + k) for k in range(count)]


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
    median = np.median(needed(runs, task))
    return f"{median:.0f}" if median < math.inf else f"> {task.budget}"


def design_runs(runs: Runs, name: str, solver: str) -> tuple[list[Steps], Task] | None:
    make, count = ELECTROMAGNETIC[name], 3 if name == "team22-8" else 15
    if (solver, name) == ("COBYQA", "team22 score"):  # slow, since it spends the whole budget
        count = 7
    if solver in ("auto", "SLSQP"):
        count = 15 if name == "team22-8" else 30
    if solver == "Optuna GP":
        if name not in OPTUNA:
            return None
        count, make = OPTUNA[name][0], partial(_capped, name, OPTUNA[name][1])
    return runs.of(solver, seeded(name, make, statement_for(solver, name), count)), make()


def designs(runs: Runs, solvers: Sequence[str]) -> str:
    rows = []
    for name in ELECTROMAGNETIC:
        found = {solver: design_runs(runs, name, solver) for solver in solvers}
        rows.append([name, *(median_cell(*each) if each else "-" for each in found.values())])
        for solver, each in found.items():
            if each:
                print(
                    f"{name}, {solver}:", *(f"{n:.0f}" for n in np.sort(needed(*each))), flush=True
                )
    return tabulate(rows, ["median solves", *solvers], "github")


def constrained(runs: Runs, solvers: Sequence[str]) -> str:
    rows = [[name] for name in [*CONSTRAINED, "geometric mean"]]
    for solver in solvers:
        statement = statement_for(solver, "constrained")
        groups = [seeded(name, make, statement, 7) for name, make in CONSTRAINED.items()]
        for row, group in zip(rows, groups, strict=False):
            row.append(median_cell(runs.of(solver, group), group[0].make()))
        jobs = [job for group in groups for job in group]
        rows[-1].append(f"{geometric_mean(runs.of(solver, jobs), jobs):.0f}")
    return tabulate(rows, ["median solves", *solvers], "github")


def batches(_runs: Runs, _solvers: Sequence[str]) -> str:
    rows = []
    for name, target in {"wheel-motor": 0.95315, "team22": 0.0884}.items():
        seeds, solve = range(FIRST_SEED, FIRST_SEED + 15), problems.get(name).solve
        rounds = [math.ceil(solve(workers=4, target=target, rng=s).nfev / 4) for s in seeds]
        rows.append([name, np.median(rounds)])
    return tabulate(rows, ["", "median rounds of auto on four workers"], "github")


def bbob_shares(
    name: str, dim: int, budget: int, count: int, runs: Runs, solvers: Sequence[str]
) -> str:
    row = [f"BBOB, {dim} variables, {budget} solves"]
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + count)
    for solver in solvers:
        jobs = bbob_jobs(dim, budget, instances, statement_for(solver, name))
        row.append(f"{mean_share(runs.of(solver, jobs), jobs):.3f}")
    return tabulate([row], ["share of targets", *solvers], "github", disable_numparse=True)


def ranking(runs: Runs, solver: str, name: str, statements: Sequence[Statement]) -> list[Trial]:
    count = 15 if solver == "SLSQP" else 2 if name == "team22-8" else 3
    trials = []
    for statement in statements:
        jobs = seeded(name, ELECTROMAGNETIC[name], statement, count, first=0)
        found = runs.of(solver, jobs)
        final = np.median([s[-1][1] if s else math.inf for s in found])
        trials.append(Trial(round(geometric_mean(found, jobs)), final, statement))
    return sorted(trials, key=lambda trial: (trial.solves, trial.final_cost))


def design_rankings(runs: Runs, solver: str) -> dict[str, list[Trial]]:
    rank = partial(ranking, runs, solver)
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


def tune(runs: Runs, solvers: Sequence[str]) -> str:
    """Fewer solves win. Where no run reaches the target, the lower final cost does."""
    rows = []
    for solver in [each for each in solvers if each != "auto"]:
        for name, trials in design_rankings(runs, solver).items():
            rows += [[solver, name, str(t.statement), t.solves, t.final_cost] for t in trials]
        for statement in candidates(solver, ["given"]):
            if solver in PARTS["constrained"][1]:
                jobs = [
                    job
                    for name, make in CONSTRAINED.items()
                    for job in seeded(name, make, statement, 5 if solver == "SLSQP" else 1, first=0)
                ]
                solves = round(geometric_mean(runs.of(solver, jobs), jobs))
                rows.append([solver, "constrained", str(statement), solves, None])
            if solver == "SLSQP":
                jobs = bbob_jobs(5, 500, range(1, 3), statement)
                rows.append(
                    [solver, "bbob", str(statement), None, mean_share(runs.of(solver, jobs), jobs)]
                )
    header = ["", "", "statement", "geometric mean of solves", "final cost, or share of targets"]
    return tabulate(rows, header, "github")


def plot(runs: Runs, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    optima = {"wheel-motor": -0.95317711, "team22": 0.0882604, "team22-8": 0.0}
    for axes, (name, optimum) in zip(figure.subplots(1, 3), optima.items(), strict=True):
        for k, solver in enumerate(["auto", *DESIGN_PEERS]):
            if found := design_runs(runs, name, solver):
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
    figure.savefig(path, dpi=100)


PARTS = {
    "designs": (designs, DESIGN_PEERS),
    "constrained": (constrained, ["SLSQP", "COBYQA"]),
    "batches": (batches, []),
    "bbob": (partial(bbob_shares, "bbob", 5, 500, 6), PEERS),
    "wide": (partial(bbob_shares, "wide", 20, 1000, 1), ["lq-CMA-ES", "SLSQP", "COBYQA"]),
    "large": (partial(bbob_shares, "large", 10, 100_000, 1), ["SciPy DE", "dual_annealing"]),
    "tune": (tune, [*PEERS, "dual_annealing"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all but tune)")
    parser.add_argument("--only", nargs="+", metavar="SOLVER", help='some solvers, or "peers"')
    parser.add_argument("--redo", nargs="+", default=[], metavar="SOLVER")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--plot", metavar="FILE", help="draw the median convergence here")
    arguments = parser.parse_args()
    runs = Runs(arguments.workers, arguments.redo)
    for name in arguments.parts or [name for name in PARTS if name != "tune"]:
        part, peers = PARTS[name]
        only = arguments.only or ["auto", "peers"]
        solvers = ["auto"] * ("auto" in only) + [p for p in peers if p in only or "peers" in only]
        if solvers:
            print(part(runs, solvers), end="\n\n", flush=True)
    if arguments.plot:
        plot(runs, arguments.plot)


if __name__ == "__main__":
    main()
