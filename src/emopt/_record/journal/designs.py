"""Designs as a journal has them, by name and in the user's values, and as a space has them."""

import math
from typing import Any

import numpy as np

from emopt._record.journal.file import StoredSolve
from emopt._support.types import Floats
from emopt._task.space import Space
from emopt._task.variables import Range, Variable


def as_stored(space: Space, design: Floats) -> dict[str, Any]:
    return {v.name: v.stored(x) for v, x in zip(space.variables, design.tolist(), strict=True)}


def designs_in(space: Space, columns: dict[str, list[Any]]) -> Floats:
    """One row a solve, with NaN for a value that the space doesn't allow."""
    return np.column_stack([numbers_of(v, columns.get(v.name, [])) for v in space.variables])


def numbers_of(variable: Variable, values: list[Any]) -> Floats:
    if isinstance(variable, Range) and not variable.step:
        column = np.array(values)
        if column.dtype == float:
            inside = (variable.lower <= column) & (column <= variable.upper)
            return np.where(inside, column, math.nan)
    numbers = {value: variable.number(value) for value in set(values)}
    return np.array([numbers[value] for value in values], float)


def asking_order(item: StoredSolve) -> tuple[int, int]:
    return item.run.adopted, item.number
