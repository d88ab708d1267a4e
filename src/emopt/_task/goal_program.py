"""A goal's formulas as one program. That needs the outputs' names, which a first solve shows."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.conditions import catalogues_of
from emopt._task.constraints import EQUALITY_TOLERANCE, Limit
from emopt._task.formula.functions import NOTHING, OPERATIONS, NothingSelectedError
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program, Step, pointed
from emopt._task.outputs import MissingOutputError, as_array, is_axis, missing
from emopt._task.space import Space

Values = dict[int, Array]  # by step


class GoalProgram:
    """`objectives` are names with formulas, of which None stands for a function.

    An output among the `definitions` is read as its formula. Each reads only earlier ones.
    """

    def __init__(
        self,
        space: Space,
        objectives: Sequence[tuple[str, str | None]],
        limits: Sequence[Limit],
        outputs: Collection[str],
        definitions: Mapping[str, str] | None = None,
    ) -> None:
        self.code, self._space, self.limits = Program(), space, limits
        self.outputs = dict.fromkeys(outputs)
        self._position = {key: i for i, name in enumerate(space.names) for key in (name, i)}
        for name, text in (definitions or {}).items():
            self.code.aliases[name] = self.parse(text)
        self.objectives = [None if text is None else self.parse(text) for _, text in objectives]
        for (name, _), step in zip(objectives, self.objectives, strict=True):
            if name and step is not None and name not in self.outputs | self._position:
                self.code.aliases[name] = step
        self.operands = [[self.parse(text) for text in limit.formulas] for limit in limits]
        self.limited = list(map(self._limited, limits, self.operands))  # each one's elements
        self._orders: dict[int, list[int]] = {}

    def parse(self, text: str) -> int:
        names = self.outputs | dict.fromkeys([*self._space.names, *self.code.aliases])
        catalogues = catalogues_of([v for v in self._space.variables if v.name not in self.outputs])
        try:
            return parse(self.code, text, names, catalogues)
        except ValueError as error:
            if "is a catalogue" in str(error):
                raise TypeError(str(error)) from None
            # The text may be meant as one name, whatever its characters.
            near = difflib.get_close_matches(text, self.outputs, 1, 0.8)
            whole = text.isidentifier() or (near and "Did you mean" not in str(error))
            raise MissingOutputError(missing(text, self.outputs) if whole else error) from None

    def _limited(self, limit: Limit, parts: list[int]) -> int:
        program, source = self.code, (limit.label, 0, len(limit.label))
        if not limit.formulas:  # a variable's number, unlike its name, can't mean an output
            terms = {i: weight for i, weight in enumerate(limit.weights) if weight} or {0: 0.0}
            steps = tuple(program.add(Step("name", (), i), source) for i in terms)
            return program.add(Step("weighted sum", steps, tuple(terms.values())), source)
        gaps = [program.add(Step("-", pair), source, spelled=False) for pair in pairwise(parts)]
        return program.derive("max", *gaps) if gaps[1:] else (gaps or parts)[0]

    def variable(self, step: int) -> int | None:
        """The position of the variable that a step reads, if it does. An output shadows one."""
        operation, _, name = self.code.steps[step]
        return self._position[name] if operation == "name" and name not in self.outputs else None

    def evaluate(
        self, step: int, design: Floats, outputs: Mapping[str, Any], values: Values
    ) -> Array:
        """`values` collects the steps of one solve, so that none is computed twice."""
        if step not in self._orders:
            self._orders[step] = self.code.needed([step])
        self.code.run(self._orders[step], values, partial(self._read, design, outputs))
        return values[step]

    def _read(self, design: Floats, outputs: Mapping[str, Any], name: str | int) -> Array:
        if isinstance(name, str) and name in self.outputs:
            if name not in outputs:
                raise MissingOutputError(missing(name, outputs))
            return as_array(name, outputs[name])[..., None]
        return design[self._position[name], None]

    def objective_of(
        self, k: int, design: Floats, outputs: Mapping[str, Any], values: Values
    ) -> float:
        """NaN, which fails the solve, wherever the value is not finite."""
        step = self.objectives[k]
        assert step is not None
        value = self._real(step, design, outputs, values)
        if value.size != 1:
            message = (
                f"the objective must be one number, but has the shape {value.shape[:-1]}; reduce "
                "it with max, mean, rms or the like"
            )
            raise TypeError(pointed(message, *self.code.sources[step]))
        return float(value.item()) if np.isfinite(value) else math.nan

    def worst(
        self, k: int, design: Floats, outputs: Mapping[str, Any], values: Values
    ) -> tuple[float, int]:
        """Of the elements of limit `k`, the value and the flat index of that with least margin."""
        limit, value = self.limits[k], self._real(self.limited[k], design, outputs, values)
        if not value.size:
            raise NothingSelectedError(pointed(NOTHING, *self.code.sources[self.limited[k]]))
        if limit.relative:
            sizes = self._sizes(self.limited[k], values)
            size = reduce(np.maximum, sizes) if limit.weights or sizes[1:] else 1
            value = np.where(np.abs(value) < EQUALITY_TOLERANCE * size, 0.0, value)
        flat = value.ravel() + 0.0  # -0 becomes 0
        index = int(np.argmin(limit.margin(flat))) if len(flat) > 1 else 0
        return float(flat[index]), index

    def place(self, k: int, design: Floats, outputs: Mapping[str, Any]) -> str:
        """Where limit `k` is tightest, as an element of the output that it stems from."""
        values: Values = {}
        index, step = self.worst(k, design, outputs, values)[1], self.limited[k]
        shape = values[step].shape[:-1]
        if not shape:
            return ""
        if not (origin := self.code.origins(step, values).get(step)):
            return _element("", index, shape)
        index, shape = origin.indices.item(index), np.shape(outputs[origin.name])
        text = _element(origin.name, round(index), shape)
        text = text if isinstance(index, int) else f"near {text}"
        for name in self.selectors([step]):
            axis = as_array(name, outputs.get(name, math.nan))
            if axis.ndim == 1 and shape.count(len(axis)) == 1:  # it runs along one side
                after = len(shape) - 1 - shape.index(len(axis))
                axis = np.broadcast_to(axis.reshape(-1, *[1] * after), shape)
            if name != origin.name and axis.shape == shape and axis.dtype == float:
                return (
                    f"{text}, {name} = {np.interp(index, np.arange(axis.size), axis.ravel()):.7g}"
                )
        return text

    def selectors(self, steps: Iterable[int]) -> list[str]:
        """The names that decide which elements these steps use: those in masks, for one."""
        code, deciding = self.code, list[int]()
        for operation, arguments, _ in (code.steps[k] for k in code.needed(steps)):
            deciding += arguments[OPERATIONS[operation].selectors] if arguments else ()
        found = (code.steps[k] for k in code.needed(deciding))
        return [step.detail for step in found if step.operation == "name"]

    def selects_by_axes(self, outputs: Mapping[str, Any]) -> bool:
        """Whether the masks read only what looks like an axis, which other solves will share."""
        steps = [step for step in (*self.objectives, *self.limited) if step is not None]
        return all(is_axis(outputs.get(name)) for name in self.selectors(steps))

    def _real(self, step: int, design: Floats, outputs: Mapping[str, Any], values: Values) -> Array:
        value = self.evaluate(step, design, outputs, values)
        if value.dtype.kind == "c":
            message = (
                f"{checks.shown(self.code.text_of(step))} must be a real number, but is "
                "complex; use abs, db, real or imag"
            )
            raise TypeError(message)
        return np.asarray(value, float)

    def _sizes(self, step: int, values: Values) -> list[Any]:
        """Of the terms of a sum. A variable that can be 0 is as large as its range."""
        sizes, terms = [], [(step, 1.0)]
        while terms:
            term, weight = terms.pop()
            operation, arguments, detail = self.code.steps[term]
            if operation in ("+", "-", "negative", "weighted sum"):
                terms += zip(arguments, detail or (1.0, 1.0), strict=False)
                continue
            least = 0.0
            if (position := self.variable(term)) is not None:
                variable = self._space.variables[position]
                least = (variable.upper - variable.lower) * (variable.lower <= 0 <= variable.upper)
            sizes.append(abs(weight) * np.maximum(np.abs(values[term]), least))
        return sizes


def _element(name: str, index: int, shape: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(map(str, np.unravel_index(index, shape)))}]"
