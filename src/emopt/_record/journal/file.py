"""Reads and writes the journal's file. docs/journal.md describes its format.

SQLite runs with a rollback journal, since its write-ahead log needs shared memory, which a network
file system doesn't give.
"""

import gc
import math
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from emopt._record.journal.codec import dump, parse_all
from emopt._record.journal.lock import Lock
from emopt._record.readings import Readings
from emopt._record.solve import Solve

APPLICATION_ID = int.from_bytes(b"emop", "big")
FORMAT_VERSION = 2
PAGE_SIZE = 1024  # of a new file. A solve with curves can leave half a page empty.
ANALYSIS = "analyze_tolerances"  # the method of a run that only checks a design
WAIT_SECONDS = 600.0  # for another program to let go of the file
TURN_SECONDS = 0.25  # of that wait inside SQLite, where Ctrl-C goes unnoticed
ROWS_PER_READ = 2000  # a reader blocks the writer, so it reads in short turns

_SCHEMA = (
    """CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    started REAL NOT NULL,
    seed TEXT NOT NULL,
    max_evals INTEGER NOT NULL,
    adopted INTEGER NOT NULL,
    study TEXT NOT NULL,
    outcome TEXT
)""",
    """CREATE TABLE solves (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    number INTEGER NOT NULL,
    asked INTEGER,
    design TEXT NOT NULL,
    outputs TEXT NOT NULL,
    status TEXT NOT NULL,
    cause TEXT NOT NULL,
    duration REAL,
    attempts INTEGER NOT NULL,
    finished REAL NOT NULL,
    fun REAL,
    limits TEXT NOT NULL
)""",
    f"PRAGMA application_id = {APPLICATION_ID}",
)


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


@dataclass(slots=True)
class StoredSolve:
    id: int  # from 1, in the order of finishing
    run: StoredRun
    number: int  # its ticket's
    asked: int | None  # designs handed out when it finished, if its run was asynchronous
    solve: Solve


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


class JournalFile:
    def __init__(self, path: str | os.PathLike[str], *, write: bool) -> None:
        self.path = Path(path).expanduser().resolve()
        self._lock: Lock | None = None
        self._db: sqlite3.Connection | None = None
        self._persisting = False
        self._lost: set[str] = set()
        if self.path.is_dir():
            raise IsADirectoryError(f"journal must be a file; {self.path} is a folder")
        if not (self.path.parent if write else self.path).exists():
            missing = "its folder doesn't" if write else "it doesn't"
            raise FileNotFoundError(f"journal {self.path} can't be opened: {missing} exist")
        try:
            with self._translated():
                self._open(write)
        except BaseException:
            self.close()
            raise

    def _open(self, write: bool) -> None:
        if write:
            self._lock = Lock(self.path)
        # A reader asks for write access too: after a crash, the first to open must roll back.
        uri = f"{_uri(self.path)}?mode={'rwc' if write else 'rw'}"
        self._db = sqlite3.connect(uri, uri=True, timeout=TURN_SECONDS, isolation_level=None)
        with self._transaction("BEGIN"):
            owner, version, pages, page_size = (
                self._execute(f"PRAGMA {name}")[0][0]
                for name in ("application_id", "user_version", "page_count", "page_size")
            )
            size = self.path.stat().st_size
        if size and owner != APPLICATION_ID:
            raise self._foreign()
        if version > FORMAT_VERSION:
            raise ValueError(
                f"journal {self.path} has format version {version}, from a newer emopt; this one "
                f"reads up to version {FORMAT_VERSION}. Upgrade emopt. It was left untouched."
            )
        if size < pages * page_size:
            raise self._damaged("it ends within a page")
        self._empty = not size

    def close(self) -> None:
        if self._db:
            if self._persisting:
                with suppress(sqlite3.Error):
                    self._db.execute("PRAGMA journal_mode = DELETE")  # leaves one file behind
            self._db.close()
        if self._lock:
            self._lock.release()
        self._db = self._lock = None

    def read(self) -> Contents:
        """The runs, and the solves that were there before those were read."""
        if self._empty:
            return Contents([], [], {})
        with self._translated(), _no_garbage_collection():
            try:
                last = self._execute("SELECT max(id) FROM solves")[0][0] or 0
                runs = {row[0]: _run(*row) for row in self._execute(_READ_RUNS)}
                solves: list[StoredSolve] = []
                columns: dict[str, list[Any]] = {
                    variable["name"]: [] for variable in runs[max(runs)].study["variables"]
                }
                while len(solves) < last:
                    first, count = len(solves) + 1, min(ROWS_PER_READ, last - len(solves))
                    rows = self._execute(_READ_SOLVES, (first, first + count))
                    if len(rows) < count:
                        raise ValueError("some solves are missing")
                    solves += _stored(rows, runs)
                    designs = parse_all(row[0] for row in rows)
                    for name, column in columns.items():
                        column += [design[name] for design in designs]
            except (ValueError, TypeError, LookupError) as error:
                raise self._damaged(f"its rows can't be read: {error}") from error
        return Contents(list(runs.values()), solves, columns)

    def begin_run(self, run: StoredRun, rescored: Sequence[StoredSolve]) -> None:
        """The first write: add a run, and renew the solves that its goal judges differently."""
        with self._translated():
            self._execute(f"PRAGMA page_size = {PAGE_SIZE}")
            self._execute("PRAGMA synchronous = FULL")
            self._execute("PRAGMA fullfsync = ON")
            self._execute("PRAGMA journal_mode = PERSIST")  # no file to create for each solve
            self._persisting = True
            with self._transaction("BEGIN EXCLUSIVE"):
                for statement in _SCHEMA if self._empty else ():
                    self._execute(statement)
                # Version 2 only adds forms of values, so this is all that version 1 needs.
                self._execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self._put(run)
                for item in rescored:
                    solve = item.solve
                    verdict = solve.status, _text(solve.cause), solve.fun, _judged(solve)
                    self._execute(
                        _RENEW_SOLVE, (dump(solve.outputs, id, solve.units), *verdict, item.id)
                    )
        self._empty = False

    def update_run(self, run: StoredRun) -> None:
        with self._translated():
            self._put(run)

    def _put(self, run: StoredRun) -> None:
        described = dump(run.study), run.outcome and dump(run.outcome)
        self._execute(
            "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)",
            (run.id, run.started, str(run.seed), run.max_evals, run.adopted, *described),
        )

    def append(
        self, run: StoredRun, asked: int | None, solves: Iterable[tuple[int, dict[str, Any], Solve]]
    ) -> set[str]:
        """Add solves, each with its number and design. They are on the disk when this returns.

        Returns the types of the outputs that it has stored as mere text for the first time.
        """
        lost: set[str] = set()
        rows = [
            (
                run.id,
                number,
                asked,
                dump(design),
                dump(solve.outputs, lambda value: lost.add(type(value).__name__), solve.units),
                solve.status,
                _text(solve.cause),
                solve.duration,
                solve.attempts,
                time.time(),
                solve.fun,
                _judged(solve),
            )
            for number, design, solve in solves
        ]
        with self._translated(), self._transaction("BEGIN EXCLUSIVE"):
            for row in rows:
                self._execute(f"INSERT INTO solves VALUES (NULL{', ?' * len(row)})", row)
        lost -= self._lost
        self._lost |= lost
        return lost

    def _execute(self, statement: str, values: Sequence[Any] = ()) -> list[Any]:
        assert self._db is not None
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            try:
                return self._db.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                if _code(error) != "SQLITE_BUSY" or time.monotonic() > deadline:
                    raise

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        assert self._db is not None
        with self._db:
            self._execute(begin)
            yield

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = _code(error)
            if code == "SQLITE_NOTADB":
                raise self._foreign() from None
            if code.startswith("SQLITE_CORRUPT") or code in ("SQLITE_ERROR", ""):
                raise self._damaged(str(error)) from None
            hint = "Is the disk full, or the folder read-only?"
            if code == "SQLITE_BUSY":
                hint = "Close the program that has a transaction open on it."
            elif "LOCK" in code:
                hint = "Its file system must support locks."
            raise OSError(
                f"journal {self.path} can't be used: {error}. {hint} The solves stored so far are "
                "safe, and the same call continues."
            ) from error

    def _foreign(self) -> ValueError:
        return ValueError(f"{self.path} is not an emopt journal. It was left untouched.")

    def _damaged(self, why: str) -> ValueError:
        return ValueError(
            f"journal {self.path} is damaged or truncated ({why}). It was left untouched."
        )


