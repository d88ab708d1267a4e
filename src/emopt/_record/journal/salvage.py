"""Reads what is left of a damaged journal."""

import shutil
import sqlite3
import tempfile
from collections import defaultdict
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, get_args

from emopt._record.journal.codec import parse_all
from emopt._record.journal.rows import (
    ADDED,
    ANALYSIS,
    StoredRun,
    StoredSolve,
    select_solves,
    stored_solves,
)
from emopt._record.solve import Status

LONGEST_GAP = 5000  # unreadable solves in a row, after which no more are sought
_UNREADABLE = sqlite3.Error, ValueError, TypeError, LookupError


def salvage(path: Path) -> list[tuple[dict[str, Any], StoredSolve]]:
    """The study's solves that are whole, each with its design. It works on a copy."""
    with tempfile.TemporaryDirectory() as folder, suppress(sqlite3.Error):
        copy = Path(shutil.copyfile(path, Path(folder, "copy.db")))
        with copy.open("r+b") as file:
            page = int.from_bytes(file.read(18)[16:], "big")
            size = copy.stat().st_size
            file.truncate(size - size % max(page, 512))  # half a page may read as wrong values
        with closing(sqlite3.connect(copy)) as db:
            db.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file that is too short
            return _solves_in(db)
    return []


def _solves_in(db: sqlite3.Connection) -> list[tuple[dict[str, Any], StoredSolve]]:
    runs: dict[int, StoredRun] = defaultdict(lambda: StoredRun(0, 0, 0, 0, 0, {}))
    assumed: dict[str, Any] = {}
    with suppress(*_UNREADABLE):
        for key, text in db.execute("SELECT id, study FROM runs ORDER BY id"):
            runs[key].study = parse_all([text])[0]
            assumed = runs[key].study.get("assume", {})
    present = {row[1] for row in db.execute("PRAGMA table_info(solves)")}
    query = f"{select_solves(set(ADDED) - present)} WHERE id = ?"
    found, key, last = [], 0, 0
    while (key := key + 1) < last + LONGEST_GAP:
        with suppress(*_UNREADABLE):
            rows = db.execute(query, (key,)).fetchall()
            (item,), last = stored_solves(rows, runs), key
            if item.solve.status in get_args(Status) and item.run.study.get("method") != ANALYSIS:
                found.append((assumed | parse_all([rows[0][0]])[0], item))
    return found
