"""Finds the solves that return a number such as 1e10 to say that they have failed."""

import math
import re
from collections.abc import Collection

from emopt._record.table import Table
from emopt._support.types import Array

# A sentinel is a round number, and this many times as large as any other value of its output.
ROUND = re.compile(r"[1-9]\.0+e|9\.99+0*e|1\.797693e\+308|3\.402823e\+38")
GAP, SMALLEST = 100.0, 999.0


class Sentinels:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._suspects: dict[tuple[str, float], list[int]] = {}  # rows, by output and value
        self._largest: dict[str, float] = {}  # of each output's other values

    def update(self, rows: Array, read: Collection[str]) -> None:
        """`read` are the outputs that the goal reads."""
        for row, solve in zip(rows.tolist(), self._table.solves(rows), strict=True):
            for name, value in solve.outputs.items():
                if not (name in read and type(value) is float and math.isfinite(value)):
                    continue
                if abs(value) >= SMALLEST and ROUND.match(f"{abs(value):e}"):
                    self._suspects.setdefault((name, value), []).append(row)
                else:
                    self._largest[name] = max(self._largest.get(name, 0), abs(value))

    def among(self, usable: Array) -> list[int]:
        """A value that the best solve has too is a constant, or else a real result."""
        found: list[int] = []
        if self._suspects and len(usable):
            best = self._table.ranked(usable)[0]
            for (name, value), rows in self._suspects.items():
                if abs(value) > GAP * self._largest.get(name, 0) > 0 and best not in rows:
                    found += rows
                    self._table.note(
                        f"auto takes the value {value:g} for a failed solve. To say that a solve "
                        "has failed, return NaN or raise emopt.SolveError."
                    )
        return found
