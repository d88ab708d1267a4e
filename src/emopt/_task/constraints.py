"""Reads constraints: comparisons of formulas, and SciPy's kinds."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._support.checks import shown
from emopt._support.errors import ReturnError
from emopt._support.types import Array, Floats
from emopt._task.formula.parser import QUOTED, parse
from emopt._task.formula.program import Program, pointed
from emopt._task.outputs import describe, unit_of
from emopt._task.space import Space

# An equality is met within this share of its value, or within this much if its value is 0.
EQUALITY_TOLERANCE = 1e-6
UNNAMED = "constraints["  # begins the label of a SciPy constraint, and the names of its values

# What is no formula, but may be an output's name: words, as in "peak flux" or "Torque (N m)"
_WORDS = re.compile(r"[^\W\d][\w.\[\]']*(?: [^\W\d][\w.\[\]']*)*(?: [(\[][^()\[\]]*[)\]])?")
_MARKS = re.compile(rf"{QUOTED}|`[^`]*`|[()\[\]]|[<>=!]=?")
_QUANTITY = re.compile(r"[+-]?[\d.,]+(?:[eE][+-]?\d+)? *[^\d\s()]*")  # as "100 uH" or "1,5"
_FORMS = '"formula <= formula", with ">=" or "==", or "low <= formula <= high"'


@dataclass(frozen=True)
class Limit:
    """Bounds on one value. If that is an array, they hold for each element."""

    label: str
    lower: float
    upper: float
    # The value is one formula; or the first of two less the second; or of three that must rise,
    # the larger fall. Or else it is the sum of the variables with these weights.
    formulas: tuple[str, ...] = ()
    weights: tuple[float, ...] = ()
    # An equality of terms with each other is met within a share of the largest. The goal gives
    # such a difference as 0.
    relative: bool = False

    @property
    def output(self) -> str | None:
        """The name that it bounds, if an output has this name."""
        return self.formulas[0] if len(self.formulas) == 1 and not self.relative else None

    @property
    def tolerance(self) -> float:
        absolute = self.lower == self.upper and not self.relative
        return EQUALITY_TOLERANCE * (abs(self.lower) or 1) if absolute else 0

    @property
    def band(self) -> tuple[float, float]:
        """The values that count as feasible."""
        return self.lower - self.tolerance, self.upper + self.tolerance

    @property
    def scale(self) -> float:
        """What an excess is measured against; 0 if the bounds offer nothing."""
        return max((abs(b) for b in (self.lower, self.upper) if math.isfinite(b)), default=0)

    def margin(self, value: Any) -> Any:
        """How far inside a value is, in its own unit. Negative outside."""
        lower, upper = self.band
        above = value - lower if lower > -math.inf else math.inf
        return np.minimum(above, upper - value if upper < math.inf else math.inf)

    def describe(self) -> dict[str, Any]:
        bounds = {"label": self.label, "lower": self.lower, "upper": self.upper}
        return bounds | ({"relative": True} if self.relative else {})

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Limit":
        label = description["label"]
        return cls(**description, formulas=() if UNNAMED in label else read_text(label).formulas)


def worst_broken(limits: Iterable[Limit], values: Iterable[float]) -> tuple[str, float] | None:
    """The label and the value of the limit that is broken by the largest share of its bound."""
    pairs = zip(limits, values, strict=False)
    shares = [(c.margin(value) / (c.scale or 1), c.label, value) for c, value in pairs]
    return min(shares)[1:] if shares and min(shares)[0] < 0 else None


def read_text(text: str) -> Limit:
    operands, operators = _split(text)
    label = " ".join(part for pair in zip(operands, [*operators, ""], strict=True) for part in pair)
    if operators not in (["<="], [">="], ["=="], ["<="] * 2, [">="] * 2):
        hint = ' Write "<=", ">=" or "==".' * bool(set(operators) - {"<=", ">=", "=="})
        raise ValueError(f"constraints: a string must read {_FORMS}; got {shown(text)}.{hint}")
    label, numbers = label.strip(), [_number(part) for part in operands]
    formulas = tuple(part for part, n in zip(operands, numbers, strict=True) if n is None)
    if not formulas:
        raise ValueError(f"constraints: {shown(text)} must name an output or a variable")
    if operators[0] == ">=":
        operands, numbers = operands[::-1], numbers[::-1]
    if len(formulas) == 1 and (len(operands) == 2 or numbers[1] is None):
        first, last = numbers[0], numbers[-1]
        lower, upper = -math.inf if first is None else first, math.inf if last is None else last
        if operators == ["=="]:
            lower = upper = upper if first is None else lower
        if lower > upper:
            raise ValueError(f"constraints: no value can satisfy {text!r}")
        relative = lower == upper == 0 and _last_operation(*formulas) in ("+", "-")
        return Limit(label, lower, upper, formulas, (), relative)
    if len(operands) == 3:
        if _last_operation(operands[1]) in ("and", "or"):
            raise ValueError(f"constraints: give each as a string of its own; got {shown(text)}")
        return Limit(label, -math.inf, 0.0, tuple(operands))
    lower, upper = {"<=": (-math.inf, 0.0), ">=": (0.0, math.inf), "==": (0.0, 0.0)}[operators[0]]
    return Limit(label, lower, upper, formulas, (), lower == upper)


def _split(text: str) -> tuple[list[str], list[str]]:
    """At the comparisons that stand outside all brackets."""
    operands, operators, depth, start = [], [], 0, 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if not depth and mark[0][0] in "<>=!":
            operands.append(text[start : mark.start()].strip())
            operators.append(mark[0])
            start = mark.end()
    if depth and not operators:
        _number(text)  # says which bracket is missing
    return [*operands, text[start:].strip()], operators


def _number(text: str) -> float | None:
    """The value of a formula that reads nothing, and None for any other."""
    if _WORDS.fullmatch(text):
        return None
    program, values, result = Program(), dict[int, Array](), None
    try:
        result = parse(program, text, None)
        if not re.search(r"\d", text) or any(step.operation == "name" for step in program.steps):
            return None
        program.run(program.needed([result]), values, np.array)
        if values[result].shape != (1,):
            return None
        if values[result].dtype != float or not np.isfinite(values[result][0]):
            raise ValueError(pointed("a bound must be a finite, real number", text, 0, len(text)))
    except ValueError as error:
        hint = "If this is an output's name, write it between backticks: `name`."
        if _QUANTITY.fullmatch(text):
            hint = "Write numbers with a decimal point, and without a unit."
        raise ValueError(f"constraints: {error}" + f"\n{hint}" * (result is None)) from None
    return float(values[result][0])


def _last_operation(text: str) -> str:
    with suppress(ValueError):
        program = Program()
        return program.steps[parse(program, text, None)].operation
    return "name"


@dataclass(frozen=True)
class ConstraintFunction:
    """A SciPy constraint function. It runs with the solve, and its values join the outputs."""

    name: str
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Floats
    upper: Floats

    def outputs(self, values: Any) -> dict[str, float]:
        if unit_of(values) is not None:
            raise ReturnError(f"{self.name} must return real numbers; got {describe(values)}")
        array = np.asarray(math.nan if values is None else values)
        fits = array.size and self.lower.size in (1, array.size)
        if array.dtype.kind not in "biuf" or not (fits or values is None):
            count = "real numbers" if self.lower.size == 1 else f"{self.lower.size} real numbers"
            raise ReturnError(f"{self.name} must return {count}; got {shown(values)}")
        if array.dtype == bool and (self.lower <= 0).all() and (self.upper >= 1).all():
            raise ReturnError(
                f"{self.name} must return a number that is negative where it is violated; got "
                f"{shown(values)}, though False and True both meet it"
            )
        return {f"{self.name}[{k}]": float(value) for k, value in enumerate(array.flat)}

    def complete(self, outputs: dict[str, Any], x: Array) -> None:
        """Add its values to a solve's outputs, if there are some and they lack them."""
        if outputs and f"{self.name}[0]" not in outputs:
            outputs |= self.outputs(self.fun(x, *self.args))

    def limits(self, outputs: Mapping[str, Any]) -> list[Limit]:
        """Only a solve tells how many values the function has."""
        count = sum(name.startswith(f"{self.name}[") for name in outputs) or self.lower.size
        return [
            Limit(label, low, high, (f"{self.name}[{k}]",))
            for k, (label, low, high) in enumerate(_rows(self.name, count, self.lower, self.upper))
        ]