_READ_RUNS = "SELECT id, started, seed, max_evals, adopted, study, outcome FROM runs ORDER BY id"
_RENEW_SOLVE = (
    "UPDATE solves SET outputs = ?, status = ?, cause = ?, fun = ?, limits = ? WHERE id = ?"
)
_READ_SOLVES = (
    "SELECT design, outputs, limits, id, run, number, asked, status, cause, duration, attempts, "
    "fun FROM solves WHERE id >= ? AND id < ? ORDER BY id"
)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Reading makes no cycles, and searching its objects for them takes a third of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _uri(path: os.PathLike[str]) -> str:
    """`Path.as_uri` makes the server of a network path the URI's host, which SQLite refuses."""
    return "file:" + quote(os.fsencode(path), safe="")


def _code(error: sqlite3.Error) -> str:
    """Empty for an error that Python raised, such as text that isn't UTF-8."""
    return getattr(error, "sqlite_errorname", None) or ""


def _judged(solve: Solve) -> str:
    values = solve.values
    return dump({"limits": values, "objectives": solve.others} if solve.others else values)


def _text(text: str) -> str:
    """A solver's message may hold bytes that aren't text."""
    return text.encode(errors="replace").decode()


def _stored(rows: list[Any], runs: dict[int, StoredRun]) -> Iterator[StoredSolve]:
    parsed = (parse_all(row[k] for row in rows) for k in (1, 2))
    for outputs, limits, row in zip(*parsed, rows, strict=True):
        key, run, number, asked, status, cause, duration, attempts, fun = row[3:]
        duration = math.nan if duration is None else duration  # SQLite stores NaN as NULL
        fun = math.nan if fun is None else fun
        values, others = limits.values() if type(limits) is dict else (limits, ())
        solve = Solve(outputs, status, cause, duration, attempts, fun, (*values,), (*others,))
        if isinstance(outputs, Readings):
            solve.outputs, solve.units = dict(outputs), outputs.units
        yield StoredSolve(key, runs[run], number, asked, solve)


def _run(
    key: int, started: float, seed: str, budget: int, adopted: int, study: str, outcome: str | None
) -> StoredRun:
    return StoredRun(
        key, started, int(seed), budget, adopted, *parse_all([study, outcome or "null"])
    )
