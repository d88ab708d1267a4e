"""Cells under headings, wherever they came from."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from emopt._external.text import MEBIBYTE, UnreadableError

MOST_ROWS = 500_000
LARGEST_TABLE = 128 * MEBIBYTE


class Packed:
    """A file's column as one text, which is smaller and quicker than a text for each cell."""

    BETWEEN = "\0"  # no text file has it

    def __init__(self, pieces: Sequence[str]) -> None:
        self.text, self._has_cells = self.BETWEEN.join(pieces), bool(pieces)

    def __iter__(self) -> Iterator[str]:
        return iter(self.text.split(self.BETWEEN) if self._has_cells else ())


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    columns: Sequence[Iterable[Any]]
    rows: Sequence[int]  # their numbers, as a spreadsheet shows them
    header_row: int = 0  # 0 unless it is from a file
    separator: str = ""
    typed: bool = False  # whether text is known to be text, and no spelling of a number

    def only(self, keep: Sequence[bool]) -> "Sheet":
        if all(keep):
            return self
        columns = [list(compress(column, keep)) for column in self.columns]
        return replace(self, columns=columns, rows=list(compress(self.rows, keep)))

    def label(self, column: int) -> str:
        return f"column {column + 1} ({self.headings[column]!r})"

    def cell_error(self, index: int, column: int, problem: object) -> UnreadableError:
        return UnreadableError(f"row {self.rows[index]}, {self.label(column)}: {problem}")

    def header_error(self, columns: Iterable[int], problem: str) -> UnreadableError:
        row = f"row {self.header_row}, " if self.header_row else ""
        return UnreadableError(f"{row}{' and '.join(map(self.label, columns))}: {problem}")


def check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        raise UnreadableError(f"a table may have up to {MOST_ROWS:,} rows; got {rows:,}")


def folded(text: str) -> str:
    """Without letter case, spare spaces, and the difference between two codes for one letter."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
