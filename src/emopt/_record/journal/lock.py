"""Keeps a second run from writing a journal.

The lock is SQLite's own, on an empty file beside the journal. So it works wherever the journal
does, and the operating system lets go of it when its process dies.
"""

import sqlite3
from contextlib import suppress
from pathlib import Path


class Lock:
    def __init__(self, journal: Path) -> None:
        self._path = journal.with_name(journal.name + "-lock")
        while True:
            self._db = sqlite3.connect(self._path, timeout=0, isolation_level=None)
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