def read_constraints(given: Any, space: Space) -> tuple[list[Limit], list[ConstraintFunction]]:
    if given is None:
        given = ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    limits, functions = [], []
    for index, item in enumerate(given):
        name = f"{UNNAMED}{index}]"
        if isinstance(item, str):
            limits.append(read_text(item))
        elif hasattr(item, "A") and hasattr(item, "lb"):
            limits += _linear(name, item, space)
        else:
            functions.append(_function(name, item))
    for limit in limits:
        for v, weight in zip(space.variables, limit.weights or [0] * len(space.names), strict=True):
            if not v.ordered and (weight or v.name in limit.formulas):
                raise ValueError(f"constraints: {limit.label} needs a number, but {v.name} is {v}")
    return limits, functions


def _linear(name: str, constraint: Any, space: Space) -> list[Limit]:
    matrix = constraint.A
    matrix = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if matrix.shape[1] != len(space.names) or not np.isfinite(matrix).all():
        raise ValueError(
            f"{name} must have {len(space.names)} finite columns, one a variable; "
            f"got shape {matrix.shape}"
        )
    rows = _rows(name, len(matrix), *_bounds(name, constraint.lb, constraint.ub))
    return [
        Limit(label, low, high, (), tuple(weights), low == high == 0)
        for (label, low, high), weights in zip(rows, matrix.astype(float).tolist(), strict=True)
    ]


