"""Tables that are Python objects. Their rows are counted from 1."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from emopt._external.known.cells import is_empty
from emopt._external.known.sheet import Sheet, check_length
from emopt._external.text import UnreadableError
from emopt._record.history import History
from emopt._support.checks import shown


def from_object(given: Any, argument: str) -> Sheet:
    if isinstance(given, History):
        check_length(len(given))
        return _sheet(given.columns.items(), typed=True)
    if isinstance(given, Mapping):
        return _sheet(given.items())
    if hasattr(given, "iloc") and hasattr(given, "columns"):
        return _sheet(_frame_columns(given))
    if hasattr(given, "columns"):
        return _sheet((name, given[name]) for name in given.columns)
    if isinstance(given, Sequence) and not isinstance(given, bytes):
        check_length(len(given))
        for number, row in enumerate(given, 1):
            if not isinstance(row, Mapping):
                raise TypeError(f"{argument}, row {number}: must be a dict; got {shown(row)}")
        names = {name: None for row in given for name in row}
        return _sheet((name, [row.get(name) for row in given]) for name in names)
    raise TypeError(
        f"{argument} must be the path of a table, a DataFrame, a list of dicts, a dict of columns, "
        f"a journal or a result; got {shown(given)}"
    )


def _frame_columns(frame: Any) -> Iterable[tuple[Any, Any]]:
    check_length(len(frame))
    yield from frame.items()
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        is_copy = name in frame.columns and np.array_equal(frame[name], values)
        if name is not None and not is_copy:
            yield name, values


def _sheet(named: Iterable[tuple[Any, Any]], typed: bool = False) -> Sheet:
    headings: list[str] = []
    columns: list[list[Any]] = []
    for name, column in named:
        is_sequence = isinstance(column, Sequence) and not isinstance(column, str | bytes)
        if not (is_sequence or getattr(column, "shape", None)):
            raise UnreadableError(
                f"column {name!r} must be a list with a value for each row; got {shown(column)}. "
                "Give a single solve as a list of one dict"
            )
        check_length(len(column))
        if columns and len(column) != len(columns[0]):
            raise UnreadableError(
                f"column {name!r} has {len(column)} rows, but {headings[0]!r} has {len(columns[0])}"
            )
        headings.append(str(name))
        is_flat = hasattr(column, "tolist") and column.ndim == 1
        columns.append(column.tolist() if is_flat else list(column))
    filled = [not all(map(is_empty, row)) for row in zip(*columns, strict=True)]
    return Sheet(headings, columns, range(1, len(filled) + 1), typed=typed).only(filled)
