"""How a table's lines divide into cells."""

import csv
import re
from collections.abc import Callable, Sequence
from functools import partial
from operator import methodcaller
from typing import NamedTuple

from emopt._external import names
from emopt._external.numbers import looks_numeric, split_unit, stands_for_number
from emopt._external.reading import Request
from emopt._external.table.lines import Line
from emopt._external.text import COMMENT, UnreadableError

BLANKS = " "
SEPARATORS = (";", "\t", "|", BLANKS, ",")  # of two that fit equally well, the earlier wins

_GROUPED = re.compile(r"[+-]?\d{1,3}(?:[\s.,']\d{3})+(?:[.,]\d+)?")
_NO_UNIT = re.compile(r"[^\W\d]\w{3,}(?: ?[\[(].*)?")
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_WITH_UNIT = re.compile(
    r'"[^"]*"|\S+(?: [\[(][^][()]{0,40}[\])])?(?: @ [^\s=]+=\S+(?:(?<=,) [^\s=]+=\S+)*)?'
)
_GLUED = re.compile(r'(?<![^\s,;|"])[^\s,;|"]{2,60}+')  # a word that may be a number and its unit
_NOT_PLAIN = re.compile(r"[^\d.,EeDd+-]")
_COMPONENTS = re.compile(r"\(\w+ \w+ \w+\)")  # as in OpenFOAM's "(total_x total_y total_z)"


class Dialect(NamedTuple):
    separator: str
    with_units: bool  # whether "12.5mN" is a number. If not, it may be a heading or a label.

    def cells(self, line: Line) -> list[str]:
        return _split(line.text, self.separator)

    def numeric(self, cells: Sequence[str]) -> list[bool]:
        if self.with_units:
            return [bool(looks_numeric(cell) or split_unit(cell)[1]) for cell in cells]
        return list(map(bool, map(looks_numeric, cells)))

    def holds_numbers(self, cells: Sequence[str]) -> bool:
        if any(map(looks_numeric, cells)):
            return True
        return self.with_units and any(split_unit(cell)[1] for cell in cells)

    def all_numeric(self, cells: Sequence[str]) -> bool:
        return not _NOT_PLAIN.search("".join(cells)) or all(self.numeric(cells))

    def headings(self, line: Line) -> list[list[str]]:
        """The ways to split a header. Between blanks, a heading may itself be several words."""
        text = line.text[marker.end() :] if (marker := COMMENT.match(line.text)) else line.text
        ways = [_split(text, self.separator)]
        if self.separator == BLANKS:
            for cells in (_WORD_WITH_UNIT.findall(text), re.split(r"\s{2,}|\t", text.strip())):
                ways.insert(0, [cell.strip('"') for cell in cells])
            if _COMPONENTS.search(text):
                ways.append(text.replace("(", " ").replace(")", " ").split())
        return ways

    def column(self, texts: Sequence[str], width: int, index: int) -> list[str] | None:
        """Of many lines at once; None unless each has `width` cells."""
        if width == 1 and not re.search(r'[\s,;|"]', "".join(bare := list(map(str.strip, texts)))):
            return bare
        split: Callable[[str], list[str]] = partial(_split, separator=self.separator)
        if self.separator != "|" and not any('"' in text for text in texts):
            split = methodcaller("split", None if self.separator == BLANKS else self.separator)
        column = []
        for cells in map(split, texts):
            if len(cells) != width:
                return None
            column.append(cells[index].strip())
        return column


def dialect_of(
    lines: Sequence[Line], request: Request, column: int | str, separator: str | None
) -> Dialect:
    with_units = bool(request.unit)
    if with_units and not separator:
        lines = [line._replace(text=_GLUED.sub(_without_unit, line.text)) for line in lines]
    return Dialect(separator or _separator_of(lines, request.decimal, column), with_units)


def _without_unit(match: re.Match[str]) -> str:
    return split_unit(match[0])[0]


def _split(text: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [word.strip('"') for word in _WORD.findall(text)] if '"' in text else text.split()
    if separator == "|":
        text = text.strip().removeprefix("|").removesuffix("|")
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise UnreadableError(f"it is not a table: {error}") from None
    return [cell.strip() for cell in cells]


def _separator_of(lines: Sequence[Line], decimal: str, column: int | str) -> str:
    """The one that gives the most whole numbers and the fewest broken ones."""

    def merit(separator: str) -> int:
        return sum(_merit(_split(line.text, separator)) for line in lines)

    text = "".join(line.text for line in lines)
    candidates = [mark for mark in SEPARATORS if mark in text or mark == BLANKS]
    if decimal == "," and '"' not in text:
        candidates = [mark for mark in candidates if mark != ","]
    best = max(candidates, key=merit)
    if best == BLANKS and "," in candidates and not merit(best):
        best = ","  # there are no numbers to go by
    rows = [line for line in lines if any(map(stands_for_number, _split(line.text, best)))]
    if best == "," and rows and all(stands_for_number(line.text.strip()) for line in rows):
        if decimal == ",":
            return BLANKS
        if any(_names_two_columns(line, column) for line in lines if line.number < rows[0].number):
            return best
        raise UnreadableError(
            f'{rows[0]} is one number or two; give decimal = "," or separator = ","'
        )
    return best


def _names_two_columns(line: Line, column: int | str) -> bool:
    """Unlike "force, kN", which may head one column with decimal commas."""
    cells = _split(line.text, ",")
    if len(cells) != 2:
        return False
    wanted = isinstance(column, str) and names.matches(column, cells[1:])
    quoted = '","' in line.text
    return bool(wanted or quoted or (", " not in line.text and _NO_UNIT.fullmatch(cells[1])))


def _merit(cells: Sequence[str]) -> int:
    merit = 0
    for cell in cells:
        if len(cells) > 1 and _GROUPED.fullmatch(cell):
            merit += len(re.findall(r"\d+", cell))  # so that nothing is gained by cutting it up
        elif stands_for_number(cell):
            merit += 1
        elif looks_numeric(cell) or cell.endswith(SEPARATORS):
            merit -= 1
    return merit
