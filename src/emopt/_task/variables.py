"""The kinds of variable, and how each maps onto a method's continuous coordinate.

A value has three forms: what the user's function gets, the float that stands for it in a design,
and the coordinate that a method moves.
"""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.checks import shown
from emopt._task.fingerprint import fingerprint


class _Shown:
    def __repr__(self) -> str:
        given = (f"{k}={v!r}" for k, v in vars(self).items() if k != "when" or v is not None)
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class Real(_Shown):
    """A number from `lo` to `hi`: one of lo, lo + step, ... if stepped; by ratios if `log`.

    Where a condition `when` doesn't hold, a variable has no effect and keeps one value.
    """

    lo: float
    hi: float
    step: float | None = None
    log: bool = False
    when: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, repr=False)
class Integer(_Shown):
    """A whole number from `lo` to `hi`, both included."""

    lo: int
    hi: int
    when: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, init=False, repr=False)
class Choice(_Shown):
    """One of a catalogue of values. Numbers are searched by size, and others have no order."""

    values: tuple[Any, ...]
    when: str | None

    def __init__(self, values: Iterable[Any], *, when: str | None = None) -> None:
        if isinstance(values, str | bytes | Set | Mapping) or not isinstance(values, Iterable):
            raise TypeError(f"Choice takes a list of values, in a fixed order; got {shown(values)}")
        object.__setattr__(self, "values", tuple(values))
        object.__setattr__(self, "when", when)


class Range:
    """A checked Real or Integer."""

    ordered = True
    between_steps = False  # a stepped variable with a tolerance is built off its steps

    def __init__(self, name: str, given: Real | Integer) -> None:
        self.name, self.whole, self.when = name, isinstance(given, Integer), given.when
        check = checks.integer if self.whole else checks.number
        self.lower = float(check(f"the lower bound of {name}", given.lo))
        self.upper = float(check(f"the upper bound of {name}", given.hi))
        if not 0 <= self.upper - self.lower < math.inf:
            raise ValueError(
                f"the bounds of {name} must be (lower, upper), a finite distance apart; "
                f"got ({given.lo!r}, {given.hi!r})"
            )
        self.log = isinstance(given, Real) and checks.flag(f"log of {name}", given.log)
        if self.log and self.lower <= 0:
            raise ValueError(f"{name} has log=True, so its bounds must be above 0; got {given.lo}")
        step = given.step if isinstance(given, Real) else 1
        self.step = None if step is None else checks.positive(f"the step of {name}", step)
        self.levels = math.inf if self.lower < self.upper else 1
        if self.step:
            steps = (self.upper - self.lower) / self.step
            if max(-self.lower, self.upper) / self.step > 2**52:
                raise ValueError(f"{name} has more steps than a float can count; got {given}")
            self.levels = math.floor(steps + 1e-9) + 1
            self._ladder = _decimal_ladder(self.lower, self.step, self.upper)
            self.upper = min(self.upper, self._level(self.levels - 1))

    def _level(self, k: float) -> float:
        first, step, divisor = self._ladder
        return (first + k * step) / divisor

    def axis(self) -> dict[str, Any]:
        axis = {"lower": self.lower, "upper": self.upper, "log": self.log}
        if self.step:
            first, step, divisor = self._ladder
            axis |= {"levels": self.levels, "first": first, "step": step, "divisor": divisor}
        return axis

    def box(self) -> tuple[float, float]:
        if self.log:
            return math.log(self.lower), math.log(self.upper)
        return (0, self.levels) if self.step else (self.lower, self.upper)

    def coordinate(self, number: Any) -> Any:
        if self.log:
            return np.log(number)
        return (number - self.lower) / self.step + 0.5 if self.step else number

    def at(self, coordinate: Any) -> Any:
        """The inverse of `coordinate`."""
        if self.log:
            return np.exp(coordinate)
        return self.lower + (coordinate - 0.5) * self.step if self.step else coordinate

    def value(self, number: float) -> Any:
        return int(number) if self.whole else number

    def number(self, value: Any) -> float | None:
        """None if the value isn't legal."""
        if not (checks.is_number(value) and self.lower <= value <= self.upper):
            return None
        if not self.step:
            return float(value)
        nearest = min(self._level(round((value - self.lower) / self.step)), self.upper)
        if abs(nearest - value) <= 1e-9 * self.step:
            return nearest
        return float(value) if self.between_steps else None

    def stored(self, number: float) -> Any:
        return self.value(number)

    def describe(self) -> dict[str, Any]:
        if self.whole:
            return {"kind": "integer", "lo": int(self.lower), "hi": int(self.upper)}
        bounds = {"lo": self.lower, "hi": self.upper}
        return {"kind": "real", **bounds, "step": self.step, "log": self.log}

    def __str__(self) -> str:
        steps = f" in steps of {self.step:g}" if self.step and not self.whole else ""
        return f"{'integer ' * self.whole}{self.lower:.10g} to {self.upper:.10g}{steps}"


