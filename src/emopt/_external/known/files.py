"""Tables in text files. The names of the study tell the header, its separator and the code page."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise
from pathlib import Path

from emopt._external.known.headings import without_unit
from emopt._external.known.sheet import LARGEST_TABLE, MOST_ROWS, Sheet, check_length, folded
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
_FILLER = re.compile(r'[\s,;|"]*+(?:[:+]?[=_-]{3}[\s,;|:"=+_-]*+)?')  # an empty row, or a rule
_LONGEST_HEADER = 200_000  # characters that are searched for names


def from_file(path: Path, names: Collection[str], choices: Collection[str]) -> Sheet:
    """`names` are the headings to look for, and `choices` text that cells may hold."""
    lines = _text(path, [*names, *choices]).split("\n")
    if len(lines) > MOST_ROWS:
        check_length(sum(bool(line.strip(' \t,;"')) for line in lines) - 1)
    header, dialect = _find_header(lines, {folded(name) for name in names})
    with _long_cells():
        records = _records(lines, header, dialect)
    headings = [cell.strip() for cell in records[0]]
    numbers, rows = _body(records, header.number, dialect.separator, choices)
    columns = list(zip(*rows, strict=True)) or [()] * len(headings)
    return Sheet(headings[: len(columns)], columns, numbers, header.number, dialect.separator)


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
                heads = (separator != BLANKS or fits) and not count(cells)
                if (merit := (heads, named, separator != BLANKS)) > best_merit:
                    best, best_merit = (line, dialect), merit
        if best_merit[0] and len(best[1].cells(line)) > 1 and line.number > best[0].number + 20:
            break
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


def _records(lines: list[str], header: Line, dialect: Dialect) -> list[tuple[str, ...]]:
    """The header and all below it. A quoted cell may hold line ends."""
    first, *below = lines[header.number - 1 :]
    if dialect.separator in (BLANKS, "|"):
        rows = [
            () if _FILLER.fullmatch(text) else tuple(dialect.cells(Line(0, text))) for text in below
        ]
        width = next(map(len, filter(None, rows)), 0)
        ways = dialect.headings(Line(0, first))
        return [tuple(next((way for way in ways if len(way) == width), ways[-1])), *rows]
    if marker := COMMENT.match(first):
        first = first[marker.end() :]
    texts = [first, *below]
    if not any('"' in text for text in texts):
        return [tuple(text.split(dialect.separator)) for text in texts]
    reader = csv.reader(
        (f"{text}\n" for text in texts),
        delimiter=dialect.separator,
        skipinitialspace=True,
        strict=True,
    )
    records: list[tuple[str, ...]] = []
    try:
        records.extend(map(tuple, reader))
    except csv.Error as error:
        raise UnreadableError(
            f"row {header.number + len(records)}: a cell that begins with a quotation mark must "
            f"end with one ({error})"
        ) from None
    return records


def _body(
    records: list[tuple[str, ...]], start: int, separator: str, choices: Collection[str]
) -> tuple[list[int], list[tuple[str, ...]]]:
    """The rows and their numbers, without empty rows, comments and repeats of the header."""
    header = records[0]
    width = max((k for k, cell in enumerate(header, 1) if cell.strip()), default=1)
    numbers, rows, marked = [], [], []
    for number, row in enumerate(islice(records, 1, None), start + 1):
        if not row or row == header:
            continue
        if not row[0][:1].isalnum():
            if _FILLER.fullmatch("".join(row)):
                continue
            if (marker := COMMENT.match(row[0])) and row[0].strip() not in choices:
                if len(row) < width or not any(map(looks_numeric, map(str.strip, row[1:]))):
                    continue
                rest = row[0][marker.end() :].strip()
                if not rest or looks_numeric(rest):
                    marked.append(number)
        numbers.append(number)
        rows.append(row)
    if 0 < len(marked) < len(rows):
        raise UnreadableError(
            f"row {marked[0]}, column 1: it could be a row or a comment. Remove the comment mark, "
            "or the whole row"
        )
    if set(map(len, rows)) <= {len(header)}:
        return numbers, rows
    # An empty cell too many is harmless, unless a decimal comma may have pushed it out.
    is_shifted = separator == "," and (
        len(set(map(len, rows))) > 1 or not any("." in cell for row in rows for cell in row)
    )
    for number, row in zip(numbers, rows, strict=True):
        is_long = len(row) > len(header) and (is_shifted or "".join(row[width:]).strip())
        if is_long or len(row) < width:
            advice = ". A comma inside a cell needs quotation marks around the cell"
            raise UnreadableError(
                f"row {number}, column {min(len(row), len(header)) + 1}: the row has {len(row)} "
                f"cells, but the header in row {start} has {len(header)}"
                + (advice if is_long and separator == "," else "")
            )
    return numbers, [row[:width] for row in rows]
