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
        sizes = {len(v) for v in given.values() if isinstance(v, list | np.ndarray) and np.ndim(v)}
        single = len(sizes) != 1
        columns = {
            k: v if isinstance(v, list | np.ndarray) else [v] * max(sizes, default=1)
            for k, v in given.items()
        }
        given = (
            [given]
            if single
            else [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
        )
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


def _numbers(design: Any, space: Space) -> list[float]:
    if isinstance(design, Mapping) and "solve" in design and "status" in design:  # of a history
        design = {name: design[name] for name in space.names if name in design}
    values = space.values_from(
        space.with_idle(design) if isinstance(design, Mapping) else design, "designs"
    )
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
