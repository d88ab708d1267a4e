"""Says which column holds which variable or output."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from emopt._external.known.cells import without_apostrophe
from emopt._external.known.sheet import Sheet, folded
from emopt._support import units
from emopt._task.outputs import PLAIN

# What an export says about a solve, beside its variables and outputs
_BOOKKEEPING = ("solve", "feasible", "violation", "status", "cause", "duration", "origin", PLAIN)
_SIGNS_OF_EXPORT = {"solve", "feasible", "violation", "cause"}
_WITH_UNIT = re.compile(r"(.+?) ?(?:\[[^][]*\]|\([^()]*\))|(.+?)(?: in | ?/ ?|, ?|[ _])([^\s_]+)")
_LONGEST = 300  # characters of a heading that may have a unit
_LONGEST_SYMBOL = 2  # B and b may be different quantities


class Layout(NamedTuple):
    """Columns by name."""

    variables: dict[str, int]
    outputs: dict[str, int]
    bookkeeping: dict[str, int]  # empty unless the table is an export


def without_unit(heading: str) -> str:
    """The folded name in "gap [mm]", "gap (mm)", "gap / mm" or "gap_mm"; else ""."""
    match = _WITH_UNIT.fullmatch(" ".join(heading[:_LONGEST].split()))
    if not match or not (match[1] or units.is_known(match[3]) or units.is_known(match[3].lower())):
        return ""
    return folded(match[1] or match[2])


def layout_of(
    sheet: Sheet, variables: Sequence[str], wanted: Collection[str], assumed: Collection[str]
) -> Layout:
    free = {k: without_apostrophe(h.strip()) for k, h in enumerate(sheet.headings) if h.strip()}
    bookkeeping = _take_bookkeeping(sheet, free)
    is_export = bool(bookkeeping)
    reserved = {*_BOOKKEEPING, *map(folded, free.values()), *map(folded, [*variables, *wanted])}
    as_variable = _take_prefixed(free, "variable.", set(map(folded, variables)))
    as_output = _take_prefixed(free, "output.", reserved)
    names = {*variables, *wanted}

    def take(name: str, prefixed: dict[int, str]) -> int | None:
        for pool in (prefixed, free):
            found = _matches(name, pool, names, is_export)
            if found[1:]:
                raise sheet.header_error(found, f"each could be {name}. Rename or remove one")
            if found:
                [column] = found
                if pool[column] != name and name in assumed and len(name) <= _LONGEST_SYMBOL:
                    if is_export:
                        continue
                    raise sheet.header_error(
                        found, f"it could be {name}, which is in assume, or an output. Rename it"
                    )
                rivals = [other for other in names if folded(other) == folded(name)]
                if pool[column] != name and rivals[1:]:
                    raise sheet.header_error(found, f"it could be any of {sorted(rivals)}")
                del pool[column]
                return column
        return None

    found = {name: k for name in variables if (k := take(name, as_variable)) is not None}
    named = {k: name for name in wanted if (k := take(name, as_output)) is not None}
    missing = {folded(name): name for name in variables if name not in found}
    for column, heading in free.items():
        if variable := missing.get(without_unit(heading)):
            raise sheet.header_error(
                [column],
                f"it may be the variable {variable} with a unit, but bounds have no unit to "
                f"convert to. If the values are in the unit of the bounds, rename the column to "
                f"{variable!r}; if it is something else, give it another name",
            )
    outputs: dict[str, int] = {}
    for column, name in sorted((free | as_variable | as_output | named).items()):
        outputs[f"{name} (column {column + 1})" if name in outputs else name] = column
    if PLAIN in bookkeeping and (PLAIN in wanted or not outputs):
        outputs[PLAIN] = bookkeeping[PLAIN]
    return Layout(found, outputs, bookkeeping)


def _matches(name: str, pool: dict[int, str], names: set[str], is_export: bool) -> list[int]:
    """A heading that is exactly another name is no match. An export spells its names exactly."""
    key, others = folded(name), names - {name}
    found = [k for k, heading in pool.items() if folded(heading) == key and heading not in others]
    return (is_export and [k for k in found if pool[k] == name]) or found


def _take_bookkeeping(sheet: Sheet, free: dict[int, str]) -> dict[str, int]:
    """An export is still known as one if some of its columns were removed."""
    present = set(map(folded, free.values()))
    if len(present & _SIGNS_OF_EXPORT) < (2 if "status" in present else 3):
        return {}
    columns: dict[str, int] = {}
    for name in _BOOKKEEPING:
        found = _matches(name, free, set(), is_export=True)
        if found[1:]:
            raise sheet.header_error(found, f"each could be {name}. Rename or remove one")
        # "Origin" beside "status" is a variable or an output, since an export is in one case.
        if found and (free[found[0]] == name or not columns or not _is_lower(sheet, columns)):
            columns[name] = found[0]
            del free[found[0]]
    return columns


def _is_lower(sheet: Sheet, columns: dict[str, int]) -> bool:
    return all(sheet.headings[column].islower() for column in columns.values())


def _take_prefixed(free: dict[int, str], prefix: str, names: set[str]) -> dict[int, str]:
    """An export writes a prefix where two columns would have one name."""
    rests = {k: text[len(prefix) :] for k, text in free.items() if text.lower().startswith(prefix)}
    taken = {k: rest for k, rest in rests.items() if folded(rest) in names}
    for column in taken:
        del free[column]
    return taken
