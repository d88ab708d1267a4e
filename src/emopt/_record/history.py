"""The solves of a run, as rows and as columns."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TextIO, overload

import numpy as np

from emopt._record.export import write_csv
from emopt._record.table import Columns
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.goal import Statement
from emopt._task.outputs import PLAIN


class History(Sequence[dict[str, Any]]):
    """`history[i]` is a solve as a dict, and `history["name"]` a column as an array."""

    def __init__(self, statement: Statement, source: Callable[[], Columns]) -> None:
        # The columns are built on first use: a callback gets a result every generation.
        self._statement, self._source = statement, source

    @cached_property
    def _columns(self) -> Columns:
        return self._source()

    def __getstate__(self) -> dict[str, Any]:
        return {"_statement": self._statement.bare(), "_columns": self._columns}

    @property
    def x(self) -> Array:
        return self._statement.space.array(self._columns.designs)

    @property
    def fun(self) -> Floats:
        """NaN for a failed solve. With several objectives, each has a column."""
        return self._columns.funs if self._statement.is_front else self._columns.fun

    @property
    def feasible(self) -> Array:
        return np.equal(self._columns.violation, 0)

    @property
    def best(self) -> Floats:
        """The best feasible objective so far; NaN until there is one."""
        signs = self._statement.signs
        costs = np.where(self.feasible[:, None], signs * self._columns.funs, math.nan)
        return (signs * np.fmin.accumulate(costs)).reshape(self.fun.shape)

    @cached_property
    def columns(self) -> dict[str, Array]:
        table = self._columns
        first = {"solve": table.number}
        last = {
            **table.extra,
            "feasible": self.feasible,
            "violation": table.violation,
            "status": table.status,
            "cause": table.cause,
            "duration": table.duration,
        }
        outputs = {
            name: column
            for name, column in table.outputs.items()
            if name != PLAIN or self._statement.name not in ("objective", PLAIN)
        }
        aims = self._statement.aims
        if not self._statement.is_front:
            last = {"fun": table.fun} | last
        # Expected objectives keep their names, and the nominal values get the prefix.
        kept = {*last, *(aim.name for aim in aims if "yield" in last)}
        groups = {"variable": self._statement.space.columns(table.designs), "output": outputs}
        for kind, group in groups.items():
            for name, column in group.items():
                first[f"{kind}.{name}" if name in first or name in kept else name] = column
        for aim, column in zip(aims, table.funs.T, strict=True) if aims[1:] else ():
            taken = first.get(aim.name, last.get(aim.name))
            # An objective that is an output or a variable has its column already.
            if taken is None or aim.formula != aim.name:
                first[aim.name if taken is None else f"objective.{aim.name}"] = column
        return first | last

    def __len__(self) -> int:
        return len(self._columns.number)

    @overload
    def __getitem__(self, key: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, key: slice) -> list[dict[str, Any]]: ...
    @overload
    def __getitem__(self, key: str) -> Array: ...
    def __getitem__(self, key: int | slice | str) -> Any:
        if isinstance(key, str):
            if key == "fun":
                return self.fun
            if key not in self.columns:
                raise KeyError(checks.unknown("column", key, self.columns))
            return self.columns[key]
        if isinstance(key, slice):
            return [self[i] for i in range(*key.indices(len(self)))]
        return {name: column.item(key) for name, column in self.columns.items()}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return (dict(zip(self.columns, row, strict=True)) for row in rows)

    def __repr__(self) -> str:
        return f"<History of {len(self)} solves: {', '.join(self.columns)}>"

    def to_dataframe(self) -> Any:
        """Needs pandas."""
        import pandas

        return pandas.DataFrame(self.columns)

    def to_csv(self, file: str | os.PathLike[str] | TextIO) -> None:
        write_csv(file, list(self.columns), (row.values() for row in self))
