"""Compares `auto` with its peers by the share of the reference front's hypervolume.

    python -m benchmarks.fronts [TASK | tuning | held-out]... [--only SOLVER...] [--seeds N]

`python -m benchmarks.fronts.speed` measures time and memory. `make peers` installs the peers.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

from functools import partial

import numpy as np

import emopt
from benchmarks import store
from benchmarks.fronts.peers import PEERS, Run
from benchmarks.fronts.tasks import HELD_OUT, TASKS, TUNING, Outputs, Task, reference, share

SOLVES = 100


def auto_solves(task: Task, seed: int) -> list[Outputs]:
    solves = []

    def solve(x: np.ndarray) -> Outputs:
        solves.append(task.solve(x))
        return solves[-1]

    emopt.pareto(
        solve,
        task.bounds,
        minimize=list(task.minimize),
        maximize=list(task.maximize) or None,
        constraints=task.constraints,
        max_evals=task.budget,
        rng=seed,
    )
    return solves


def run(solver: str, name: str, seed: int) -> list[list[list[float]]]:
    """For each solve, a list of its costs if it is feasible, and an empty list otherwise."""
    task, search = TASKS[name], auto_solves if solver == "auto" else PEERS[solver].solves
    return [task.feasible_costs([outputs]).tolist() for outputs in search(task, seed)]


def entry(solver: str, name: str, seed: int) -> store.Entry:
    task = TASKS[name]

    def values(x: np.ndarray) -> list[np.ndarray]:
        outputs = task.solve(x)
        return [task.costs(outputs), task.margins(outputs)]

    if solver == "auto":
        statement = task.minimize, task.maximize, task.constraints, task.budget
        key = store.code(auto_solves), store.versions("emopt"), statement
    else:
        peer = PEERS[solver]
        statement = reference(task)[:2], peer.budget
        key = store.code(Run, peer.search), store.versions(*peer.packages), statement
    return store.Entry(f"fronts/{solver}/{name}-{seed}", key, store.behaviour(values, task.bounds))


def shares(
    options: command.Options, solver: str, name: str, solves: int | None = None
) -> list[float]:
    seeds = options.seeds if solver == "auto" else command.seeds(PEERS[solver].seeds)
    runs = options.runs(
        solver, [(entry(solver, name, s), partial(run, solver, name, s)) for s in seeds]
    )
    found = [share(TASKS[name], [c for costs in each[:solves] for c in costs]) for each in runs]
    if found:
        print(f"{name}, {solver}:", *(f"{value:.4f}" for value in found), flush=True)
    return found


def cell(values: list[float], figure=np.median) -> str:
    return f"{figure(values):.4f}" if values else command.NOT_RUN


def main() -> None:
    options = command.parse(__doc__, {"tuning": TUNING, "held-out": HELD_OUT}, peers=PEERS, seeds=5)
    rows = []
    for name in options.names:
        budgets = sorted({SOLVES, TASKS[name].budget}) if "auto" in options.solvers else [SOLVES]
        for solves in budgets:
            row = {"median share": name if solves == SOLVES else f"{name}, {solves} solves"}
            if "auto" in options.solvers:
                found = shares(options, "auto", name, solves)
                row |= {"auto": cell(found), "auto, worst": cell(found, min)}
            if solves == SOLVES:
                row |= {peer: cell(shares(options, peer, name)) for peer in options.peers}
            rows.append(row)
    command.show(rows)


if __name__ == "__main__":
    main()
