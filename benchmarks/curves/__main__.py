"""Compares `auto` with its peers on curve problems, by the solves that they need.

    python -m benchmarks.curves [TASK | tuning | held-out | all]... [--only SOLVER...]

Each peer runs with every statement of the task, and the table shows its best median.
`python -m benchmarks.curves.speed` measures time. `make peers` installs the peers.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

from functools import partial

import numpy as np

import emopt
from benchmarks import store
from benchmarks.curves import peers
from benchmarks.curves.peers import PEERS, Run, peer_solves, statements
from benchmarks.curves.tasks import HELD_OUT, TUNING

TASKS = TUNING | HELD_OUT
FORMS = ["formula", "function"]  # how `auto` is given the objective
SEEDS = 15


def run_auto(name: str, form: str, seed: int) -> float:
    task = TASKS[name]
    run = Run(task)
    emopt.minimize(
        run.solve,
        task.bounds,
        objective=task.objective if form == "formula" else task.cost,
        constraints=task.constraints,
        target=task.target,
        max_evals=task.budget,
        rng=seed,
    )
    return run.needed


def run_peer(name: str, peer: str, statement: str, seed: int) -> float:
    return peer_solves(peer, statement, TASKS[name], seed)


def task_key(name: str) -> object:
    task = TASKS[name]

    def values(x: np.ndarray) -> list:
        outputs = task.solve(x)
        pieces = [group for epigraph in task.epigraphs.values() for group in epigraph(outputs)]
        residuals = [each(outputs) for each in task.residuals.values()]
        return [task.cost(outputs), task.margins(outputs), *pieces, *residuals]

    return store.behaviour(values, task.bounds), task.target, task.budget


def needed(
    options: command.Options, solver: str, label: str, run: partial, seeds: range, *key: object
) -> list[float]:
    name = run.args[0]
    key = (*key, task_key(name), run.args)
    jobs = [(store.Entry(f"curves/{solver}/{name}-{s}", key), partial(run, s)) for s in seeds]
    if solves := options.runs(solver, jobs):
        print(f"{name}, {label}:", *(f"{count:.0f}" for count in sorted(solves)), flush=True)
    return solves


def auto_cells(options: command.Options, name: str, form: str) -> dict[str, str]:
    task, run = TASKS[name], partial(run_auto, name, form)
    key = store.code(run_auto, Run), store.versions("emopt"), task.objective, task.constraints
    if not (solves := needed(options, form, f"auto, {form}", run, options.seeds, key)):
        return {}
    slow = np.quantile(solves, 0.9, method="inverted_cdf")
    return {
        f"auto, {form}": command.solves_cell(np.median(solves), task.budget),
        f"{form}, 90 %": command.solves_cell(slow, task.budget),
    }


def peer_cell(options: command.Options, name: str, peer: str) -> str:
    key = store.code(peers), store.versions(*["DFO-LS"] * (peer == "DFO-LS"))
    medians = []
    for statement in statements(peer, TASKS[name]):
        run, label = partial(run_peer, name, peer, statement), f"{peer}, {statement}"
        if not (solves := needed(options, peer, label, run, command.seeds(SEEDS), key)):
            return command.NOT_RUN
        medians.append(np.median(solves))
    return command.solves_cell(min(medians), TASKS[name].budget)


def main() -> None:
    groups = {"tuning": TUNING, "held-out": HELD_OUT}
    options, rows = command.parse(__doc__, groups, PEERS, SEEDS, forms=FORMS), []
    for name in options.names:
        row = {"median solves": name}
        for form in FORMS:
            row |= auto_cells(options, name, form)
        rows.append(row | {peer: peer_cell(options, name, peer) for peer in PEERS})
    command.show(rows)


if __name__ == "__main__":
    main()
