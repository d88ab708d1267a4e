"""`forget`."""

import os
from contextlib import closing
from typing import Any

import numpy as np

from emopt._record.journal.file import JournalFile
from emopt._record.journal.rows import FORGOTTEN, OUTAGE
from emopt._support import checks


def forget(
    journal: str | os.PathLike[str],
    solves: Any = (),
    failed: bool = False,
    *,
    reason: str = "",
    restore: bool = False,
) -> list[int]:
    """Strike solves out of a journal. Their budget comes back, and they may be solved again.

    `solves` are numbers from `history["solve"]`, and `failed` adds every failed solve. Nothing is
    deleted: `load` shows them with the status "forgotten" and their `reason`, and `restore` brings
    them back. Returns the numbers of the solves that have changed.
    """
    numbers = set(_numbers(solves))
    failed, restore = checks.flag("failed", failed), checks.flag("restore", restore)
    if not isinstance(reason, str):
        raise TypeError(f"reason must be text; got {checks.shown(reason)}")
    if isinstance(solves, tuple) and not (numbers or failed):
        raise ValueError("solves must hold the numbers of solves, unless failed is True; got none")
    with closing(JournalFile(journal, write=True, create=False)) as file:
        runs, stored, _ = file.read_study(brief=True)
        present = {item.serial: item for item in stored if item.struck != OUTAGE}
        if unknown := sorted(numbers - present.keys()):
            span = f"{min(present)} to {max(present)}" if present else "none"
            raise ValueError(
                f'solves must be numbers from history["solve"] ({span}); got '
                f"{checks.shown(unknown)}. Nothing was changed."
            )
        numbers |= {n for n, item in present.items() if failed and item.solve.status != "ok"}
        changed = sorted(n for n in numbers if bool(present[n].struck) == restore)
        if changed:
            run = runs[-1]  # what it concluded may no longer hold
            run.outcome = run.outcome and {key: run.outcome[key] for key in ("ending", "nit")}
            ids = [present[n].id for n in changed]
            file.strike(ids, *(("", "") if restore else (FORGOTTEN, reason)), run)
    return changed


def _numbers(solves: Any) -> list[int]:
    several = np.iterable(solves) and not isinstance(solves, str | bytes)
    numbers = list(solves) if several else [solves]
    if any(isinstance(number, bool | np.bool_) for number in numbers):
        raise TypeError('solves must be numbers, such as history["solve"][mask]; got True or False')
    return [checks.integer("each of solves", number, 1) for number in numbers]
