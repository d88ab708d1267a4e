"""Finds a table by a heading, and a column's place and unit in it."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

from emopt._external import names
from emopt._external.numbers import looks_numeric, stands_for_number
from emopt._external.table.dialect import BLANKS, Dialect
from emopt._external.table.lines import SAMPLE, Line
from emopt._external.text import COMMENT, UnreadableError
from emopt._support import units

NO_HEADING = re.compile(r"|\d.*|#.+|[-?]+|n/?a|null|none|error|failed", re.IGNORECASE)
_RULE = re.compile(r"[\s#%!/=_*-]*")
_MOST_HEADER_LINES = 4  # such as headings, units and a rule
MOST_WRAPPED = 40  # lines of one row


def first_word(column: str) -> str:
    """Every line that has the heading has this."""
    return re.split(r"[\s,]", column.strip())[0].casefold()


def find_headers(lines: Sequence[Line], column: str, dialect: Dialect) -> list[int]:
    """The positions of the lines that head a column of this name."""
    word = first_word(column)
    found = [
        k
        for k, line in enumerate(lines)
        if word in line.text.casefold()
        and any(names.matches(column, way) for way in dialect.headings(line))
    ]
    if not found:
        cells = (cell for line in lines[:SAMPLE] for cell in dialect.headings(line)[-1])
        raise names.missing("column", column, (cell for cell in cells if not looks_numeric(cell)))
    # A title or a footer may use the heading's word too, but a row follows only the header.
    headers = [k for k in found if _heads_a_row(lines, k, dialect)]
    return headers or found[-1:]


def _heads_a_row(lines: Sequence[Line], position: int, dialect: Dialect) -> bool:
    ways = dialect.headings(lines[position])
    for line in lines[position + 1 : position + 1 + _MOST_HEADER_LINES]:
        cells = dialect.cells(line)
        if any(map(stands_for_number, cells)) or (
            dialect.with_units and any(dialect.numeric(cells))
        ):
            # A line such as "TOTAL TIME: 3 s" heads nothing that doesn't fit it.
            return not any(map(stands_for_number, ways[-1])) or any(fit(w, cells) for w in ways)
        if not (_RULE.fullmatch(line.text) or _units_on(line, dialect)):
            break
    return False


def fit(headings: Sequence[str], cells: Sequence[str]) -> bool:
    """Either line may end in a separator that the other lacks."""
    common = min(len(headings), len(cells))
    return not (any(headings[common:]) or any(cells[common:]))


def check_not_wrapped(lines: Sequence[Line], position: int, dialect: Dialect) -> None:
    """Where the header and each row go on over several lines, a line is not a row."""
    below = range(position + 1, min(len(lines), position + MOST_WRAPPED))
    first = next((k for k in below if _is_row(lines[k], dialect)), position + 1)
    rows = list(takewhile(lambda x: _is_row(x, dialect), lines[first : first + MOST_WRAPPED]))
    widths = [len(dialect.cells(line)) for line in rows]
    for count in range(max(2, first - position), min(first, len(widths)) + 1):
        pairs = zip(lines[first - count : first], widths, strict=False)
        is_wrapped = len(set(widths[:count])) > 1 or (
            _hang(rows, count) and not _units_on(lines[first - 1], dialect)
        )
        if is_wrapped and all(width in map(len, dialect.headings(line)) for line, width in pairs):
            raise UnreadableError(
                f"the header and each row take {count} lines, from {lines[first - count]} on. Give "
                'a pattern or, for S-parameters, touchstone = "S21"'
            )


def _hang(rows: Sequence[Line], count: int) -> bool:
    """Whether all but the first of each `count` lines are indented, by more than a sign."""
    indents = [line.indent for line in rows]
    later = (indent for k, indent in enumerate(indents) if k % count)
    return len(rows) >= 2 * count and max(indents[::count]) + 1 < min(later)


def _is_row(line: Line, dialect: Dialect) -> bool:
    return not COMMENT.match(line.text) and dialect.holds_numbers(dialect.cells(line))


def end_of_table(lines: Sequence[Line], dialect: Dialect) -> tuple[float, Line | None]:
    """Where the next table begins, below a header; and the first line that may begin one.

    Text between two rows does so if it has a heading for each cell and stands apart, after a blank
    line or as several lines. With only one of the two, it may be a remark or a damaged row.
    """
    doubt, above = None, None
    between: list[Line] = []
    for line in lines:
        if not _is_row(line, dialect):
            between.append(line)
            continue
        if between and above:
            width = len(dialect.cells(line))
            ways = (way for text in between for way in dialect.headings(text))
            headed = any(len(way) == width and _are_headings(way[1:]) for way in ways)
            spaced = between[0].number > above.number + 1
            if headed and (spaced or len(between) > 1):
                return between[0].number, doubt
            if headed or (spaced and not COMMENT.match(between[0].text)):
                doubt = doubt or between[0]
        above, between = line, []
    return math.inf, doubt


def _are_headings(cells: Sequence[str]) -> bool:
    return any(cells) and not any(map(NO_HEADING.fullmatch, filter(None, cells)))


def index_under(header: Line, column: str, line: Line, dialect: Dialect) -> int:
    cells = dialect.cells(line)
    for headings in dialect.headings(header):
        if fit(headings, cells) and names.matches(column, headings):
            index = headings.index(names.find("column", column, headings))
            if index < len(cells):
                return index
    raise UnreadableError(f"the {len(cells)} cells of {line} don't fit the header on {header}")


def text_above(lines: Sequence[Line], position: int, dialect: Dialect) -> Sequence[Line]:
    """The lines just above the rows that are like this one and lead up to it."""
    shape = dialect.numeric(dialect.cells(lines[position]))
    while position and _is_like(lines[position - 1], shape, dialect):
        position -= 1
    return lines[max(0, position - _MOST_HEADER_LINES) : position]


def _is_like(line: Line, shape: list[bool], dialect: Dialect) -> bool:
    return not COMMENT.match(line.text) and dialect.numeric(dialect.cells(line)) == shape


def header_lines(lines: Sequence[Line], position: int, dialect: Dialect) -> list[Line]:
    """A header, with the lines between it and its first row."""
    below = lines[position + 1 : position + _MOST_HEADER_LINES]
    return [lines[position], *takewhile(lambda line: not _is_row(line, dialect), below)]


def unit_over(header: Sequence[Line], row: Line, index: int, dialect: Dialect) -> tuple[str, bool]:
    """The unit that a header gives a cell, and whether the next cell may hold it instead."""
    cells, beside = dialect.cells(row), True
    unit = ""
    for line in reversed(header):
        headings = next((way for way in dialect.headings(line) if fit(way, cells)), [])
        if line is not header[0] and (written := _units_on(line, dialect)):
            is_aligned = fit(written, cells) and index < len(written)
            unit = unit or (written[index] if is_aligned else _word_over(line, row, index, dialect))
        elif index < len(headings) and not all(dialect.numeric(headings)):
            following = "".join(headings[index + 1 : index + 2]).casefold()
            unit, beside = unit or names.unit_in(headings[index]), following in ("unit", "units")
            break
    return unit, beside and not unit


def _units_on(line: Line, dialect: Dialect) -> list[str]:
    """The cells of a row of units, without their brackets; none for any other line."""
    cells = dialect.headings(line)[-1]
    bare = [cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells]
    bare = ["" if cell in ("-", "1") else cell for cell in bare]
    in_brackets = [a != b for a, b in zip(bare, cells, strict=True) if a]
    known = [units.is_known(cell) for cell in bare if cell]
    is_units = all(in_brackets) if any(in_brackets) else 2 * sum(known) > len(known)
    return bare if is_units and not any(map(looks_numeric, bare)) else []


def _word_over(line: Line, row: Line, index: int, dialect: Dialect) -> str:
    """Between blanks, a column without a unit leaves a gap, so the place on the line decides."""
    if dialect.separator != BLANKS:
        return ""
    start, end = list(re.finditer(r"\S+", row.text.expandtabs()))[index].span()
    words = re.finditer(r"\S+", line.text.expandtabs())
    return next((w[0].strip("[]()") for w in words if w.start() < end and start < w.end()), "")
