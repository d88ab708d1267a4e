"""The command line that the comparisons of solve counts share. Import it before NumPy."""

import argparse
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("RAYON_NUM_THREADS", "1")  # egobox's

from tabulate import tabulate

from benchmarks.store import Entry

FIRST_SEED = 1000  # lower seeds are for tuning
NOT_RUN = "not run"

Job = tuple[Entry, Callable[[], Any]]  # where a run is kept, and what makes it


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


@dataclass(frozen=True)
class Options:
    names: Sequence[str]  # of tasks or parts
    solvers: Sequence[str]  # those that may run
    seeds: range  # of `auto`
    workers: int

    def runs(self, solver: str, jobs: Sequence[Job]) -> list[Any]:
        """The jobs' values. For a solver that may not run, none unless all are kept."""
        new = [job for job in jobs if not job[0].exists()]
        if new and solver not in self.solvers:
            return []
        if self.workers > 1 and len(new) > 1:
            with ProcessPoolExecutor(self.workers) as pool:
                list(pool.map(Entry.fill, *zip(*new, strict=True)))
        return [entry.fill(run) for entry, run in jobs]


def _count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, got {text!r}")
    return int(text)


def parse(
    usage: str | None,
    groups: Mapping[str, Collection[str]],
    peers: Collection[str],
    seeds: int,
    forms: Collection[str] = (),
) -> Options:
    """`groups` names lists of tasks or parts, and the first is the default.

    `forms` are ways to give a task to `auto`, which count as solvers.
    """
    every = list(dict.fromkeys(name for group in groups.values() for name in group))
    groups = {**groups, "all": every}
    choices, default = ", ".join([*groups, *every]), next(iter(groups))
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("names", nargs="*", default=[default], help=f"of {choices} (default: {default})")
    solvers = ["auto", "peers", *forms, *peers]
    add(
        "--only",
        nargs="*",
        choices=solvers,
        default=solvers,
        metavar="SOLVER",
        help=f"run only these, of {', '.join(solvers)}. Kept runs of the others are still shown",
    )
    add("--seeds", type=_count, default=seeds, help=f"how many for auto (default: {seeds})")
    add("--first-seed", type=int, default=FIRST_SEED, help="auto's. Tune it on seeds below 1000")
    add("--workers", type=_count, default=1, help="processes (default: 1)")
    given = parser.parse_args()
    names = [name for each in given.names for name in groups.get(each, [each])]
    if unknown := [name for name in names if name not in every]:
        parser.error(f"unknown name {unknown[0]!r}; choose from {choices}")
    return Options(
        names,
        [
            *given.only,
            *(s for each in given.only for s in {"auto": forms, "peers": peers}.get(each, [])),
        ],
        range(given.first_seed, given.first_seed + given.seeds),
        given.workers,
    )


def run_parts(usage: str | None, parts: Mapping[str, Callable[[], list[dict]]]) -> None:
    """Shows the table of each part that the command line names, or else of all."""
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"of {', '.join(parts)}")
    names = parser.parse_args().parts
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(parts)}")
    for name in names:
        show(parts[name]())


def solves_cell(count: float, budget: int) -> str:
    return f"{count:.0f}" if count < math.inf else f"> {budget}"


def show(rows: Sequence[Mapping[str, Any]]) -> None:
    print("", tabulate(rows, "keys", "github", disable_numparse=True), "", sep="\n", flush=True)
