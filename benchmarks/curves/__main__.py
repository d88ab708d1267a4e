"""Compares `auto` with its peers on curve problems, by the solves that they need.

    python -m benchmarks.curves [TASK | tuning | held-out]... [--only auto|peers]

Each peer runs with every statement of the task, and the table shows its best median. The peers'
runs are kept in benchmarks/results/curves/ until their code changes. `make peers` installs them.
"""

import argparse
import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from tabulate import tabulate

import emopt
from benchmarks.curves.peers import PEERS, Run, peer_solves, statements
from benchmarks.curves.store import Store
from benchmarks.curves.tasks import HELD_OUT, TUNING

FIRST_SEED = 1000  # lower seeds are for tuning `auto`
TASKS = TUNING | HELD_OUT
GROUPS = {"tuning": list(TUNING), "held-out": list(HELD_OUT)}
AUTO = ["formula", "function"]  # how `auto` is given the objective

Map = Callable[[Callable[[int], float], Sequence[int]], Iterable[float]]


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


def show(label: str, solves: Sequence[float]) -> None:
    print(f"{label}:", *(f"{count:.0f}" for count in sorted(solves)), flush=True)


def auto_figures(name: str, form: str, seeds: range, each: Map) -> list[float]:
    """The median and the 90th percentile."""
    solves = list(each(partial(run_auto, name, form), seeds))
    show(f"{name}, auto, {form}", solves)
    return [float(np.median(solves)), float(np.quantile(solves, 0.9, method="inverted_cdf"))]


def best_median(name: str, peer: str, seeds: range, each: Map) -> float:
    store, medians = Store(peer, name, TASKS[name]), []
    for statement in statements(peer, TASKS[name]):
        new = [seed for seed in seeds if str(seed) not in store.runs.get(statement, {})]
        found = each(partial(run_peer, name, peer, statement), new)
        for seed, count in zip(new, found, strict=True):
            store.add(statement, seed, count)
        solves = [store.runs[statement][str(seed)] for seed in seeds]
        show(f"{name}, {peer}, {statement}", solves)
        medians.append(float(np.median(solves)))
    return min(medians)


def table(names: Sequence[str], only: Sequence[str], seeds: range, each: Map) -> str:
    forms = [form for form in AUTO if form in only or "auto" in only]
    peers = [peer for peer in PEERS if peer in only or "peers" in only]
    rows = []
    for name in names:
        figures = [figure for form in forms for figure in auto_figures(name, form, seeds, each)]
        figures += [best_median(name, peer, seeds, each) for peer in peers]
        over = f"> {TASKS[name].budget}"
        rows.append([name, *(f"{n:.0f}" if n < math.inf else over for n in figures)])
    header = [title for form in forms for title in (f"auto, {form}", "90 %")]
    return tabulate(rows, ["median solves", *header, *peers], "github", disable_numparse=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = ", ".join([*GROUPS, *TASKS])
    parser.add_argument("tasks", nargs="*", help=f"of {choices} (default: tuning)")
    parser.add_argument("--only", nargs="+", choices=["auto", "peers", *AUTO, *PEERS])
    parser.add_argument("--seeds", type=int, default=15, help="how many (default: 15)")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    names = [name for given in arguments.tasks or ["tuning"] for name in GROUPS.get(given, [given])]
    if unknown := [name for name in names if name not in TASKS]:
        parser.error(f"unknown task {unknown[0]!r}; choose from {choices}")
    if arguments.seeds < 1:
        parser.error(f"--seeds must be at least 1, got {arguments.seeds}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    each = ProcessPoolExecutor(arguments.workers).map if arguments.workers > 1 else map
    print("", table(names, arguments.only or ["auto", "peers"], seeds, each), sep="\n")


if __name__ == "__main__":
    main()
