"""A journal's runs and solves as objects, and as the rows of its two tables."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress, groupby
from typing import Any, NamedTuple

from emopt._record.journal.codec import dump, parse_all
from emopt._record.readings import Readings
from emopt._record.solve import Solve

ANALYSIS = "analyze_tolerances"  # the method of a run that only checks a design
FORGOTTEN, OUTAGE = "forgotten", "outage"  # why a solve is struck out
# The columns of `solves` that version 1 lacks
ADDED = {"serial": "INTEGER", "origin": "TEXT", "struck": "TEXT", "reason": "TEXT"}
SELECT_RUNS = "SELECT id, started, seed, max_evals, adopted, study, outcome FROM runs ORDER BY id"


@dataclass
class StoredRun:
    """One call that wrote to the journal."""

    id: int
    started: float
    seed: int
    max_evals: int
    adopted: int  # how many of the first solves its search was given as known; it asked the rest
    study: dict[str, Any]
    outcome: dict[str, Any] | None = None

    @property
    def aims(self) -> list[tuple[Any, ...]]:
        """The fields of each objective's Aim."""
        only = self.study["objective"], -1.0 if self.study["maximize"] else 1.0
        return [tuple(aim) for aim in self.study.get("objectives", [only])]


@dataclass(slots=True)
class StoredSolve:
    id: int  # from 1, in the order of finishing
    run: StoredRun
    number: int  # its ticket's
    asked: int | None  # designs handed out when it finished, if its run was asynchronous
    solve: Solve
    serial: int = 0  # its number in the history
    struck: str = ""  # or FORGOTTEN, or OUTAGE
    reason: str = ""  # the user's
    finished: float = math.nan  # Unix time, of one that was read


class Contents(NamedTuple):
    runs: list[StoredRun]
    solves: list[StoredSolve]  # by id
    columns: dict[str, list[Any]]  # the solves' designs, by variable

    def part(self, analyses: bool) -> "Contents":
        """The study's own runs and solves, or those of analyses. Neither sees the other's."""
        runs = [run for run in self.runs if (run.study["method"] == ANALYSIS) == analyses]
        if len(runs) == len(self.runs):
            return self
        own = [(item.run.study["method"] == ANALYSIS) == analyses for item in self.solves]
        columns = {name: list(compress(column, own)) for name, column in self.columns.items()}
        return Contents(runs, list(compress(self.solves, own)), columns)

    @property
    def shown(self) -> "Contents":
        """The study's part, or else all."""
        own = self.part(analyses=False)
        return own if own.runs else self


def asking_order(item: StoredSolve) -> tuple[int, int]:
    return item.run.adopted, item.number


def number_solves(solves: list[StoredSolve]) -> None:
    """Version 1 has no serial numbers. Gaps stay, for the designs that were out."""
    last = 0
    for adopted, search in groupby(sorted(solves, key=asking_order), lambda item: item.run.adopted):
        items = list(search)
        offset = last + 1 - min(items[0].number, adopted)
        for item in items:
            item.serial = last = item.number + offset


def select_solves(lacking: Collection[str], brief: bool = False) -> str:
    """The query whose rows `stored_solves` takes. The design comes first."""
    added = ", ".join("NULL" if name in lacking else name for name in ADDED)
    large = "'{}', '{}'" if brief else "design, outputs"
    return (
        f"SELECT {large}, limits, id, run, number, asked, "
        f"status, cause, duration, attempts, fun, finished, {added} FROM solves"
    )


def stored_solves(rows: list[Any], runs: Mapping[int, StoredRun]) -> Iterator[StoredSolve]:
    parsed = (parse_all(row[k] for row in rows) for k in (1, 2))
    for outputs, limits, row in zip(*parsed, rows, strict=True):
        key, run, number, asked, status, cause, duration, attempts, fun, finished = row[3:13]
        serial, origin, struck, reason = row[13:]
        duration = math.nan if duration is None else duration  # SQLite stores NaN as NULL
        solve = Solve(outputs, status, cause, duration, attempts, math.nan if fun is None else fun)
        if type(limits) is dict:
            solve.others, solve.outside = tuple(limits["objectives"]), limits["outside"]
            limits = limits["limits"]
        solve.values, solve.origin = tuple(limits), origin or ""
        if isinstance(outputs, Readings):
            solve.outputs, solve.units = dict(outputs), outputs.units
        yield StoredSolve(
            key, runs[run], number, asked, solve, serial or 0, struck or "", reason or "", finished
        )


def as_row(
    design: dict[str, Any], item: StoredSolve, lost: Callable[[Any], Any]
) -> tuple[Any, ...]:
    """The columns from `run` to `origin`."""
    solve = item.solve
    return (
        item.run.id,
        item.number,
        item.asked,
        dump(design),
        dump(solve.outputs, lost, solve.units),
        solve.status,
        as_text(solve.cause),
        solve.duration,
        solve.attempts,
        time.time(),
        solve.fun,
        judged(solve),
        item.serial,
        solve.origin or None,
    )


def judged(solve: Solve) -> str:
    """The column `limits`."""
    if solve.others or solve.outside:
        return dump({"limits": solve.values, "objectives": solve.others, "outside": solve.outside})
    return dump(solve.values)


def as_text(text: str) -> str:
    """A solver's message may hold bytes that aren't text."""
    return text.encode(errors="replace").decode()


def stored_run(
    key: int, started: float, seed: str, budget: int, adopted: int, study: str, outcome: str | None
) -> StoredRun:
    return StoredRun(
        key, started, int(seed), budget, adopted, *parse_all([study, outcome or "null"])
    )
