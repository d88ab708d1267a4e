"""Keeps a second run from writing a journal.

The lock is SQLite's own, on an empty file beside the journal. So it works wherever the journal
does, and the operating system lets go of it when its process dies.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

GLANCE = 0.2  # seconds that it waits, in case `is_held` is just looking


def uri_of(path: os.PathLike[str]) -> str:
    """`Path.as_uri` makes the server of a network path the URI's host, which SQLite refuses."""
    return "file:" + quote(os.fsencode(path), safe="")


def _beside(journal: Path) -> Path:
    return journal.with_name(journal.name + "-lock")


def is_held(journal: Path) -> bool:
    """Whether a run is writing the journal. It changes nothing."""
    try:
        with closing(sqlite3.connect(f"{uri_of(_beside(journal))}?mode=ro", 0, uri=True)) as db:
            db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorname == "SQLITE_BUSY"
    return False


class Lock:
    def __init__(self, journal: Path) -> None:
        self._path = _beside(journal)
        while True:
            self._db = sqlite3.connect(self._path, timeout=GLANCE, isolation_level=None)
            try:
                self._db.execute("PRAGMA journal_mode = MEMORY")
                self._db.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                self._db.close()
                if error.sqlite_errorname == "SQLITE_BUSY":
                    raise RuntimeError(
                        f"journal {journal} is in use by a run that is still going. Wait for it, "
                        "or give another file; emopt.load can read it meanwhile."
                    ) from None
                raise
            if self._path.exists():
                return
            self._db.close()  # its last holder removed the file just after we had opened it

    def release(self) -> None:
        """The file goes while it is still locked, except on Windows, which doesn't allow that."""
        try:
            self._path.unlink()
        except OSError:
            self._db.close()
            with suppress(OSError):
                self._path.unlink()
        else:
            self._db.close()
