"""Parsed formulas, as a list of steps in which each value is computed once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from emopt._support.types import Array
from emopt._task.formula.functions import OPERATIONS, NothingSelectedError

MOST_ELEMENTS = 10_000_000  # of any value, for one solve


class Step(NamedTuple):
    operation: str  # "number", "name", or one of OPERATIONS
    arguments: tuple[int, ...] = ()  # earlier steps
    detail: Any = None  # the number, the name, a selection's layout or a sum's weights


class Program:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.sources: list[tuple[str, int, int]] = []  # each step's formula, and its span there
        self._index: dict[Step, int] = {}

    def add(self, step: Step, source: tuple[str, int, int]) -> int:
        if step not in self._index:
            self._index[step] = len(self.steps)
            self.steps.append(step)
            self.sources.append(source)
        return self._index[step]

    def derive(self, operation: str, *arguments: int) -> int:
        """A step that no text spells out."""
        return self.add(Step(operation, arguments), self.sources[arguments[0]])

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
        """Add one solve's values of these steps. An error points at its place in the formula."""
        with np.errstate(all="ignore"):
            for index in order:
                step = self.steps[index]
                if index in values:
                    continue
                if step.operation == "name":
                    values[index] = read(step.detail)
                    continue
                try:
                    _check(step, [values[k] for k in step.arguments])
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

    def origin(self, index: int, values: dict[int, Array]) -> tuple[str, Array] | None:
        """The first array that a step's elements stem from one by one, and their flat indices."""
        origins: dict[int, tuple[str, Array] | None] = {}
        for k in self.needed([index]):
            (operation, arguments, detail), shape = self.steps[k], values[k].shape
            origins[k] = None
            if operation == "name" and len(shape) > 1:
                origins[k] = detail, np.arange(values[k].size).reshape(shape)
            elif operation == "select" and (whole := origins[arguments[0]]):
                origins[k] = whole[0], self.apply(k, values | {arguments[0]: whole[1]})
            elif arguments and OPERATIONS[operation].elementwise:
                alike = (origins[j] for j in arguments if values[j].shape == shape)
                origins[k] = next(filter(None, alike), None)
        return origins[index]


def _check(step: Step, given: list[Array]) -> None:
    if step.operation == "number":
        return
    operation, shapes = OPERATIONS[step.operation], [value.shape[:-1] for value in given]
    if operation.real_only and any(value.dtype.kind == "c" for value in given):
        raise ValueError("this needs real numbers, but got complex ones; use abs, db, real or imag")
    if (operation.elementwise or step.operation == "list") and len(set(shapes) - {()}) > 1:
        try:
            size = np.prod(np.broadcast_shapes(*shapes), dtype=float)
        except ValueError:
            raise ValueError(
                f"the shapes {' and '.join(map(str, shapes))} don't fit together; interp can "
                "bring curves onto one axis"
            ) from None
        if size > MOST_ELEMENTS:
            raise ValueError(f"a value may have {MOST_ELEMENTS} elements; this has {size:.0f}")


def pointed(message: str, text: str, start: int, end: int) -> str:
    """A message, with the part of a formula that it is about."""
    first, last = max(0, start - 40), min(len(text), max(end, start + 1), start + 60)
    line = "".join(c if c.isprintable() else " " for c in text[first : last + 20])
    before = "..." * (first > 0)
    marks = " " * (len(before) + start - first) + "^" * max(1, last - start)
    return f"{message}\n    {before}{line}{'...' * (last + 20 < len(text))}\n    {marks}"
