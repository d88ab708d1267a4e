"""Parsed formulas, as a list of steps in which each value is computed once."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from emopt._support.types import Array
from emopt._task.formula.functions import (
    MOST_POINTS,
    OPERATIONS,
    PICKERS,
    NothingSelectedError,
    select,
)

MOST_ELEMENTS = 50_000_000  # of all the values that are computed for one solve
MOST_DIMENSIONS = 16
_OWN_NAN_RULES = ("^", "hypot")  # as in IEEE 754: 1^NaN is 1, and hypot(inf, NaN) is inf


class Step(NamedTuple):
    operation: str  # "number", "name", or one of OPERATIONS
    arguments: tuple[int, ...] = ()  # earlier steps
    detail: Any = None  # the number, the name, a selection's layout or a sum's weights


class Origin(NamedTuple):
    """Where the elements of a value lie in an output."""

    name: str
    indices: Array  # flat ones. After `interp` they are floats, and may lie between elements.


class Program:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.sources: list[tuple[str, int, int]] = []  # each step's formula, and its span there
        self.aliases: dict[str, int] = {}  # names that later formulas may use for steps
        self._index: dict[tuple[Step, type], int] = {}
        self._spelled: set[int] = set()

    def add(self, step: Step, source: tuple[str, int, int], spelled: bool = True) -> int:
        """Without `spelled`, the source is only the text that the step is part of."""
        key = step, type(step.detail)  # 0 and 0j are equal, but their roots and logarithms differ
        if key not in self._index:
            self._index[key] = len(self.steps)
            self.steps.append(step)
            self.sources.append(source)
        index = self._index[key]
        if spelled and index not in self._spelled:
            self._spelled.add(index)
            self.sources[index] = source
        return index

    def derive(self, operation: str, *arguments: int) -> int:
        """A step that no text spells out."""
        return self.add(Step(operation, arguments), self.sources[arguments[0]], spelled=False)

    def text_of(self, index: int) -> str:
        text, start, end = self.sources[index]
        return text[start:end]

    def needed(self, results: Iterable[int], given: Iterable[int] = ()) -> list[int]:
        """The steps behind these, in order, as far back as the `given` ones."""
        wanted, stops = set(results), set(given)
        for index in range(max(wanted, default=-1), -1, -1):
            if index in wanted and index not in stops:
                wanted.update(self.steps[index].arguments)
        return sorted(wanted)

    def run(
        self, order: Sequence[int], values: dict[int, Array], read: Callable[..., Array]
    ) -> None:
        """Add one solve's values of these steps. An error points at its place in the formula.

        A failed solve may give one NaN for a curve, so what holds nothing else makes any step NaN.
        """
        room = MOST_ELEMENTS
        with np.errstate(all="ignore"):
            for index in order:
                step = self.steps[index]
                if index in values:
                    continue
                if step.operation == "name":
                    values[index] = read(step.detail)
                    continue
                given = [values[k] for k in step.arguments]
                if step.operation not in _OWN_NAN_RULES and any(map(_is_missing, given)):
                    values[index] = np.array([math.nan])
                    continue
                try:
                    if (room := room - _checked_size(step, given)) < 0:
                        raise ValueError(f"a formula may compute {MOST_ELEMENTS} elements in all")
                    values[index] = self.apply(index, values)
                except (ValueError, TypeError, IndexError) as error:
                    kind = type(error) if isinstance(error, NothingSelectedError) else ValueError
                    raise kind(pointed(str(error), *self.sources[index])) from None

    def apply(self, index: int, values: dict[int, Array]) -> Array:
        operation, arguments, detail = self.steps[index]
        if operation == "number":
            return np.array([detail])
        given = [values[k] for k in arguments]
        if detail is not None:
            return OPERATIONS[operation].apply(detail, *given)
        if operation not in ("and", "or"):  # in arithmetic, a comparison counts as 0 or 1
            given = [value + 0.0 if value.dtype == bool else value for value in given]
        return OPERATIONS[operation].apply(*given)

    def origins(self, index: int, values: dict[int, Array]) -> dict[int, Origin]:
        """For this step and those behind it, the first array that its elements stem from."""
        origins: dict[int, Origin] = {}
        for k in self.needed([index]):
            (operation, arguments, detail), shape = self.steps[k], values[k].shape
            alike = [j for j in arguments if j in origins and values[j].shape == shape]
            if operation == "name" and len(shape) > 1:
                origins[k] = Origin(detail, np.arange(values[k].size).reshape(shape))
            elif operation in PICKERS:
                if whole := origins.get(source := arguments[PICKERS[operation]]):
                    given = {j: values[j] for j in arguments} | {source: whole.indices}
                    origins[k] = Origin(whole.name, self.apply(k, given))
            elif alike and OPERATIONS[operation].elementwise:
                origins[k] = origins[alike[0]]
        return origins


def _is_missing(value: Array) -> bool:
    return value.size > 0 and (first := value.item(0)) != first and bool(np.isnan(value).all())


def _checked_size(step: Step, given: list[Array]) -> int:
    """How many elements a step will make, at most."""
    if step.operation == "number":
        return 1
    operation, shapes = OPERATIONS[step.operation], [value.shape[:-1] for value in given]
    if operation.real_only and any(value.dtype.kind == "c" for value in given):
        raise ValueError("this needs real numbers, but got complex ones; use abs, db, real or imag")
    if max(map(len, shapes), default=0) > MOST_DIMENSIONS:
        raise ValueError(f"an array may have {MOST_DIMENSIONS} dimensions")
    if step.operation == "select":  # with no case, this takes no memory
        return math.prod(select(step.detail, given[0][..., :0], *given[1:]).shape[:-1])
    if step.operation == "linspace":
        return int(np.clip(given[2].item(0), 0, MOST_POINTS))
    if not (operation.elementwise or step.operation == "list"):
        return max((value.size for value in given[operation.selectors]), default=1)
    arrays = list(dict.fromkeys(filter(None, shapes))) or [()]
    try:
        size = math.prod(np.broadcast_shapes(*arrays) if arrays[1:] else arrays[0])
    except ValueError:
        raise ValueError(
            f"the shapes {' and '.join(map(str, arrays))} don't fit together; interp can "
            "bring curves onto one axis"
        ) from None
    return size * (len(given) if step.operation == "list" else max(1, len(given) - 1))


def pointed(message: str, text: str, start: int, end: int) -> str:
    """A message, with the part of a formula that it is about."""
    first, last = max(0, start - 40), min(len(text), max(end, start + 1), start + 60)
    line = "".join(c if c.isprintable() else " " for c in text[first : last + 20])
    before = "..." * (first > 0)
    marks = " " * (len(before) + start - first) + "^" * max(1, last - start)
    return f"{message}\n    {before}{line}{'...' * (last + 20 < len(text))}\n    {marks}"
