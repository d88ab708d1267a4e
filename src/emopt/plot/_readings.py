"""Finds the curves that a goal reads, the elements that it reads of each, and their limits."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from emopt._support.types import Array, Floats
from emopt._task.formula.functions import FUNCTIONS, OPERATIONS, PICKERS
from emopt._task.formula.program import Origin
from emopt._task.goal import Goal
from emopt._task.goal_program import Values
from emopt._task.outputs import Outputs, as_array, copied, is_axis
from emopt.plot._solves import Solves

MOST_SOLVES = 40  # that are drawn beside the best
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}
_TIGHTEST = 5
_IN_ITS_UNIT = ("max", "min", "mean", "rms")  # a limit on these can be drawn on the curve


class Reading(NamedTuple):
    """Some elements of a curve."""

    curve: str  # a formula for the whole of it, as "db(s11)" is for db(s11[f < 2]) + 20
    step: int
    origin: Origin
    limit: int | None = None  # which one reads them; None for the objective
    bounds: tuple[Array, ...] = ()  # numbers, or one for each element
    summary: bool = False  # the bounds hold for a mean or the like, not for each element


class _Watched(Outputs):
    """Notes what an objective function reads."""

    seen: list[str]

    def __getitem__(self, name: str) -> Any:
        self.seen.append(name)
        return super().__getitem__(name)


class Readings:
    """At the result's design, which must have been solved."""

    def __init__(self, solves: Solves) -> None:
        assert solves.chosen is not None
        self.design, self.outputs = solves.chosen, solves.result.outputs
        self.program = solves.statement.bare().program_for(self.outputs)
        self._statement, self._code, self.values = solves.statement, self.program.code, Values()
        self._origins: dict[int, Origin] = {}
        self._wholes: dict[int, tuple[str, int]] = {}  # a formula, and how tightly it binds
        rows = solves.sample(MOST_SOLVES)
        self.others = [solves.solve(row) for row in rows[~solves.failed[rows]]]
        self.arrays = dict(_arrays(self.outputs))
        aims = range(len(self._statement.aims) if self.arrays else 0)
        self.of_goal = [reading for k in aims for reading in self._of_objective(k)]
        for k in range(len(self.program.limits) if self.arrays else 0):
            with suppress(ValueError, TypeError):  # a journal may hold an output in another form
                self.of_goal += self._of_limit(k)

    @property
    def curves(self) -> list[str]:
        """Those that the goal reads, the objective's first."""
        found = [reading for reading in self.of_goal if self.varies(reading.origin.name)]
        return list(dict.fromkeys(reading.curve for reading in found))

    def unread(self) -> list[str]:
        """The array outputs as formulas, for when the goal doesn't say which matter."""
        names = [name for name in self.arrays if self.varies(name)] or list(self.arrays)
        return [_quoted(name) for name in names]

    def varies(self, name: str) -> bool:
        """Whether an array output depends on the design. An axis may change only in length."""
        if (own := self.arrays.get(name)) is None:
            return False
        others = [a for _, o in self.others for _, a in _arrays({name: o.get(name)})]
        if is_axis(own) and any(len(other) != len(own) for other in others):
            own, others = own[[0, -1]], [other.ravel()[[0, -1]] for other in others]
        elif len(others) < 2:
            return not is_axis(own)
        return not all(a.shape == own.shape and np.allclose(a, own, 1e-9, 0, True) for a in others)

    def read(self, text: str) -> Reading | None:
        """A formula as a reading of a curve, with the magnitude in place of complex values."""
        step = self._trace(self.program.parse(text))
        if self.values[step].dtype.kind == "c":
            step = self._trace(self._code.derive("abs", step))
        if self.values[step].size < 2:
            return None
        indices = np.arange(self.values[step].size).reshape(self.values[step].shape)
        whole = self._wholes.get(step, (text,))[0]
        return Reading(whole, step, self._origins.get(step, Origin("", indices)))

    def _of_objective(self, k: int) -> Iterator[Reading]:
        texts, statement = [], self._statement
        if isinstance(statement, Goal) and callable(function := statement.objectives[k]):
            watched = _Watched(copied(self.outputs))
            watched.seen = []
            with suppress(Exception):  # it has judged this solve before, but it is the user's
                function(watched)
            texts = [_quoted(name) for name in watched.seen if self.varies(name)]
        elif (step := self.program.objectives[k]) is not None:
            with suppress(ValueError, TypeError):
                yield from self._within(self._trace(step))
        else:  # a function that a journal or a pickle didn't keep
            texts = self.unread()
        yield from filter(None, map(self.read, texts))

    def _of_limit(self, k: int) -> list[Reading]:
        limit, operands = self.program.limits[k], self.program.operands[k]
        self._trace(self.program.limited[k])
        for position, operand in enumerate(operands):
            operation, arguments, _ = self._code.steps[operand]
            reduced = operation in _IN_ITS_UNIT and len(arguments) == 1
            step = arguments[0] if reduced else operand
            if step in self._wholes and self.varies(self._origins[step].name):
                others = [j for i, j in enumerate(operands) if abs(i - position) == 1]
                bounds = [self.values[j] for j in others] or [
                    np.array([b]) for b in {limit.lower, limit.upper} if math.isfinite(b)
                ]
                fits = all(b.shape in ((1,), self.values[step].shape) for b in bounds)
                if fits and self.values[step].dtype == float:
                    side = limit.lower if operation == "max" else limit.upper
                    each = operation in ("max", "min") and math.isinf(side) and not others
                    origin, curve = self._origins[step], self._wholes[step][0]
                    return [Reading(curve, step, origin, k, tuple(bounds), reduced and not each)]
        return [reading._replace(limit=k) for reading in self._within(self.program.limited[k])]

    def _within(self, last: int) -> Iterator[Reading]:
        """The curves behind a step, from left to right, without their offsets and factors."""
        waiting, seen = [last], set()
        while waiting:
            if (step := waiting.pop()) in seen:
                continue
            seen.add(step)
            operation, arguments, _ = self._code.steps[step]
            numbers = [j for j in arguments if j not in self._origins]
            if step in self._wholes and not (operation in _BINDING and numbers):
                curve = self._wholes[step][0]
                curve = f"abs({curve})" if self.values[step].dtype.kind == "c" else curve
                yield Reading(curve, step, self._origins[step])
            elif arguments:
                data = list(arguments)
                del data[OPERATIONS[operation].selectors]
                waiting += reversed(data)

    def _trace(self, last: int) -> int:
        self.program.evaluate(last, self.design, self.outputs, self.values)
        self._origins |= self._code.origins(last, self.values)
        for step in self._code.needed([last]):
            if step in self._origins and (whole := self._whole(step)):
                self._wholes[step] = whole
        return last

    def _whole(self, step: int) -> tuple[str, int] | None:
        """A step's formula without its selections, if that gives the same values there."""
        operation, arguments, detail = self._code.steps[step]
        if operation == "name":
            return _quoted(detail), _TIGHTEST
        if operation in PICKERS:
            return self._wholes.get(arguments[PICKERS[operation]])
        if operation not in FUNCTIONS | _BINDING:
            return None
        own, parts = self._origins[step], []
        for j in arguments:
            if j in self._wholes and self._aligned(own, self._origins[j]):
                parts.append(self._wholes[j])
            elif self.values[j].ndim == 1 < self.values[step].ndim:
                inner, _, name = self._code.steps[j]
                text = _quoted(name) if inner == "name" else self._code.text_of(j)
                tight = inner in ("name", "number", "select", *FUNCTIONS)
                parts.append((text, _TIGHTEST if tight else _BINDING.get(inner, 0)))
            else:
                return None
        if operation in FUNCTIONS:
            return f"{operation}({', '.join(text for text, _ in parts)})", _TIGHTEST
        binding = _BINDING[operation]
        least = [binding + (operation in ("^", "negative")), binding + 1]
        texts = [t if b >= n else f"({t})" for (t, b), n in zip(parts, least, strict=False)]
        return f" {operation} ".join(texts) if texts[1:] else f"-{texts[0]}", binding

    def _aligned(self, first: Origin, second: Origin) -> bool:
        shapes = [np.shape(self.outputs[origin.name]) for origin in (first, second)]
        return shapes[0] == shapes[1] and np.array_equal(first.indices, second.indices)


def _arrays(outputs: Mapping[str, Any]) -> Iterator[tuple[str, Floats]]:
    for name, value in outputs.items():
        with suppress(TypeError):
            if (array := as_array(name, value)).size > 1 and array.dtype != bool:
                yield name, array


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
