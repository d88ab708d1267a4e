"""What every reader is asked for, and what it answers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emopt._external.numbers import split_unit, to_number
from emopt._external.text import UnreadableError
from emopt._support import units
from emopt._support.checks import shown

_NEVER_PREFIXED = ("%", "°", "dB")


class Reading(NamedTuple):
    value: Any  # a number or an array, in the unit that was asked for, if one was
    unit: str = ""  # as the solver wrote it
    line: int = 0  # 0 in a file that has none
    last_line: int = 0  # of an array
    matches: int = 1  # places that fit the description
    doubt: str = ""  # another way in which the description could be meant


class Request(NamedTuple):
    decimal: str = "."
    unit: str | None = None
    all: bool = False

    def number(self, text: str, line: int, unit: str = "") -> Reading:
        """`unit` is what stands near the number, as in a heading. The number's own goes first."""
        digits, own = split_unit(text)
        if own and not self.unit and own not in _NEVER_PREFIXED and text == digits + own:
            raise UnreadableError(
                f"{shown(text)} on line {line} is not a number; if {own} is its unit, give "
                f'unit = "{own}"'
            )
        return self.converted(to_number(digits, self.decimal, line), own or unit, line)

    def converted(self, value: Any, unit: str, line: int = 0) -> Reading:
        if self.unit and unit:
            exponent = units.shift(unit, self.unit)
            if exponent is None:
                place = f"the value on line {line}" if line else "it"
                raise UnreadableError(
                    f"{place} is in {unit!r}, which is not {self.unit!r} with another SI prefix"
                )
            value = units.shifted(value, exponent)
        return Reading(value, unit, line)

    def joined(self, readings: Sequence[Reading]) -> Reading:
        """One array, from numbers or from stretches of a column."""
        first, *others = {reading.unit: reading for reading in readings}.values()
        for other in () if self.unit else others:
            if units.conflict(first.unit, other.unit):
                raise UnreadableError(
                    f"the unit is {first.unit!r} on line {first.line} and {other.unit!r} on line "
                    f'{other.line}; give unit = "{first.unit or other.unit}"'
                )
        values = [reading.value for reading in readings]
        array = np.hstack(values) if np.ndarray in set(map(type, values)) else np.array(values)
        written = ", ".join(each.unit for each in (first, *others) if each.unit)
        unit = written if self.unit else first.unit
        last = readings[-1].last_line or readings[-1].line
        return Reading(array, unit, readings[0].line, last, len(array))
