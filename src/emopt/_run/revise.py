"""Brings a journal's solves to the units and the defined outputs that a Command has today."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emopt._record.journal.codec import dump
from emopt._record.journal.rows import StoredSolve
from emopt._record.readings import Readings, Watch
from emopt._record.solve import Solve
from emopt._support.types import Floats

# From a design by name and its stored solve. It raises ValueError if that has no such outputs.
Reviser = Callable[[Mapping[str, Any], Solve], Readings]


def revise(
    reviser: Reviser,
    stored: Sequence[StoredSolve],
    columns: Mapping[str, list[Any]],
    rows: Floats,
    path: Path,
) -> list[StoredSolve]:
    """Returns the solves that changed. The row of one that can't be revised becomes NaN."""
    changed, refusals, usable = [], [], _with_outputs(stored, rows)
    for i in usable:
        solve = stored[i].solve
        try:
            outputs = reviser({name: column[i] for name, column in columns.items()}, solve)
        except ValueError as error:
            refusals.append(f"solve {stored[i].serial} in journal {path} can't be used: {error}")
            rows[i] = math.nan
            continue
        new = Solve.from_value(outputs)
        if new.units != solve.units or dump(new.outputs) != dump(solve.outputs):
            solve.outputs, solve.units = new.outputs, new.units
            changed.append(stored[i])
    if refusals and len(refusals) == len(usable):
        raise ValueError(
            f"{refusals[0]}\nNor can any other. The journal was left untouched; correct that, or "
            "give another journal."
        )
    if refusals:
        warnings.warn(f"{refusals[0]}\nSolves left aside for that: {len(refusals)}", stacklevel=1)
    return changed


def watch_over(stored: Sequence[StoredSolve], rows: Floats, path: Path) -> Watch:
    """A watch that has admitted these solves."""
    watch = Watch()
    for i in _with_outputs(stored, rows):
        try:
            watch.admit(stored[i].solve.units, {})
        except ValueError as error:
            error.add_note(f"The later one is solve {stored[i].serial} in journal {path}.")
            raise
    return watch


def _with_outputs(stored: Sequence[StoredSolve], rows: Floats) -> list[int]:
    inside = np.flatnonzero(~np.isnan(rows).any(axis=1)).tolist()
    return [i for i in inside if stored[i].solve.outputs and not stored[i].struck]
