"""Keeps a report current while a run writes its journal."""

import os
import time
from collections.abc import Generator
from pathlib import Path

from emopt._api.load import load
from emopt._api.result import Result
from emopt._record.journal.lock import is_held
from emopt._report.file import check_path, replace_file
from emopt._report.page import reloading, render

TICK = 0.25  # seconds between two looks at whether the run is still going
START_SECONDS = 10.0  # for a run that was started together with the watch to make its journal
REST = 4  # times as long as a page took to make. The run needs the processor more.


def watch(
    journal: Path, path: str | os.PathLike[str], seconds: float
) -> Generator[Result, None, None]:
    """Gives each result that it has written. However it ends, the last page stops reloading."""
    check_path(path)
    journal = journal.expanduser().resolve()
    deadline = time.monotonic() + START_SECONDS
    while not _has_begun(journal) and (is_held(journal) or time.monotonic() < deadline):
        time.sleep(TICK)

    page, seen = "", None
    try:
        while True:
            going, started = is_held(journal), time.monotonic()
            if not going or _stamp(journal) != seen:
                seen = _stamp(journal) if going else None
                result = load(journal)
                page = render(result)
                check_path(path)
                replace_file(path, reloading(page, seconds) if going else page)
                page = page if going else ""
                yield result
            if not going:
                return
            due = time.monotonic() + max(seconds, REST * (time.monotonic() - started))
            while time.monotonic() < due and is_held(journal):
                time.sleep(TICK)
    finally:
        if page:
            replace_file(path, page)


def _has_begun(journal: Path) -> bool:
    """A run makes the file when it starts, and writes to it once its search is set up."""
    return journal.exists() and journal.stat().st_size > 0


def _stamp(journal: Path) -> tuple[int, int]:
    status = journal.stat()
    return status.st_mtime_ns, status.st_size
