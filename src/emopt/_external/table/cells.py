"""Takes a cell, or a whole column, from a table."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from emopt._external import names
from emopt._external.numbers import plain_numbers
from emopt._external.reading import Reading, Request
from emopt._external.table import headers, rows
from emopt._external.table.dialect import dialect_of
from emopt._external.table.lines import SAMPLE, Line, lines_of, unfolded
from emopt._external.text import COMMENT, Source, UnreadableError
from emopt._support import units

_NUMBER = attrgetter("number")
_LISTED = re.compile(r"^ *(\d+): *(.*\S)", re.MULTILINE)  # a column in Elmer's .names file
_HOW_TO_CHOOSE = "Choose with a column's heading, a row's count or a pattern"


class _Part(NamedTuple):
    """The lines under one header, or the whole file."""

    body: list[Line]
    header: Sequence[Line] = ()
    doubt: Line | None = None  # may begin another table


def from_table(
    source: Source,
    request: Request,
    row: int | float | str | None,
    column: int | str,
    separator: str | None,
) -> Reading:
    """A float counts rows as an integer does, but may have been meant as a first cell."""
    table = _Table(source, request, column, separator)
    parts, doubt = table.parts(row)
    if request.all:
        pieces = [piece for part in parts for piece in table.column_of(part, row)]
        return request.joined(pieces)._replace(doubt=doubt)
    [part] = parts
    if isinstance(row, str):
        return table.by_label(part, row)
    line = rows.counted(part.body, int(row or -1), table.dialect)
    reading = table.cell(part, line)
    if row is None:
        return reading._replace(matches=table.count(part), doubt=table.continued(part, line))
    return reading._replace(
        doubt=table.other_meaning(part, row, line) or table.continued(part, line)
    )


class _Table:
    def __init__(
        self, source: Source, request: Request, column: int | str, separator: str | None
    ) -> None:
        self._source, self._request, self._column = source, request, column
        self._lines = lines_of(
            source.text, headers.first_word(column) if isinstance(column, str) else None
        )
        self._body = [line for line in self._lines if not COMMENT.match(line.text)]
        self.dialect = dialect_of(self._body[-SAMPLE:], request, column, separator)
        self._listed = 0  # the number of columns, if another file names them

    def parts(self, row: float | str | None) -> tuple[list[_Part], str]:
        """The last table with the column or, for `all`, each with that header. Also a doubt."""
        lines, column = self._lines, self._column
        if not isinstance(column, str):
            return [_Part(self._body)], ""
        try:
            found = headers.find_headers(lines, column, self.dialect)
        except UnreadableError:
            if not self._take_listed(column):
                raise
            return [_Part(self._body)], ""
        last = lines[found[-1]]
        twins = [k for k in found if lines[k].text.split() == last.text.split()]
        if twins[1:] and isinstance(row, int | float) and row > 0:
            first, second = (lines[k].number for k in twins[:2])
            raise UnreadableError(
                f"the header is on line {first} and again on line {second}, so "
                f"row {row} could be in either table; count from the end, or give the row's label"
            )
        doubt = ""
        if self._request.all and (others := sorted(set(found) - set(twins))):
            doubt = f"{column} is read under {last}, but is also a heading on {lines[others[-1]]}"
        starts = twins if self._request.all else twins[-1:]
        return [self._under(*span) for span in pairwise([*starts, len(lines)])], doubt

    def _under(self, position: int, limit: int) -> _Part:
        lines, body = self._lines, self._body
        headers.check_not_wrapped(lines, position, self.dialect)
        end, doubt = headers.end_of_table(lines[position + 1 : limit], self.dialect)
        last = min(end - 1, lines[limit - 1].number)
        start, stop = (bisect_right(body, n, key=_NUMBER) for n in (lines[position].number, last))
        return _Part(body[start:stop], headers.header_lines(lines, position, self.dialect), doubt)

    def _take_listed(self, column: str) -> bool:
        """Elmer names the columns in a file beside the table, as in "4: res: eddy power"."""
        path = self._source.path.with_name(f"{self._source.path.name}.names")
        if not path.is_file():
            return False
        listed = [(int(n), name) for n, name in _LISTED.findall(Source(path, "utf-8").text)]
        whole = [name for _, name in listed]
        ends = {name: [e.strip() for e in _endings(name)] for name in whole}
        found = names.matches(column, whole) or [k for k in whole if names.matches(column, ends[k])]
        self._column = listed[whole.index(names.only("column", column, found, whole))][0]
        self._listed = max(n for n, _ in listed)
        return True

    def cell(self, part: _Part, line: Line) -> Reading:
        return next(self._readings(part, [line], self._header_of(part, line)))

    def column_of(self, part: _Part, label: float | str | None) -> Iterator[Reading]:
        if isinstance(label, str):
            found = self._labelled(part, label)
            self._check_one_width(found, label)
        else:
            found = list(rows.each_row(part.body, self.dialect, "the column can't be read"))
        if not found:
            raise UnreadableError("it has no row of numbers")
        # Without a heading to go by, each run of rows has its own header.
        ends = (k for k in range(1, len(found)) if not part.header and _gap(*found[k - 1 : k + 1]))
        header: Sequence[Line] = ()
        for start, end in pairwise([0, *ends, len(found)]):
            above = self._header_of(part, found[start], found[start - 1].number if start else 0)
            header = above if not header or self._unit(above, found[start]) else header
            yield from self._readings(part, found[start:end], header)

    def _unit(self, header: Sequence[Line], line: Line) -> str:
        return headers.unit_over(header, line, self._index(header, line), self.dialect)[0]

    def _header_of(self, part: _Part, line: Line, after: int = 0) -> Sequence[Line]:
        """It is looked for only below line `after`."""
        if part.header:
            return part.header
        start, end = (bisect_right(self._lines, n, key=_NUMBER) for n in (after, line.number))
        return headers.text_above(
            self._lines[start:end] or [line], max(0, end - start - 1), self.dialect
        )

    def _readings(
        self, part: _Part, found: list[Line], header: Sequence[Line]
    ) -> Iterator[Reading]:
        """Of rows that are equally wide: one array if they hold plain numbers, else one each."""
        request, dialect, first = self._request, self.dialect, found[0]
        if part.doubt and found[-1].number > part.doubt.number:
            line = found[bisect_left(found, part.doubt.number, key=_NUMBER)]
            raise UnreadableError(f"{part.doubt} may begin another table, which would hold {line}")
        index, cells = self._index(header, first), dialect.cells(first)
        unit, beside = headers.unit_over(header, first, index, dialect)
        beside = beside and not all(dialect.numeric(cells[index + 1 : index + 2]))
        if found[1:] and not beside:
            texts: list[str] = []
            for line in found:
                texts.append(dialect.cells(line)[index])
                if line.folded:
                    texts += dialect.column(line.folded, len(cells), index) or [""]
            if (values := plain_numbers(texts, request.decimal)) is not None:
                whole = request.converted(values, unit, first.number)
                yield whole._replace(last_line=found[-1].number)
                return
        for line in unfolded(found):
            cells = dialect.cells(line)
            own = cells[index + 1] if beside and units.is_known(cells[index + 1]) else unit
            yield request.number(cells[index], line.number, own)

    def _index(self, header: Sequence[Line], line: Line) -> int:
        column, width = self._column, len(self.dialect.cells(line))
        if isinstance(column, str):
            return headers.index_under(header[0], column, line, self.dialect)
        if self._listed not in (0, width):
            raise UnreadableError(f"{line} has {width} cells, but its .names file {self._listed}")
        if abs(column) > width:
            raise UnreadableError(f"{line} has {width} cells, and so no column {column}")
        return column - 1 if column > 0 else width + column

    def count(self, part: _Part) -> int:
        """Of the rows, as far up as they can be counted."""
        count = 0
        with suppress(UnreadableError):
            for line in rows.each_row(part.body, self.dialect, "", backwards=True):
                count += 1 + len(line.folded)
        return count

    def _labelled(self, part: _Part, label: str) -> list[Line]:
        found = rows.labelled(part.body, label, self.dialect, self._request.decimal)
        if not part.header or len({len(self.dialect.cells(line)) for line in found}) == 1:
            return found
        # Of rows of several widths, the others are in another table if a title stands between.
        widths = set(map(len, self.dialect.headings(part.header[0])))
        own = [line for line in found if len(self.dialect.cells(line)) in widths]
        last = own[-1].number if own else 0
        between = (line for line in part.body if last < line.number < found[-1].number)
        is_apart = not all(self.dialect.numeric(self.dialect.cells(x)[:1])[0] for x in between)
        leads_with_number = self.dialect.numeric(self.dialect.cells(found[-1]))[0]
        return own if own and (own[-1] is found[-1] or (is_apart and leads_with_number)) else found

    def _check_one_width(self, found: Sequence[Line], label: str) -> None:
        """A line without numbers is no rival of a later row."""
        width = len(self.dialect.cells(found[-1]))
        for line in found:
            is_rival = self._request.all or any(self.dialect.numeric(self.dialect.cells(line)[1:]))
            if is_rival and len(self.dialect.cells(line)) != width:
                raise UnreadableError(
                    f"row {label!r} could be {line} or {found[-1]}, which differ in their number "
                    f"of cells. {_HOW_TO_CHOOSE}"
                )

    def by_label(self, part: _Part, label: str) -> Reading:
        found = self._labelled(part, label)
        found.sort(key=lambda line: self.dialect.cells(line)[0] == label)  # the exact text wins
        self._check_one_width(found, label)
        reading = self.cell(part, found[-1])
        rivals = [
            line for line in found[:-1] if self.dialect.holds_numbers(self.dialect.cells(line))
        ]
        doubt = ""
        if rivals and not self._is_printed_again(rivals[-1], found[-1]):
            doubt = (
                f"row {label!r} is read from {found[-1]}, but could also be {rivals[-1]}. "
                f"{_HOW_TO_CHOOSE}; all = true reads every such row"
            )
        return reading._replace(matches=len(rivals) + 1, doubt=doubt)

    def _is_printed_again(self, earlier: Line, later: Line) -> bool:
        """Whether two rows stand under two copies of one header, whatever the numbers in it."""
        one, other = (self._header_of(_Part([]), line)[-1:] for line in (earlier, later))
        texts = {re.sub(r"[\d\s.+-]+", "", line.text) for line in (*one, *other)}
        return bool(one and other) and one != other and len(texts) == 1

    def continued(self, part: _Part, line: Line) -> str:
        """A doubt if the line is indented below a wider row, as the rest of that row would be."""
        end = bisect_left(part.body, line.number, key=_NUMBER)
        above = reversed(part.body[max(0, end - headers.MOST_WRAPPED) : end])
        start = next((each for each in above if each.indent < line.indent), line)
        cells = self.dialect.cells(start)
        is_next = 0 < line.number - start.number <= end - bisect_left(part.body, start)
        if (
            is_next
            and len(cells) > len(self.dialect.cells(line))
            and all(self.dialect.numeric(cells))
        ):
            return (
                f"{line} is read as a row, but could be the rest of {start}. Give a pattern or, "
                'for S-parameters, touchstone = "S21"'
            )
        return ""

    def other_meaning(self, part: _Part, row: float, line: Line) -> str:
        with suppress(UnreadableError):
            if isinstance(row, float) and (other := self._labelled(part, repr(row))[-1]) != line:
                return (
                    f"row = {row} counts the rows, and reads {line}. For {other}, whose first cell "
                    f'is {row:g}, write row = "{row}"; to count, write row = {row:.0f}'
                )
        return ""


def _endings(name: str) -> list[str]:
    return [name[colon.end() :] for colon in re.finditer(":", name)]


def _gap(above: Line, line: Line) -> bool:
    return line.number > above.number + len(above.folded) + 1
