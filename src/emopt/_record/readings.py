"""Outputs that were read from a solver's files, and the watch that a study keeps on their units."""

import warnings
from collections.abc import Mapping
from typing import Any

from emopt._support import units

# By output. "" where the solver wrote no unit, and None where that can't matter.
Units = Mapping[str, str | None]


class Readings(dict[str, Any]):
    """Outputs by name. What else is known of them travels beside the keys."""

    def __init__(self, values: Any = (), units: Units | None = None) -> None:
        super().__init__(values)
        self.units = units or {}
        self.doubts: Mapping[str, str] = {}  # by output: a warning that it has another reading
        self.bug: Exception | None = None  # of a formula; raised once the solve is stored


class Watch:
    """Refuses a solve whose units differ from those of earlier ones, and warns once of a doubt."""

    def __init__(self) -> None:
        self._units: dict[str, str] = {}
        self._doubted: set[str] = set()

    def admit(self, found: Units, doubts: Mapping[str, str]) -> None:
        if not (found or doubts):
            return
        for name, doubt in doubts.items():
            self._warn(name, doubt)
        stated = {name: unit for name, unit in found.items() if unit is not None}
        for name, unit in stated.items():
            earlier = self._units.get(name, unit)
            if units.conflict(unit, earlier):
                raise ValueError(_changed(name, earlier, unit))
            if units.shift(unit, earlier) is None:
                self._warn(
                    f"the unit of {name}",
                    f"{name} was read with {_said(earlier)} in one solve and with {_said(unit)} in "
                    "another. If that is its unit, the values can't be compared: give unit = ... "
                    "in its description",
                )
        self._units = stated | self._units

    def __copy__(self) -> "Watch":
        twin = Watch()
        twin._units, twin._doubted = dict(self._units), self._doubted
        return twin

    def _warn(self, subject: str, message: str) -> None:
        if subject not in self._doubted:
            self._doubted.add(subject)
            warnings.warn(message, stacklevel=1)


def _said(unit: str) -> str:
    return repr(unit) if unit else "no unit"


def _changed(name: str, earlier: str, unit: str) -> str:
    remedy = f'Give unit = "{earlier or unit}" in the description of {name}'
    if not (earlier and unit):
        effect = "which takes a bare number to be in that unit"
    elif units.shift(unit, earlier) is None:
        effect = "which fails the solves in another unit, or make the solver write one unit"
    else:
        effect = "which converts the values, also those in a journal"
    return (
        f"the unit of {name} changed from {_said(earlier)} to {_said(unit)} between two solves, so "
        f"their values can't be compared. {remedy}, {effect}."
    )
