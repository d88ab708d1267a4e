"""The value of a variable in a cell."""

import difflib
import math
import re
from contextlib import suppress
from typing import Any

from emopt._external.known.cells import is_empty, number_in, without_apostrophe
from emopt._external.known.sheet import folded
from emopt._external.text import UNDECODED, UnreadableError
from emopt._record.export import as_lists
from emopt._record.plain import as_data
from emopt._support.checks import is_number, shown
from emopt._task.outputs import as_number
from emopt._task.variables import Catalogue

_ROUNDING = 1e-14  # relative; a spreadsheet keeps 15 digits
_NEAR_NUMBER = 2e-3  # relative; 0.333 may be meant as a third
_NEAR_TEXT = 0.75  # difflib's ratio; one wrong letter in four
_LOOKALIKES = str.maketrans("oil", "011")


def real_in(cell: Any, decimal: str) -> float:
    """NaN for an empty cell."""
    if is_empty(cell):
        return math.nan
    if isinstance(cell, str):
        number: Any = number_in(without_apostrophe(cell.strip()), decimal)
    else:
        number = None if isinstance(cell, bool) else as_number(cell)
    if not isinstance(number, float):
        raise UnreadableError(f"{shown(cell)} is not a real number")
    return number


class Choices:
    """Finds a catalogue's stored values by the ways in which people and exports write them."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._exact: dict[str, list[Any]] = {}
        self._loose: dict[str, list[Any]] = {}
        self._numbers: list[tuple[float, Any]] = []
        self._blank: list[Any] = []  # the choice that an export writes as an empty cell, if any
        for number in catalogue.axis()["values"]:
            label, value = catalogue.stored(number), catalogue.value(number)
            if is_empty(label):
                self._blank.append(label)
            exported = str(as_lists(as_data(value)))
            for text in {str(label), exported}:
                self._exact.setdefault(text, []).append(label)
            for text in {_squeezed(str(label)), _squeezed(exported)}:
                self._loose.setdefault(text, []).append(label)
            with suppress(ValueError, TypeError):  # a spreadsheet turns "007" into 7
                if not isinstance(label, bool):
                    self._numbers.append((float(label), label))

    @property
    def texts(self) -> list[str]:
        return list(self._exact)

    def value_in(self, cell: Any, decimal: str, in_file: bool = False) -> Any:
        """NaN for an empty cell. In a file, all is text, and so "1" may be the number."""
        if not in_file and (number := self._catalogue.number(cell)) is not None:
            return self._catalogue.stored(number)
        if is_empty(cell):
            return self._only(cell, self._blank) if self._blank else math.nan
        if isinstance(cell, str):
            return self._from_text(cell.strip(), decimal)
        if is_number(cell):
            return self._from_number(cell, float(cell))
        return self._from_text(str(as_lists(as_data(cell))), decimal)

    def _from_text(self, written: str, decimal: str) -> Any:
        text = without_apostrophe(written)
        if not self._catalogue.ordered and (
            found := self._exact.get(text) or self._loose.get(_squeezed(text))
        ):
            if found[1:]:  # as 1 and "1", of which an export marks the second
                found = [x for x in found if isinstance(x, str) == (text != written)] or found
            return self._only(text, found)
        try:
            number = number_in(text, decimal)
        except UnreadableError:
            if self._catalogue.ordered and re.search(r"\d|^#", text):
                raise
        else:
            if isinstance(number, float):
                return self._from_number(text, number)
        if UNDECODED in text:
            raise UnreadableError(
                f"{shown(text)} is in an unknown encoding. Save the file as UTF-8"
            )
        for choice, labels in self._loose.items():
            if _is_near(_squeezed(text), choice):
                raise self._near_miss(text, labels[0])
        return text

    def _from_number(self, cell: Any, number: float) -> Any:
        for tolerance in (0, _ROUNDING):
            found = [x for n, x in self._numbers if math.isclose(n, number, rel_tol=tolerance)]
            if found:
                return self._only(cell, found)
        for choice, label in self._numbers:
            are_whole = choice.is_integer() and number.is_integer()
            if not are_whole and math.isclose(choice, number, rel_tol=_NEAR_NUMBER):
                raise self._near_miss(cell, label)
        return number

    def _only(self, cell: Any, found: list[Any]) -> Any:
        if found[1:]:
            raise UnreadableError(f"{shown(cell)} could be any of the choices {shown(found)}")
        return found[0]

    def _near_miss(self, cell: Any, label: Any) -> UnreadableError:
        return UnreadableError(
            f"{shown(cell)} is no choice of {self._catalogue.name}, but is close to {label!r}. "
            "Write that if it is meant; if not, remove the row"
        )


def _squeezed(text: str) -> str:
    return folded(text).replace(" ", "")


def _is_near(text: str, choice: str) -> bool:
    """Other digits make another grade, as M250 is beside M270, and no slip of the pen."""
    one, other = (re.sub(r"[\W_]", "", each) for each in (text, choice))
    if one and one.translate(_LOOKALIKES) == other.translate(_LOOKALIKES):
        return True
    if re.sub(r"\D", "", one) != re.sub(r"\D", "", other):
        return False
    return bool(one and difflib.get_close_matches(one, [other], cutoff=_NEAR_TEXT))
