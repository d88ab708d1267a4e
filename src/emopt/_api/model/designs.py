"""Reads the designs that a model is asked about."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.types import Floats
from emopt._task.space import Space, is_frame
from emopt._task.variables import Range


def read_designs(given: Any, space: Space) -> tuple[Floats, bool]:
    """The designs, which may lie outside the bounds; and whether just one was given."""
    single = not is_frame(given)
    if hasattr(given, "iloc"):
        given = space.rows_of(given)
    elif isinstance(given, Mapping):
        given, single = _rows(space.variables_in(given), space)
    else:
        given = given.tolist() if isinstance(given, np.ndarray) else given
        several = isinstance(given, Sequence) and not isinstance(given, str)
        single = not (
            several and all(isinstance(x, Mapping | list | tuple | np.ndarray) for x in given)
        )
        given = [given] if single else given
    if not len(given):
        raise ValueError("designs must hold at least one design; got none")
    return space.settled(np.array([_numbers(each, space) for each in given])), single


def _rows(given: Mapping[str, Any], space: Space) -> tuple[list[Mapping[str, Any]], bool]:
    """Of one design, or of columns in which a single value holds for every row."""
    choices = {v.name: v for v in space.variables if not v.ordered}
    columns = {
        name: list(value)
        for name, value in given.items()
        if np.iterable(value) and not isinstance(value, str)
        if name not in choices or choices[name].number(value) is None
    }
    if len(set(map(len, columns.values()))) > 1:
        lengths = {name: len(column) for name, column in columns.items()}
        raise ValueError(f"the columns of designs must have one length; got {lengths}")
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return ([{**given, **row} for row in rows], False) if columns else ([given], True)


def _numbers(design: Any, space: Space) -> list[float]:
    if isinstance(design, Mapping):
        design = space.with_idle(space.variables_in(design))
    values = space.values_from(design, "designs")
    numbers = []
    for variable, value in zip(space.variables, values, strict=True):
        number = variable.number(value)
        if number is None and isinstance(variable, Range) and variable.lower < variable.upper:
            check = checks.positive if variable.log else checks.number
            number = check(f"designs: {variable.name}", value)
        if number is None:
            raise ValueError(
                f"designs: {variable.name} must be {variable}; got {checks.shown(value)}"
            )
        numbers.append(number)
    return numbers