def _function(name: str, item: Any) -> ConstraintFunction:
    if all(hasattr(item, field) for field in ("fun", "lb", "ub")) and callable(item.fun):
        return ConstraintFunction(name, item.fun, (), *_bounds(name, item.lb, item.ub))
    if isinstance(item, Mapping) and callable(item.get("fun")):
        kind = str(item.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"the type of {name} must be 'eq' or 'ineq'; got {item.get('type')!r}")
        bounds = _bounds(name, 0, 0 if kind == "eq" else math.inf)
        return ConstraintFunction(name, item["fun"], tuple(item.get("args", ())), *bounds)
    raise TypeError(
        f"{name} must be a string, a LinearConstraint, a NonlinearConstraint or a dict with "
        f"'type' and 'fun'; got {shown(item)}"
    )


def _bounds(name: str, lower: Any, upper: Any) -> tuple[Floats, Floats]:
    try:
        low, high = np.broadcast_arrays(
            np.ravel(lower).astype(float), np.ravel(upper).astype(float)
        )
        if ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
            return low.copy(), high.copy()
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} needs bounds with lb <= ub; got {shown(lower)} and {shown(upper)}")


def _rows(name: str, count: int, lower: Floats, upper: Floats) -> list[tuple[str, float, float]]:
    """The label and the bounds of each row of a SciPy constraint."""
    rows = []
    lows, highs = (np.broadcast_to(bound, count).tolist() for bound in (lower, upper))
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        if low == high:
            label = f"{name}[{k}] == {low:g}"
        elif high == math.inf:
            label = f"{name}[{k}] >= {low:g}"
        else:
            label = f"{low:g} <= " * (low > -math.inf) + f"{name}[{k}] <= {high:g}"
        rows.append((label, low, high))
    return rows
