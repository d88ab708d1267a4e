"""Reads whole columns, each with the decimal mark that it or its neighbours show."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Any

from emopt._external.known.cells import TWO_MEANINGS
from emopt._external.known.sheet import Packed, Sheet
from emopt._external.numbers import MINUS
from emopt._external.text import UnreadableError

Read = Callable[[Any, str], Any]  # takes a cell and the decimal mark

_WITH_MARK = re.compile(rf"[+{MINUS}-]?\d*+[.,]\d++(?:[EeDd][+-]?\d++)?")


class Columns:
    def __init__(self, sheet: Sheet, needed: Collection[int]) -> None:
        """`needed` are the columns that the study reads, which are trusted before the others."""
        self._sheet, self._needed = sheet, needed
        self._marks = cache(self._marks_in)
        self._joined = cache(self._text_of)
        self._shared = cache(self._marks_of_table)

    def each(self, column: int, read: Read) -> list[Any]:
        reader = self._reader(column, read)
        return [reader(index, cell) for index, cell in enumerate(self._sheet.columns[column])]

    def numbers(self, column: int, read: Read) -> list[Any]:
        """The same, but plain numbers become floats without `read`, which is far slower."""
        packed, decimal = self._sheet.columns[column], self._decimal(column)
        reader, cells = self._reader(column, read), list(packed)
        if not isinstance(packed, Packed):
            return [c if type(c) is float else reader(k, c) for k, c in enumerate(cells)]
        if not decimal or "_" in packed.text or ("." if decimal == "," else ",") in packed.text:
            return self.each(column, read)
        texts = iter(cells if decimal == "." else Packed([packed.text.replace(",", ".")]))
        values: list[Any] = []
        while len(values) < len(cells):
            try:
                for text in texts:
                    values.append(float(text))
            except ValueError:
                values.append(reader(len(values), cells[len(values)]))
        return values

    def _reader(self, column: int, read: Read) -> Callable[[int, Any], Any]:
        """It reads equal cells once, and gives an error its place."""
        decimal = self._decimal(column)
        seen: dict[Any, Any] = {}

        def reader(index: int, cell: Any) -> Any:
            key = (type(cell), cell) if isinstance(cell, str | int | float) else None
            if (value := seen.get(key)) is None:
                try:
                    value = read(cell, decimal)
                except UnreadableError as error:
                    raise self._sheet.cell_error(index, column, error) from None
                if key and isinstance(value, str | int | float):  # an array is never shared
                    seen[key] = value
            return value

        return reader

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
        if isinstance(cells, Packed):
            return cells.text
        return "".join(cell for cell in cells if isinstance(cell, str))
