"""Finds a table's rows, by counting or by their first cells.

A line is passed over only if it can't be a row. One that might be a damaged row stops the count,
since to skip it would give a neighbour's value.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress

from emopt._external import names
from emopt._external.numbers import to_number
from emopt._external.table.dialect import Dialect
from emopt._external.table.headers import NO_HEADING
from emopt._external.table.lines import SAMPLE, Line, unfolded
from emopt._external.text import UnreadableError

_ROUNDING = 1e-12  # relative; a solver may print 0.058 as 0.0579999999999999


def labelled(lines: Iterable[Line], label: str, dialect: Dialect, decimal: str) -> list[Line]:
    """The rows whose first cell is this text, or this number in any spelling."""
    rows: dict[str, list[Line]] = {}
    for line in unfolded(lines):
        rows.setdefault(dialect.cells(line)[0], []).append(line)
    wanted = _number(label.replace(",", "."), ".")
    if math.isnan(wanted):
        return rows[names.find("row", label, rows)]
    same = (
        cell
        for cell in rows
        if cell == label or math.isclose(_number(cell, decimal), wanted, rel_tol=_ROUNDING)
    )
    if found := sorted(line for cell in same for line in rows[cell]):
        return found
    raise names.missing("row", label, rows)


def _number(text: str, decimal: str) -> float:
    with suppress(UnreadableError):
        if isinstance(value := to_number(text, decimal), float):
            return value
    return math.nan


def counted(lines: Sequence[Line], row: int, dialect: Dialect) -> Line:
    count = 0
    for line in each_row(lines, dialect, f"row {row} can't be counted", backwards=row < 0):
        if count + 1 + len(line.folded) >= abs(row):
            return list(unfolded([line], row < 0))[abs(row) - count - 1]
        count += 1 + len(line.folded)
    raise UnreadableError(f"the table has {count} rows, and so no row {row}")


def each_row(
    lines: Sequence[Line], dialect: Dialect, failure: str, backwards: bool = False
) -> Iterator[Line]:
    """A folded line stays so if all that it holds are rows."""
    width, leads_with_number = _usual_shape(lines[-SAMPLE:], dialect)

    def unlike(line: Line) -> UnreadableError:
        return UnreadableError(
            f"{failure}: {line} is unlike the other rows, which have {width} "
            f"cells, hold numbers and begin with {'one' if leads_with_number else 'a label'}"
        )

    started, above = backwards, None
    for whole in reversed(lines) if backwards else lines:
        firsts = dialect.column([whole.text, *whole.folded], width, 0) if whole.folded else []
        is_even = firsts is not None and (not firsts or dialect.all_numeric(firsts))
        for line in [whole] if is_even else unfolded([whole], backwards):
            cells = dialect.cells(line)
            fits, leads = len(cells) == width, dialect.holds_numbers(cells[:1])
            if not (leads or dialect.holds_numbers(cells)):
                if fits and started:
                    raise unlike(line)
                above = line if fits else above
            elif fits and leads == leads_with_number:
                if above and _lacks_values(dialect.cells(above), dialect.numeric(cells)):
                    raise unlike(above)
                started, above = True, None
                yield line
            elif fits or leads or not leads_with_number:
                raise unlike(line)


def _lacks_values(cells: Sequence[str], numeric: Sequence[bool]) -> bool:
    """Whether a line with no numbers is a row whose values are missing, and not a header."""
    return all(NO_HEADING.fullmatch(cell) for cell in compress(cells, numeric))


def _usual_shape(lines: Iterable[Line], dialect: Dialect) -> tuple[int, bool]:
    """The width of the lines that hold the most numbers, and whether they begin with one."""
    numbers: Counter[tuple[int, bool]] = Counter()
    for line in lines:
        numeric = dialect.numeric(dialect.cells(line))
        numbers[len(numeric), numeric[0]] += sum(numeric)
    if not numbers.total():
        raise UnreadableError("it has no row of numbers")
    return max(numbers, key=lambda shape: (numbers[shape], shape[1]))
