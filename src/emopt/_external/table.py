"""Takes a cell from a table that may have titles, comments, a header and a footer.

A line is passed over only if it can't be a row. One that might be a damaged row stops the count,
since to skip it would give a neighbour's value.
"""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

from emopt._external import names
from emopt._external.numbers import looks_numeric, stands_for_number
from emopt._external.reading import Reading, Request
from emopt._external.text import COMMENT, Source, UnreadableError
from emopt._support.checks import shown

BLANKS = " "
SEPARATORS = (";", "\t", "|", BLANKS, ",")  # of two that fit equally well, the earlier wins

_SAMPLE = 200  # lines at the end, from which the separator and the shape of a row are told
_FILLER = re.compile(r'[\s,;|:"=+_-]*')
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:[\s.,']\d{3})+(?:[.,]\d+)?")
_NO_HEADING = re.compile(r"|\d.*|#.+|[-?]+|n/?a|null|none|error|failed", re.IGNORECASE)
_NO_UNIT = re.compile(r"[^\W\d]\w{3,}(?: ?[\[(].*)?")
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?: [\[(][^][()]{0,40}[\])])?')


class Line(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"line {self.number} ({shown(self.text.strip())})"


def from_table(
    source: Source, request: Request, row: int | str, column: int | str, separator: str | None
) -> Reading:
    text, decimal = source.text, request.decimal
    row = row or -1
    numbered = enumerate(text.split("\n"), 1)
    lines = [Line(number, line) for number, line in numbered if not _FILLER.fullmatch(line)]
    body = [line for line in lines if not COMMENT.match(line.text)]
    separator = separator or _separator_of(body[-_SAMPLE:], decimal, column)
    header = doubt = None
    if isinstance(column, str):
        header = _header_line(lines, column, separator, row)
        end, doubt = _end_of_table(lines[lines.index(header) + 1 :], separator)
        body = [line for line in body if header.number < line.number < end]
    if isinstance(row, str):
        line = _labelled(body, row, separator)
    else:
        line = _counted(body, row, separator)
    if doubt and line.number > doubt.number:
        raise UnreadableError(f"{doubt} may begin another table, which would hold {line}")
    cells = _split(line.text, separator)
    if isinstance(column, str):
        assert header
        index = _index_under(header, column, line, separator)
    elif abs(column) > len(cells):
        raise UnreadableError(f"{line} has {len(cells)} cells, and so no column {column}")
    else:
        index = column - (column > 0)
    return request.number(cells[index], line.number)


def _split(text: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [word.strip('"') for word in _WORD.findall(text)]
    if separator == "|":
        text = text.strip().removeprefix("|").removesuffix("|")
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
    return bool(wanted or (", " not in line.text and _NO_UNIT.fullmatch(cells[1])))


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


def _headings(line: Line, separator: str) -> list[list[str]]:
    """The ways to split a header. Between blanks, a heading may itself be several words."""
    text = line.text[marker.end() :] if (marker := COMMENT.match(line.text)) else line.text
    ways = [_split(text, separator)]
    if separator == BLANKS:
        for cells in (_WORD_WITH_UNIT.findall(text), re.split(r"\s{2,}|\t", text.strip())):
            ways.insert(0, [cell.strip('"') for cell in cells])
    return ways


def _header_line(lines: Sequence[Line], column: str, separator: str, row: int | str) -> Line:
    word = column.split()[0].casefold()
    found = [
        line
        for line in lines
        if word in line.text.casefold()
        and any(names.matches(column, way) for way in _headings(line, separator))
    ]
    if not found:
        cells = (cell for line in lines[:_SAMPLE] for cell in _headings(line, separator)[-1])
        raise names.missing("column", column, (cell for cell in cells if not looks_numeric(cell)))
    # A title or a footer may use the heading's word too, but a row follows only the header.
    following = dict(pairwise(lines))
    headers = [
        line
        for line in found
        if line in following
        and any(map(stands_for_number, _split(following[line].text, separator)))
    ]
    header = (headers or found)[-1]
    twins = [line for line in found if line.text.split() == header.text.split()]
    if len(twins) > 1 and isinstance(row, int) and row > 0:
        raise UnreadableError(
            f"the header is on line {twins[0].number} and again on line {twins[1].number}, so "
            f"row {row} could be in either table; count from the end, or give the row's label"
        )
    return header


def _end_of_table(lines: Sequence[Line], separator: str) -> tuple[float, Line | None]:
    """Where the next table begins, below a header; and the first line that may begin one.

    Text between two rows does so if it has a heading for each cell and stands apart, after a blank
    line or as several lines. With only one of the two, it may be a remark or a damaged row.
    """
    doubt, above = None, None
    between: list[Line] = []
    for line in lines:
        if COMMENT.match(line.text) or not any(map(looks_numeric, _split(line.text, separator))):
            between.append(line)
            continue
        if between and above:
            width = len(_split(line.text, separator))
            ways = (way for text in between for way in _headings(text, separator))
            headed = any(len(way) == width and _are_headings(way[1:]) for way in ways)
            spaced = between[0].number > above.number + 1
            if headed and (spaced or len(between) > 1):
                return between[0].number, doubt
            if headed or (spaced and not COMMENT.match(between[0].text)):
                doubt = doubt or between[0]
        above, between = line, []
    return math.inf, doubt


def _are_headings(cells: Sequence[str]) -> bool:
    return any(cells) and not any(map(_NO_HEADING.fullmatch, filter(None, cells)))


def _index_under(header: Line, column: str, line: Line, separator: str) -> int:
    cells = _split(line.text, separator)
    for headings in _headings(header, separator):
        # Either line may end in a separator that the other lacks.
        common = min(len(headings), len(cells))
        if not any(headings[common:] + cells[common:]) and names.matches(column, headings):
            index = headings.index(names.find("column", column, headings))
            if index < common:
                return index
    raise UnreadableError(f"the {len(cells)} cells of {line} don't fit the header on {header}")


def _labelled(lines: Iterable[Line], label: str, separator: str) -> Line:
    rows = {_split(line.text, separator)[0]: line for line in lines}
    return rows[names.find("row", label, rows)]


def _counted(lines: Sequence[Line], row: int, separator: str) -> Line:
    width, leads_with_number = _usual_shape(lines[-_SAMPLE:], separator)

    def unlike(line: Line) -> UnreadableError:
        return UnreadableError(
            f"row {row} can't be counted: {line} is unlike the other rows, which have {width} "
            f"cells, hold numbers and begin with {'one' if leads_with_number else 'a label'}"
        )

    count, above = 0, None
    for line in lines if row > 0 else reversed(lines):
        numeric = [bool(looks_numeric(cell)) for cell in _split(line.text, separator)]
        fits = len(numeric) == width
        if not any(numeric):
            if fits and (count or row < 0):
                raise unlike(line)
            above = line if fits else above
        elif fits and numeric[0] == leads_with_number:
            if above and _lacks_values(_split(above.text, separator), numeric):
                raise unlike(above)
            count, above = count + 1, None
            if count == abs(row):
                return line
        elif fits or numeric[0] or not leads_with_number:
            raise unlike(line)
    raise UnreadableError(f"the table has {count} rows, and so no row {row}")


def _lacks_values(cells: Sequence[str], numeric: Sequence[bool]) -> bool:
    """Whether a line with no numbers is a row whose values are missing, and not a header."""
    return all(_NO_HEADING.fullmatch(cell) for cell in compress(cells, numeric))


def _usual_shape(lines: Iterable[Line], separator: str) -> tuple[int, bool]:
    """The width of the lines that hold the most numbers, and whether they begin with one."""
    numbers: Counter[tuple[int, bool]] = Counter()
    for line in lines:
        numeric = [bool(looks_numeric(cell)) for cell in _split(line.text, separator)]
        numbers[len(numeric), numeric[0]] += sum(numeric)
    if not numbers.total():
        raise UnreadableError("it has no row of numbers")
    return max(numbers, key=lambda shape: (numbers[shape], shape[1]))
