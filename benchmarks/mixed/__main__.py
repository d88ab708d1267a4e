"""Compares `auto` with its peers on mixed variables, by the solves that they need.

    python -m benchmarks.mixed [TASK | tuning | held-out | all]... [--only SOLVER...]

Where the median run misses the target, the cell also says how far from the best value it ends.
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import math
from functools import partial

import numpy as np

from benchmarks import store
from benchmarks.mixed import solvers
from benchmarks.mixed.solvers import AUTO, PEERS
from benchmarks.mixed.tasks import HELD_OUT, TASKS, TUNING


def cell(options: command.Options, label: str, name: str) -> str:
    task, solver = TASKS[name], PEERS.get(label, AUTO)
    box = [(0, top) for top in task.tops]
    key = (
        store.code(solvers.Run, solvers.ask_optuna, solver.search),
        store.versions(*solver.packages),
        store.behaviour(lambda point: task.function(**task.design(point)), box),
        task.target,
        solver.budget,
    )
    jobs = [
        (store.Entry(f"mixed/{label}/{name}-{seed}", key), partial(solver.outcome, task, seed))
        for seed in (options.seeds if solver is AUTO else command.seeds(solver.seeds))
    ]
    if not (runs := options.runs(label, jobs)):
        return command.NOT_RUN
    print(f"{name}, {label}:", *(f"{needed:.0f}" for needed, _ in sorted(runs)), flush=True)
    needed, best = np.median(runs, axis=0)
    text, gap = command.solves_cell(needed, solver.budget), abs(best / task.best_known - 1)
    if needed < math.inf:
        return text
    return f"{text} ({100 * gap:.1f} %)" if gap < math.inf else f"{text} (infeasible)"


def main() -> None:
    options = command.parse(__doc__, {"tuning": TUNING, "held-out": HELD_OUT}, PEERS, AUTO.seeds)
    command.show(
        [
            {"median solves": name} | {each: cell(options, each, name) for each in ["auto", *PEERS]}
            for name in options.names
        ]
    )


if __name__ == "__main__":
    main()
