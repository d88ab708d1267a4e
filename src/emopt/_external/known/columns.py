"""Reads whole columns, each with the decimal mark that it or its neighbours show."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from emopt._external.known.cells import TWO_MEANINGS
from emopt._external.known.sheet import Sheet
from emopt._external.numbers import MINUS
from emopt._external.text import UnreadableError

_WITH_MARK = re.compile(rf"[+{MINUS}-]?\d*+[.,]\d++(?:[EeDd][+-]?\d++)?")


class Columns:
    def __init__(self, sheet: Sheet, needed: Collection[int]) -> None:
        """`needed` are the columns that the study reads, which are trusted before the others."""
        self._sheet, self._needed = sheet, needed
        self._marks = cache(self._marks_in)
        self._joined = cache(self._text_of)
        self._shared = cache(self._marks_of_table)

    def each(self, column: int, read: Callable[[Any, str], Any]) -> list[Any]:
        """`read` takes a cell and the decimal mark."""
        return self._read(column, read, lambda cell: None)

    def numbers(self, column: int, read: Callable[[Any, str], Any]) -> list[Any]:
        """The same, but plain numbers become floats without `read`, which is ten times as slow."""
        cells, decimal, text = (
            self._sheet.columns[column],
            self._decimal(column),
            self._joined(column),
        )
        if not text:
            return self._read(column, read, lambda cell: cell if type(cell) is float else None)
        other = "." if decimal == "," else ","
        if decimal and "_" not in text and other not in text and self._sheet.separator:
            with suppress(ValueError):
                texts = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
                return list(map(float, texts))

        def plain(cell: Any) -> float | None:
            if not decimal or type(cell) is not str or other in cell or "_" in cell:
                return None
            try:
                return float(cell.replace(",", ".")) if cell else math.nan
            except ValueError:
                return None

        return self._read(column, read, plain)

    def _read(
        self, column: int, read: Callable[[Any, str], Any], plain: Callable[[Any], float | None]
    ) -> list[Any]:
        decimal = self._decimal(column)
        values: list[Any] = []
        seen: dict[Any, Any] = {}
        for cell in self._sheet.columns[column]:
            if (value := plain(cell)) is None:
                key = (type(cell), cell) if isinstance(cell, str | int | float) else None
                if (value := seen.get(key)) is None:
                    try:
                        value = read(cell, decimal)
                    except UnreadableError as error:
                        raise self._sheet.cell_error(len(values), column, error) from None
                    if key and isinstance(value, str | int | float):  # an array is never shared
                        seen[key] = value
            values.append(value)
        return values

    def _decimal(self, column: int) -> str:
        """It is "" where 1.234 and 1,234 both have two meanings."""
        text = self._joined(column)
        if "." not in text and "," not in text:
            return "."
        marks = self._marks(column) or self._shared()
        if not marks:  # semicolons come with decimal commas, and so with points between thousands
            return "" if self._sheet.separator == ";" else "."
        return "" if len(marks) > 1 else next(iter(marks))

    def _marks_of_table(self) -> set[str]:
        def among(columns: Iterable[int]) -> set[str]:
            return {mark for column in columns for mark in self._marks(column)}

        if marks := among(self._needed):
            return marks
        return set() if self._sheet.separator == "," else among(range(len(self._sheet.columns)))

    def _marks_in(self, column: int) -> set[str]:
        """Those that some cell surely uses as its decimal mark."""

        def shows(mark: str) -> bool:
            cells = self._sheet.columns[column]
            texts = (cell.strip() for cell in cells if isinstance(cell, str) and mark in cell)
            return any(_WITH_MARK.fullmatch(t) and not TWO_MEANINGS.fullmatch(t) for t in texts)

        return {mark for mark in ".," if mark in self._joined(column) and shows(mark)}

    def _text_of(self, column: int) -> str:
        cells = self._sheet.columns[column]
        return "".join(cells if self._sheet.separator else (c for c in cells if isinstance(c, str)))
