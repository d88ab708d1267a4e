"""Designs as a journal has them, by name and in the user's values, and as a space has them."""

import math
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.types import Floats
from emopt._task.space import Space
from emopt._task.variables import Range, Variable


def as_stored(space: Space, design: Floats) -> dict[str, Any]:
    return {v.name: v.stored(x) for v, x in zip(space.variables, design.tolist(), strict=True)}


def designs_in(space: Space, columns: dict[str, list[Any]]) -> Floats:
    """One row a solve, with NaN for a value that the space doesn't allow."""
    rows = np.column_stack([numbers_of(v, columns.get(v.name, [])) for v in space.variables])
    return space.settled(rows)


def numbers_of(variable: Variable, values: list[Any]) -> Floats:
    if isinstance(variable, Range) and not variable.step:
        column = np.array(values)
        if column.dtype == float:
            inside = (variable.lower <= column) & (column <= variable.upper)
            return np.where(inside, column, math.nan)
    numbers = {value: variable.number(value) for value in set(values)}
    return np.array([numbers[value] for value in values], float)


def known_designs(space: Space, columns: dict[str, list[Any]]) -> Floats:
    """Like `designs_in`, with the numbers outside the bounds kept as far as models can use them."""
    rows = designs_in(space, columns)
    for j, variable in enumerate(space.variables):
        # A variable with one value has no coordinate in which a model could see the difference.
        if isinstance(variable, Range) and variable.lower < variable.upper:
            for i in np.flatnonzero(np.isnan(rows[:, j])).tolist():
                value = columns[variable.name][i]
                if checks.is_number(value) and (value > 0 or not variable.log):
                    rows[i, j] = value
    return rows