class Catalogue:
    """A checked Choice. A design holds the value itself if all are numbers, and else its index."""

    log, whole, step = False, False, None

    def __init__(self, name: str, given: Choice) -> None:
        self.name, self.when, values = name, given.when, given.values
        self.ordered = all(checks.is_number(v) and math.isfinite(v) for v in values)
        keys = [float(v) if self.ordered else repr(_label(v)) for v in values]
        counts = Counter(keys)
        self.by_position = len(counts) < len(keys)
        if not values or (self.ordered and self.by_position):
            raise ValueError(f"{name} needs one or more different choices; got {shown(values)}")
        numbered = ((float(v) if self.ordered else float(i), v) for i, v in enumerate(values))
        self._values = dict(sorted(numbered, key=lambda pair: pair[0]))
        self._numbers = np.array(list(self._values))
        # Objects that nothing tells apart still need different labels in a journal.
        self._labels = {
            number: _label(v) if counts[keys[i]] == 1 else f"{_label(v)} #{i}"
            for i, (number, v) in enumerate(self._values.items())
        }
        self._by_label = {label: n for n, label in reversed(self._labels.items())}
        self.lower, self.upper, self.levels = min(self._values), max(self._values), len(values)

    def axis(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper, "values": list(self._values)}

    def box(self) -> tuple[float, float]:
        return 0, self.levels

    def coordinate(self, number: Any) -> Any:
        return np.searchsorted(self._numbers, number) + 0.5

    def at(self, coordinate: Any) -> Any:
        return np.interp(coordinate - 0.5, np.arange(self.levels), self._numbers)

    def value(self, number: float) -> Any:
        return self._values[number]

    def number(self, value: Any) -> float | None:
        """Takes a value, or its label from a journal. None if it is neither."""
        return self._by_id.get(id(value), self._by_label.get(_label(value)))

    @cached_property
    def _by_id(self) -> dict[int, float]:
        return {id(value): number for number, value in reversed(self._values.items())}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_by_id"}

    def stored(self, number: float) -> Any:
        return self._labels[number]

    @cached_property
    def texts(self) -> dict[str, float]:
        """What a formula calls each value."""
        return {str(label): number for number, label in self._labels.items()}

    def describe(self) -> dict[str, Any]:
        described = {"kind": "choice", "values": list(self._labels.values())}
        plain = all(v is None or isinstance(v, str | numbers.Real) for v in self._values.values())
        return described | {"labels": "position" if self.by_position else None if plain else "text"}

    def __str__(self) -> str:
        return f"one of {shown(list(self._labels.values()))}"


Variable = Range | Catalogue


def checked_variable(name: str, given: Any, integral: bool = False) -> Variable:
    if isinstance(given, Choice):
        return Catalogue(name, given)
    if not isinstance(given, Real | Integer):
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise ValueError(
                f"the bounds of {name} must be a pair (lower, upper), Real, Integer or Choice; "
                f"got {shown(given)}"
            )
        given = Real(*(v.item() if isinstance(v, np.generic) else v for v in given))
    variable = Range(name, given)
    if not integral:
        return variable
    lowest, highest = math.ceil(variable.lower), math.floor(variable.upper)
    if lowest > highest:
        raise ValueError(f"integrality is set for {name}, but no integer lies in {variable}")
    return Range(name, Integer(lowest, highest, when=variable.when))


def from_description(description: Mapping[str, Any]) -> Real | Integer | Choice:
    """The inverse of `describe`."""
    kinds: dict[str, Any] = {"real": Real, "integer": Integer, "choice": Choice}
    fields = {
        key: value for key, value in description.items() if key not in ("kind", "name", "labels")
    }
    variable: Real | Integer | Choice = kinds[description["kind"]](**fields)
    return variable


def _decimal_ladder(lower: float, step: float, upper: float) -> tuple[float, float, float]:
    """Whole numbers and a divisor, so that three steps of 0.1 give 0.3 to the last bit."""
    places = max(0, *(-int(Decimal(repr(v)).as_tuple().exponent) for v in (lower, step)))
    if places > 22 or max(-lower, upper, step) * 10**places > 2**52:
        return lower, step, 1.0
    return float(round(lower * 10**places)), float(round(step * 10**places)), 10.0**places


def _label(value: Any) -> Any:
    """What stands for a catalogue value in JSON, the same in every process."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    text = getattr(value, "__name__", None) or repr(value)
    if any(vague in text for vague in (" at 0x", "<lambda>", "...")):
        return f"{type(value).__name__} {fingerprint(value, getattr(value, '__dict__', None))}"
    return text
