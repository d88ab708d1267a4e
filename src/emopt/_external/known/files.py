"""Tables in text files. The names of the study tell the header, its separator and the code page."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise
from pathlib import Path

from emopt._external.known.headings import without_unit
from emopt._external.known.sheet import (
    LARGEST_TABLE,
    MOST_ROWS,
    Packed,
    Sheet,
    check_length,
    folded,
)
from emopt._external.numbers import looks_numeric
from emopt._external.table.dialect import BLANKS, SEPARATORS, Dialect
from emopt._external.table.lines import SAMPLE, Line
from emopt._external.text import COMMENT, UNDECODED, UnreadableError, decode, read_bytes

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp437", "cp866"),
    *("mac-roman", "cp932", "gb18030", "cp949", "cp950"),
)
_FILLER = re.compile(
    r'[\s,;|"]*+(?:[:+]?[=_-]{3}[\s,;|:"=+_-]*+|```\w*)?'
)  # an empty row, or a rule
_BLOCK = 256  # rows that are turned into columns at once, while they are in the processor's cache
_LONGEST_HEADER = 200_000  # characters that are searched for names


def from_file(path: Path, names: Collection[str], choices: Collection[str]) -> Sheet:
    """`names` are the headings to look for, and `choices` text that cells may hold."""
    lines = _text(path, [*names, *choices]).split("\n")
    if len(lines) > MOST_ROWS:
        check_length(sum(bool(line.strip(' \t,;"')) for line in lines) - 1)
    header, dialect = _find_header(lines, {folded(name) for name in names})
    with _long_cells():
        return _sheet(_records(lines, header, dialect), header.number, dialect.separator, choices)


def _text(path: Path, words: Collection[str]) -> str:
    data = read_bytes(path, LARGEST_TABLE)
    if path.suffix.lower() in _WORKBOOKS or data.startswith(_WORKBOOK_STARTS):
        raise UnreadableError(
            "a workbook or an archive can't be read. Save the sheet as CSV, or give the DataFrame "
            "from pandas.read_excel"
        )
    text = decode(data)
    if "\0" in text:
        raise UnreadableError("it is not a text file. Save the table as CSV")
    foreign = [word for word in words if not word.isascii()]
    if UNDECODED not in text or not foreign:
        return text

    def found(encoding: str) -> int:
        spellings = ({word, word.lower(), word.upper(), word.title()} for word in foreign)
        return sum(any(_holds(data, one, encoding) for one in each) for each in spellings)

    return decode(data, max(("utf-8", *_CODE_PAGES), key=found))


def _holds(data: bytes, word: str, encoding: str) -> bool:
    try:
        return word.encode(encoding) in data
    except UnicodeEncodeError:
        return False


def _find_header(texts: Sequence[str], names: set[str]) -> tuple[Line, Dialect]:
    """The first line that has the most names. A title may have some too, but heads no row."""
    filled = ((k, text) for k, text in enumerate(texts, 1) if not _FILLER.fullmatch(text))
    lines = [Line(k, text[:_LONGEST_HEADER]) for k, text in islice(filled, SAMPLE)]
    if not lines:
        raise UnreadableError("the file is empty")

    def count(cells: Sequence[str]) -> int:
        bare = (cell.removeprefix("'").removeprefix("variable.") for cell in cells[:2000])
        words = [cell for cell in bare if not looks_numeric(cell)]
        return len(names & {*map(folded, words), *map(without_unit, words)})

    best, best_merit = (lines[0], Dialect(",", False)), (False, 0, False)
    for line, below in pairwise([*lines, Line(0, "")]):
        for separator in SEPARATORS:
            if separator != BLANKS and separator not in line.text:
                continue
            dialect = Dialect(separator, False)
            try:
                ways, cells = dialect.headings(line), dialect.cells(below)
            except UnreadableError:  # a long curve, and so no header
                continue
            if named := max(map(count, ways)):
                fits = len(cells) in map(len, ways) and dialect.holds_numbers(cells)
                heads = (separator != BLANKS or fits) and count(cells) < named
                if (merit := (heads, named, separator != BLANKS)) > best_merit:
                    best, best_merit = (line, dialect), merit
    if not best_merit[1]:  # any header will do, to say which columns there are
        marks = [mark for mark in SEPARATORS if mark != BLANKS and mark in lines[-1].text]
        separator = next(iter(marks), BLANKS)
        line = next((each for each in lines if separator in each.text), lines[0])
        return line, Dialect(separator, False)
    return best


@contextmanager
def _long_cells() -> Iterator[None]:
    """A curve may be longer than the csv module allows."""
    before = csv.field_size_limit(LARGEST_TABLE)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _records(lines: list[str], header: Line, dialect: Dialect) -> Iterator[list[str]]:
    """The header and all below it. A quoted cell may hold line ends."""
    first, *below = lines[header.number - 1 :]
    if dialect.separator in (BLANKS, "|"):
        top = next((text for text in below if not _FILLER.fullmatch(text)), "")
        ways, width = dialect.headings(Line(0, first)), len(dialect.cells(Line(0, top)))
        yield next((way for way in ways if len(way) == width), ways[-1])
        yield from (dialect.cells(Line(0, text)) for text in below)
        return
    texts = [first[marker.end() :] if (marker := COMMENT.match(first)) else first, *below]
    if not any('"' in text for text in texts):
        yield from (text.split(dialect.separator) for text in texts)
        return
    ended = (f"{text}\n" for text in texts)
    number = header.number
    try:
        for row in csv.reader(
            ended, delimiter=dialect.separator, skipinitialspace=True, strict=True
        ):
            yield row
            number += 1
    except csv.Error as error:
        raise UnreadableError(
            f"row {number}: a cell that begins with a quotation mark must end with one ({error})"
        ) from None


def _sheet(
    records: Iterator[list[str]], start: int, separator: str, choices: Collection[str]
) -> Sheet:
    header = next(records)
    width = max((k for k, cell in enumerate(header, 1) if cell.strip()), default=1)

    def ragged(number: int, length: int) -> UnreadableError:
        advice = ". A comma inside a cell needs quotation marks around the cell"
        return UnreadableError(
            f"row {number}, column {min(length, len(header)) + 1}: the row has {length} cells, "
            f"but the header in row {start} has {len(header)}"
            + (advice if length > width and separator == "," else "")
        )

    numbers: list[int] = []
    lengths: dict[int, int] = {}  # with the first row of each
    pieces: list[list[str]] = [[] for _ in range(width)]
    rows = _rows(records, header, width, start, choices)
    while block := list(islice(rows, _BLOCK)):
        for number, row in block:
            if len(row) < width or (len(row) > len(header) and "".join(row[width:]).strip()):
                raise ragged(number, len(row))
            lengths.setdefault(len(row), number)
            numbers.append(number)
        for piece, cells in zip(
            pieces, zip(*(row for _, row in block), strict=False), strict=False
        ):
            piece.append(Packed.BETWEEN.join(cells))
    columns = [Packed(piece) for piece in pieces]
    # An empty cell too many is harmless, unless a decimal comma may have pushed it out.
    if separator == "," and (longest := max(lengths, default=0)) > len(header):
        has_points = any("." in column.text for column in columns)
        if len(lengths) > 1 or not has_points:
            raise ragged(lengths[longest], longest)
    return Sheet([cell.strip() for cell in header[:width]], columns, numbers, start, separator)


def _rows(
    records: Iterator[list[str]],
    header: list[str],
    width: int,
    start: int,
    choices: Collection[str],
) -> Iterator[tuple[int, list[str]]]:
    """With their numbers, and without empty rows, comments and repeats of the header."""
    count, marked = 0, []
    for number, row in enumerate(records, start + 1):
        if not row or row == header:
            continue
        if not row[0].lstrip(" -")[:1].isalnum():
            if _FILLER.fullmatch("".join(row)):
                continue
            if (marker := COMMENT.match(row[0])) and row[0].strip() not in choices:
                if len(row) < width or not any(map(looks_numeric, map(str.strip, row[1:]))):
                    continue
                rest = row[0][marker.end() :].strip()
                if not rest or looks_numeric(rest):
                    marked.append(number)
        count += 1
        yield number, row
    if 0 < len(marked) < count:
        raise UnreadableError(
            f"row {marked[0]}, column 1: it could be a row or a comment. Remove the comment mark, "
            "or the whole row"
        )
