"""Reads and writes the journal's file. docs/journal.md describes its format.

SQLite runs with a rollback journal, since its write-ahead log needs shared memory, which a network
file system doesn't give.
"""

import gc
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from emopt._record.journal.codec import dump, parse_all
from emopt._record.journal.lock import Lock, uri_of
from emopt._record.journal.rows import (
    ADDED,
    OUTAGE,
    SELECT_RUNS,
    Contents,
    StoredRun,
    StoredSolve,
    as_row,
    as_text,
    judged,
    number_solves,
    select_solves,
    stored_run,
    stored_solves,
)
from emopt._support import checks

APPLICATION_ID = int.from_bytes(b"emop", "big")
FORMAT_VERSION = 2
PAGE_SIZE = 1024  # of a new file. A solve with curves can leave half a page empty.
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


class DamagedError(ValueError):
    pass


class JournalFile:
    def __init__(self, path: str | os.PathLike[str], *, write: bool, create: bool = True) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a file's path; got {checks.shown(path)}")
        self._lacking: list[str] = []
        self.path = Path(path).expanduser().resolve()
        self._lock: Lock | None = None
        self._db: sqlite3.Connection | None = None
        self._persisting = False
        self._lost: set[str] = set()
        if self.path.is_dir():
            raise IsADirectoryError(f"journal must be a file; {self.path} is a folder")
        if not (self.path.parent if write and create else self.path).exists():
            missing = "its folder doesn't" if write and create else "it doesn't"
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
        uri = f"{uri_of(self.path)}?mode={'rwc' if write else 'rw'}"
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
        present = {row[1] for row in self._execute("PRAGMA table_info(solves)")}
        self._lacking = [name for name in ADDED if name not in present]

    def close(self) -> None:
        if self._db:
            if self._persisting:
                with suppress(sqlite3.Error):
                    self._db.execute("PRAGMA journal_mode = DELETE")  # leaves one file behind
            self._db.close()
        if self._lock:
            self._lock.release()
        self._db = self._lock = None

    def read(self, assume: Mapping[str, Any] | None = None, brief: bool = False) -> Contents:
        """The runs, and the solves that were there before those were read.

        A design that lacks a variable gets its value from `assume`, or else from what the latest
        run assumed. With `brief`, there are no designs and no outputs.
        """
        if self._empty:
            return Contents([], [], {})
        with self._translated(), _no_garbage_collection():
            try:
                last = self._execute("SELECT max(id) FROM solves")[0][0] or 0
                runs = {row[0]: stored_run(*row) for row in self._execute(SELECT_RUNS)}
                solves: list[StoredSolve] = []
                study = runs[max(runs)].study
                assumed = {**study.get("assume", {}), **(assume or {})}
                names = [] if brief else [*(v["name"] for v in study["variables"]), *assumed]
                columns: dict[str, list[Any]] = {name: [] for name in names}
                query = (
                    f"{select_solves(self._lacking, brief)} WHERE id >= ? AND id < ? ORDER BY id"
                )
                while len(solves) < last:
                    first, count = len(solves) + 1, min(ROWS_PER_READ, last - len(solves))
                    rows = self._execute(query, (first, first + count))
                    if len(rows) < count:
                        raise ValueError("some solves are missing")
                    solves += stored_solves(rows, runs)
                    designs = parse_all(row[0] for row in rows)
                    designs = [assumed | design for design in designs] if assumed else designs
                    for name, column in columns.items():
                        column += [design[name] for design in designs]
            except (ValueError, TypeError, LookupError) as error:
                raise self._damaged(f"its rows can't be read: {error}") from error
        contents = Contents(list(runs.values()), solves, columns)
        for analyses in (False, True) if solves and not solves[0].serial else ():
            number_solves([item for item in contents.part(analyses).solves if not item.serial])
        return contents

    def read_study(self, brief: bool = False) -> Contents:
        """What a reader shows."""
        if not (contents := self.read(brief=brief)).runs:
            raise ValueError(f"journal {self.path} is empty: no run has started in it")
        return contents.shown

    def design_of(self, item: StoredSolve) -> dict[str, Any]:
        with self._translated():
            ((text,),) = self._execute("SELECT design FROM solves WHERE id = ?", (item.id,))
        return dict(parse_all([text])[0])

    def begin_run(
        self,
        run: StoredRun,
        rescored: Sequence[StoredSolve],
        known: Iterable[tuple[dict[str, Any], StoredSolve]],
        struck: Iterable[int],
    ) -> None:
        """The first write: add a run with its known solves, renew the solves that its goal judges
        differently, and strike out those with these ids as an outage."""
        with self._translated():
            self._execute(f"PRAGMA page_size = {PAGE_SIZE}")
            self._execute("PRAGMA synchronous = FULL")
            self._execute("PRAGMA fullfsync = ON")
            self._execute("PRAGMA journal_mode = PERSIST")  # no file to create for each solve
            self._persisting = True
            with self._writing():
                self._put(run)
                for item in rescored:
                    solve = item.solve
                    verdict = solve.status, as_text(solve.cause), solve.fun, judged(solve)
                    self._execute(
                        _RENEW_SOLVE, (dump(solve.outputs, id, solve.units), *verdict, item.id)
                    )
                self._insert(as_row(design, item, id) for design, item in known)
                self._strike(struck, OUTAGE, "")

    def strike(self, ids: Iterable[int], why: str, reason: str, run: StoredRun) -> None:
        """An empty `why` restores the solves. The run is updated in the same transaction."""
        with self._translated(), self._writing():
            self._strike(ids, why, reason)
            self._put(run)

    def _strike(self, ids: Iterable[int], why: str, reason: str) -> None:
        for key in ids:
            values = why or None, as_text(reason) or None, key
            self._execute("UPDATE solves SET struck = ?, reason = ? WHERE id = ?", values)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """A transaction that first brings the file to today's format."""
        with self._transaction("BEGIN EXCLUSIVE"):
            for statement in _SCHEMA if self._empty else ():
                self._execute(statement)
            for name in self._lacking:
                self._execute(f"ALTER TABLE solves ADD COLUMN {name} {ADDED[name]}")
            self._execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            yield
        self._empty, self._lacking = False, []

    def update_run(self, run: StoredRun) -> None:
        with self._translated():
            self._put(run)

    def _put(self, run: StoredRun) -> None:
        described = dump(run.study), run.outcome and dump(run.outcome)
        self._execute(
            "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)",
            (run.id, run.started, str(run.seed), run.max_evals, run.adopted, *described),
        )

    def append(self, solves: Iterable[tuple[dict[str, Any], StoredSolve]]) -> set[str]:
        """Add solves, each with its design. They are on the disk when this returns.

        Returns the types of the outputs that it has stored as mere text for the first time.
        """
        lost: set[str] = set()
        rows = [as_row(*pair, lambda value: lost.add(type(value).__name__)) for pair in solves]
        with self._translated(), self._transaction("BEGIN EXCLUSIVE"):
            self._insert(rows)
        lost -= self._lost
        self._lost |= lost
        return lost

    def _insert(self, rows: Iterable[tuple[Any, ...]]) -> None:
        for row in rows:
            self._execute(f"INSERT INTO solves VALUES (NULL{', ?' * len(row)}, NULL, NULL)", row)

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
        return DamagedError(
            f"journal {self.path} is damaged or truncated ({why}). It was left untouched. To save "
            f"the solves that can still be read, give a new journal and known={str(self.path)!r}."
        )


_RENEW_SOLVE = (
    "UPDATE solves SET outputs = ?, status = ?, cause = ?, fun = ?, limits = ? WHERE id = ?"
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


def _code(error: sqlite3.Error) -> str:
    """Empty for an error that Python raised, such as text that isn't UTF-8."""
    return getattr(error, "sqlite_errorname", None) or ""
