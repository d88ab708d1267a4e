"""Reads constraints: strings over outputs and variables, and SciPy's kinds."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._support.checks import shown
from emopt._support.errors import ReturnError
from emopt._support.types import Array, Floats
from emopt._task.outputs import describe, unit_of
from emopt._task.space import Space

# An equality is met within this share of its value, or within this much if its value is 0.
EQUALITY_TOLERANCE = 1e-6
UNNAMED = "constraints["  # begins the label of a SciPy constraint, and the names of its values

_NUMBER = re.compile(r"[+-]?(\d[\d_]*\.?[\d_]*|\.\d+)([eE][+-]?\d+)?")
_NAME = re.compile(r"[^\W\d][\w.\[\]']*(?: [^\W\d][\w.\[\]']*)*")
_FORMS = '"name <= number", with ">=" or "==", or "number <= name <= number"'

Terms = tuple[tuple[str | int, float], ...]


@dataclass(frozen=True)
class Limit:
    """Bounds on one value: a weighted sum of outputs and variables. An index means a variable."""

    label: str
    lower: float
    upper: float
    terms: Terms = ()
    # An equality of terms with each other is met within a share of the largest. The goal gives
    # such a difference as 0.
    relative: bool = False

    @property
    def output(self) -> str | None:
        """The name that it bounds, if it is a plain one."""
        name, weight = self.terms[0] if len(self.terms) == 1 else (None, 0)
        return name if isinstance(name, str) and weight == 1 else None

    @property
    def tolerance(self) -> float:
        absolute = self.lower == self.upper and not self.relative
        return EQUALITY_TOLERANCE * (abs(self.lower) or 1) if absolute else 0

    @property
    def band(self) -> tuple[float, float]:
        """The values that count as feasible."""
        return self.lower - self.tolerance, self.upper + self.tolerance

    def describe(self) -> dict[str, Any]:
        bounds = {"label": self.label, "lower": self.lower, "upper": self.upper}
        return bounds | ({"relative": True} if self.relative else {})

    @property
    def scale(self) -> float:
        """What an excess is measured against; 0 if the bounds offer nothing."""
        return max((abs(b) for b in (self.lower, self.upper) if math.isfinite(b)), default=0)

    def margin(self, value: Any) -> Any:
        """How far inside a value is, in its own unit. Negative outside."""
        lower, upper = self.band
        above = value - lower if lower > -math.inf else math.inf
        return np.minimum(above, upper - value if upper < math.inf else math.inf)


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
        names = [f"{self.name}[{k}]" for k in range(count)]
        return _limits(names, self.lower, self.upper, [((name, 1.0),) for name in names])


def read_constraints(given: Any, space: Space) -> tuple[list[Limit], list[ConstraintFunction]]:
    if given is None:
        given = ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    limits, functions = [], []
    for index, item in enumerate(given):
        name = f"{UNNAMED}{index}]"
        if isinstance(item, str):
            limits.append(parse(item))
        elif hasattr(item, "A") and hasattr(item, "lb"):
            limits += _linear(name, item, space)
        else:
            functions.append(_function(name, item))
    return limits, functions


def parse(text: str) -> Limit:
    parts = [part.strip() for part in re.split(r"(<=|>=|==)", text)]
    label, operands, operators = " ".join(parts), parts[::2], parts[1::2]
    names = [part for part in operands if _NAME.fullmatch(part)]
    numbers = [float(part) for part in operands if _NUMBER.fullmatch(part)]
    if len(names) + len(numbers) == len(operands) and all(map(math.isfinite, numbers)):
        if len(operands) == 2 and names:
            bound, operator = (numbers or [0.0])[0], operators[0]
            if operands[0] != names[0]:
                operator = {"<=": ">=", ">=": "<=", "==": "=="}[operator]
            lower = -math.inf if operator == "<=" else bound
            upper = math.inf if operator == ">=" else bound
            terms = tuple(zip(names, (1.0, -1.0), strict=False))
            return Limit(label, lower, upper, terms, operator == "==" and not numbers)
        if operators in (["<="] * 2, [">="] * 2) and names == operands[1:2] and len(numbers) == 2:
            lower, upper = numbers if operators[0] == "<=" else numbers[::-1]
            if lower > upper:
                raise ValueError(f"constraints: no value can satisfy {text!r}")
            return Limit(label, lower, upper, ((names[0], 1.0),))
    hint = "Write numbers with a decimal point, and without a unit."
    if re.search("[<>](?!=)|(?<![<>=])=(?!=)", text):
        hint = 'Write "<=", ">=" or "==".'
    elif re.search(r"[*/^(]|[\w)] ?[+-] ?(?!\d)|\w [+-]", text):
        hint = "To limit a formula, make its value an output."
    raise ValueError(f"constraints: a string must read {_FORMS}; got {shown(text)}. {hint}")


def _linear(name: str, constraint: Any, space: Space) -> list[Limit]:
    matrix = constraint.A
    matrix = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if matrix.shape[1] != len(space.names) or not np.isfinite(matrix).all():
        raise ValueError(
            f"{name} must have {len(space.names)} finite columns, one a variable; "
            f"got shape {matrix.shape}"
        )
    terms: list[Terms] = [tuple((j, float(a)) for j, a in enumerate(row) if a) for row in matrix]
    names = [f"{name}[{k}]" for k in range(len(matrix))]
    return _limits(names, *_bounds(name, constraint.lb, constraint.ub), terms)


def _function(name: str, item: Any) -> ConstraintFunction:
    if all(hasattr(item, field) for field in ("fun", "lb", "ub")) and callable(item.fun):
        return ConstraintFunction(name, item.fun, (), *_bounds(name, item.lb, item.ub))
    if isinstance(item, Mapping) and callable(item.get("fun")):
        kind = str(item.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"the type of {name} must be 'eq' or 'ineq'; got {item.get('type')!r}")
        upper = 0 if kind == "eq" else math.inf
        return ConstraintFunction(
            name, item["fun"], tuple(item.get("args", ())), *_bounds(name, 0, upper)
        )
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


def _limits(names: list[str], lower: Floats, upper: Floats, terms: list[Terms]) -> list[Limit]:
    limits = []
    lows, highs = (np.broadcast_to(bound, len(names)).tolist() for bound in (lower, upper))
    for name, low, high, term in zip(names, lows, highs, terms, strict=True):
        if low == high:
            label = f"{name} == {low:g}"
        elif high == math.inf:
            label = f"{name} >= {low:g}"
        else:
            label = f"{low:g} <= " * (low > -math.inf) + f"{name} <= {high:g}"
        linear = all(isinstance(key, int) for key, _ in term)
        limits.append(Limit(label, low, high, term, linear and low == high == 0))
    return limits
