"""Compares `auto` with its peers by the share of the reference front's hypervolume.

    python -m benchmarks.fronts [TASK | tuning | held-out]... [--only SOLVER...] [--seeds N]

`python -m benchmarks.fronts.speed` measures time and memory. `make peers` installs the peers.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

from functools import partial
from typing import Any

import numpy as np

import emopt
from benchmarks import store
from benchmarks.fronts.peers import PEERS, Run
from benchmarks.fronts.tasks import HELD_OUT, TASKS, TUNING, Outputs, Task, reference, share

SOLVES = 100

Costs = list[list[list[float]]]  # for each solve: its costs in a list, which is empty if infeasible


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


def run(solver: str, name: str, *arguments: Any) -> Costs:
    task, search = TASKS[name], auto_solves if solver == "auto" else PEERS[solver].solves
    return [task.feasible_costs([outputs]).tolist() for outputs in search(task, *arguments)]


def job(solver: str, name: str, *arguments: Any) -> command.Job:
    """The arguments are a seed, and then those of a peer's variant."""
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
    path = "-".join(map(str, [f"fronts/{solver}/{name}", *arguments]))
    entry = store.Entry(path, key, store.behaviour(values, task.bounds))
    return entry, partial(run, solver, name, *arguments)


def shares(label: str, name: str, runs: list[Costs], solves: int | None = None) -> list[float]:
    found = [share(TASKS[name], [c for costs in each[:solves] for c in costs]) for each in runs]
    if found:
        print(f"{name}, {label}:", *(f"{value:.4f}" for value in found), flush=True)
    return found


def peer_cell(options: command.Options, solver: str, name: str) -> str:
    peer, medians = PEERS[solver], []
    for variant in peer.variants:
        jobs = [job(solver, name, seed, *variant) for seed in command.seeds(peer.seeds)]
        label = " ".join(map(str, [solver, *variant]))
        if not (found := shares(label, name, options.runs(solver, jobs))):
            return command.NOT_RUN
        medians.append(np.median(found))
    return f"{max(medians):.4f}"


def main() -> None:
    options = command.parse(__doc__, {"tuning": TUNING, "held-out": HELD_OUT}, PEERS, seeds=5)
    rows = []
    for name in options.names:
        runs = options.runs("auto", [job("auto", name, seed) for seed in options.seeds])
        for solves in sorted({SOLVES, TASKS[name].budget}):
            row = {"median share": name if solves == SOLVES else f"{name}, {solves} solves"}
            if found := shares(f"auto, {solves} solves", name, runs, solves):
                row |= {"auto": f"{np.median(found):.4f}", "auto, worst": f"{min(found):.4f}"}
            if solves == SOLVES:
                row |= {peer: peer_cell(options, peer, name) for peer in PEERS}
            rows.append(row)
    command.show(rows)


if __name__ == "__main__":
    main()
