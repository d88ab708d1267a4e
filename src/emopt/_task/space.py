"""The design space: from a user's bounds to a method's box, and from designs to arguments."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from emopt._core.grid import Grid
from emopt._support import checks
from emopt._support.checks import shown
from emopt._support.types import Array, Floats
from emopt._task.conditions import Conditions
from emopt._task.variables import Catalogue, Integer, Range, checked_variable

LARGEST_RATIO = 100  # of a variable's bounds, as far as its logarithm is concerned


class Space:
    """A *design* is a row of floats, one a variable. A *point* lies in the box of the free ones."""

    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        self.named = isinstance(bounds, Mapping)
        given = _by_name(bounds)
        integral = _integrality(integrality, len(given))
        self.names = list(given)
        self.variables = [
            checked_variable(*item, whole)
            for item, whole in zip(given.items(), integral, strict=True)
        ]
        for variable, whole in zip(self.variables, integral, strict=True):
            if whole and variable.whole:
                given[variable.name] = Integer(
                    int(variable.lower), int(variable.upper), when=variable.when
                )
        self.given = given if self.named else list(given.values())
        self.free = [i for i, v in enumerate(self.variables) if v.lower < v.upper]
        self.grid = Grid([v.axis() for v in self.variables])
        box = np.array([self.variables[i].box() for i in self.free] or [(0, 1)], float)
        self.lower, self.upper = box[:, 0].copy(), box[:, 1].copy()
        self.n_designs = math.prod(float(v.levels) for v in self.variables)
        self.numeric = all(v.ordered for v in self.variables)
        # By coordinate: the share of the box that one value has, and whether values have no order
        own = [self.variables[i] for i in self.free]
        self.cells: Floats = np.array([1 / v.levels for v in own] or [0.0])
        self.unordered: Array = np.array([not v.ordered for v in own] or [False])
        self.conditions = Conditions(self.variables)
        self._resting = self.grid.decode([np.where(self.unordered, 0, (box / 2).sum(axis=1))])[0]

    @property
    def dim(self) -> int:
        return len(self.lower)

    def encode(self, designs: Floats) -> Floats:
        """The points of one design or of several."""
        if self.grid.identity:
            return designs
        points = np.zeros((*designs.shape[:-1], self.dim))
        for j, i in enumerate(self.free):
            points[..., j] = self.variables[i].coordinate(designs[..., i])
        return points

    def to_unit(self, designs: Floats) -> Floats:
        return (self.encode(designs) - self.lower) / (self.upper - self.lower)

    def from_unit(self, points: Floats) -> Floats:
        """The legal designs of points in the unit cube, in which 1 is exactly the upper bound."""
        return self.decode(self.scaled(points))

    def scaled(self, points: Floats) -> Floats:
        """From the unit cube to a method's box."""
        return np.where(points >= 1, self.upper, self.lower + points * (self.upper - self.lower))

    def decode(self, points: Floats) -> Floats:
        designs = self.grid.decode(np.atleast_2d(points))
        return self.settled(designs).reshape(*points.shape[:-1], len(self.names))

    def settled(self, designs: Floats) -> Floats:
        """Each variable that has no effect gets the middle of its range, or its first choice."""
        if not (self.conditions and designs.size):
            return designs
        return np.where(self.conditions.idle(designs), self._resting, designs)

    def held(self, points: Floats) -> Array:
        """Which coordinates of these unit points no small step can change to any effect."""
        if not (self.conditions and self.free):
            return np.broadcast_to(self.unordered, points.shape)
        return self.unordered | self.conditions.idle(self.from_unit(points))[..., self.free]

    def zeros(self, designs: Floats) -> Floats:
        """Where in the unit cube each variable would be 0, so that models can take its logarithm.

        Infinite for one that changes its sign, within its bounds or among these designs.
        """
        zeros = np.full(self.dim, math.inf)
        for j, variable in enumerate(self.variables[i] for i in self.free):
            lower, upper = variable.lower, variable.upper
            if isinstance(variable, Range) and not variable.log and (lower > 0 or upper < 0):
                gap = max(min(abs(lower), abs(upper)) / (upper - lower), 1 / LARGEST_RATIO)
                zeros[j] = -gap if lower > 0 else 1 + gap
        crossed = ((self.to_unit(designs) - zeros) * zeros >= 0).any(axis=0)
        return np.where(crossed, math.inf, zeros)

    def between_designs(self, points: Floats, position: int) -> Floats:
        """One variable at points of the unit cube, without rounding to its legal values."""
        if position not in self.free:
            return np.array([self.variables[position].lower])
        j = self.free.index(position)
        coordinates = self.lower[j] + points[:, j] * (self.upper[j] - self.lower[j])
        variable = self.variables[position]
        return variable.at(coordinates if variable.ordered else np.floor(coordinates) + 0.5)

    def on_steps(self, designs: Floats) -> Array:
        """Which are legal designs. A perturbed copy of a stepped one is not."""
        stepped = [bool(v.step) for v in self.variables]
        return (self.from_unit(self.to_unit(designs)) == designs)[:, stepped].all(axis=1)

    def params(self, design: Floats) -> dict[str, Any]:
        return {v.name: v.value(x) for v, x in zip(self.variables, design.tolist(), strict=True)}

    def array(self, designs: Floats) -> Array:
        """A copy of one design or several, of objects if a catalogue holds more than numbers."""
        if self.numeric:
            return designs.copy()
        values = np.empty(designs.shape, object)
        for index, number in np.ndenumerate(designs):
            values[index] = self.variables[index[-1]].value(float(number))
        return values

    def columns(self, designs: Floats) -> dict[str, Array]:
        """One array a variable, each of its own type."""
        columns = {}
        for variable, column in zip(self.variables, designs.T, strict=True):
            if isinstance(variable, Catalogue):
                values = [variable.value(x) for x in column.tolist()]
                as_objects = not variable.ordered
                columns[variable.name] = (
                    np.fromiter(values, object, len(values)) if as_objects else np.array(values)
                )
            else:
                columns[variable.name] = column.astype(np.int64 if variable.whole else float)
        return columns

    def call(self, fun: Callable[..., Any], designs: Floats, args: tuple[Any, ...]) -> Any:
        """Call a user's function with its own copy of one design, or of a batch."""
        if not self.named:
            return fun(self.array(designs), *args)
        return fun(*args, **(self.params(designs) if designs.ndim == 1 else self.columns(designs)))

    def designs_from(self, given: Any, argument: str) -> list[Floats]:
        """Check one design or several, each a sequence or a mapping, or the rows of a DataFrame."""
        if hasattr(given, "iloc"):
            given = self.rows_of(given)
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, Mapping | str) or not isinstance(given, Sequence):
            return [self.design_from(given, argument)]
        several = all(isinstance(item, Mapping | tuple | list | np.ndarray) for item in given)
        return [self.design_from(item, argument) for item in (given if several else [given])]

    def rows_of(self, given: Any) -> list[Any]:
        """A DataFrame or a Series may have further columns, as a history has."""
        rows = given.to_dict("records") if is_frame(given) else [given.to_dict()]
        if not (self.named or any(name in row for row in rows for name in self.names)):
            return [list(row.values()) for row in rows]
        return list(map(self._picked, rows))

    def _picked(self, row: Mapping[str, Any]) -> dict[str, Any]:
        keys = {
            name: key for name in self.names for key in (name, f"variable.{name}") if key in row
        }
        return {name: row[key] for name, key in keys.items()}

    def variables_in(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """A row of a history loses its other columns."""
        is_row = {"solve", "feasible", "status"} <= given.keys() - set(self.names)
        return self._picked(given) if is_row else given

    def design_from(self, given: Any, argument: str) -> Floats:
        if isinstance(given, Mapping):
            given = self.with_idle(self.variables_in(given))
        values = self.values_from(given, argument)
        numbers = [v.number(value) for v, value in zip(self.variables, values, strict=True)]
        for variable, value, number in zip(self.variables, values, numbers, strict=True):
            if number is None:
                raise ValueError(
                    f"{argument} is outside the bounds: {variable.name} must be {variable}; "
                    f"got {shown(value)}"
                )
        return self.settled(np.array(numbers, float))

    def with_idle(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Variables that have no effect may be left out."""
        if not self.conditions:
            return dict(given)
        numbers = [v.number(given[v.name]) if v.name in given else None for v in self.variables]
        idle = self.conditions.idle(np.array(numbers, float))
        resting = zip(self.params(self._resting).items(), idle, strict=True)
        return {**given, **{name: value for (name, value), rests in resting if rests}}

    def values_from(self, given: Any, argument: str) -> list[Any]:
        """One value a variable, in order, not yet held against the bounds."""
        if isinstance(given, Mapping):
            for name in given:
                if name not in self.names:
                    raise ValueError(f"{argument}: {checks.unknown('variable', name, self.names)}")
            if missing := [name for name in self.names if name not in given]:
                raise ValueError(f"{argument} has no value for {', '.join(missing)}")
            return [given[name] for name in self.names]
        if isinstance(given, np.ndarray):
            given = given.tolist()
        values = list(given) if isinstance(given, tuple | list | range) else [given]
        if len(values) != len(self.names):
            raise ValueError(
                f"{argument} must have {len(self.names)} values, for {shown(self.names)}; "
                f"got {len(values)}"
            )
        return values

    def describe(self) -> list[dict[str, Any]]:
        return [
            {"name": v.name, **v.describe(), **({"when": v.when} if v.when else {})}
            for v in self.variables
        ]


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def _by_name(bounds: Any) -> dict[str, Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(*np.atleast_1d(bounds.lb, bounds.ub)))
    if isinstance(bounds, str) or not isinstance(bounds, Iterable):
        raise TypeError(
            "bounds must be a sequence of pairs, scipy.optimize.Bounds or a mapping from names; "
            f"got {shown(bounds)}"
        )
    if not isinstance(bounds, Mapping):
        bounds = {f"x[{i}]": pair for i, pair in enumerate(bounds)}
    if not bounds:
        raise ValueError("bounds must hold at least one variable; got none")
    for name in bounds:
        if not isinstance(name, str):
            raise TypeError(f"the names in bounds must be strings; got {shown(name)}")
    return dict(bounds)


def _integrality(given: Any, count: int) -> list[bool]:
    try:
        flags = np.broadcast_to(False if given is None else given, count)
        if flags.dtype.kind in "biuf":
            return [bool(flag) for flag in flags]
    except ValueError:
        pass
    raise ValueError(
        f"integrality must be one flag, or one for each of the {count} variables; "
        f"got {shown(given)}"
    )
