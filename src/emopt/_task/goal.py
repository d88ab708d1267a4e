"""What a study wants: turns a solve's outputs into an objective and the constrained values."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from emopt._support import checks
from emopt._support.types import Floats
from emopt._task.constraints import EQUALITY_TOLERANCE, UNNAMED, Limit, read_constraints
from emopt._task.outputs import PLAIN, Outputs, as_number, copied, describe
from emopt._task.space import Space

Objective = str | Callable[[Mapping[str, Any]], Any] | None


@dataclass(frozen=True)
class NamedObjective:
    """An objective over outputs, with a name to show.

    If a kernel has an output of that name, it is the objective to the bit, and compiled loops read
    it. `auto` applies the function to its models of the others.
    """

    name: str
    function: Callable[[Mapping[str, Any]], float]

    def __call__(self, outputs: Mapping[str, Any]) -> float:
        return self.function(outputs)


class Verdict(NamedTuple):
    fun: float = math.nan
    values: tuple[float, ...] = ()  # one for each limit
    cause: str = ""  # why there are none


@dataclass
class Statement:
    """A goal without the user's functions: what a journal keeps, and a reader of solves needs."""

    space: Space
    name: str  # of the objective, in tables and plots
    sign: float  # the cost is the objective times this
    limits: tuple[Limit, ...]
    labelled: tuple[str, ...] = ()  # variables whose values are only a journal's labels of objects

    def is_met_by(self, values: Sequence[float]) -> bool:
        return all(c.margin(value) >= 0 for c, value in zip(self.limits, values, strict=True))

    def bare(self) -> "Statement":
        return Statement(self.space, self.name, self.sign, self.limits, self.labelled)


class Goal(Statement):
    def __init__(self, space: Space, objective: Objective, constraints: Any, maximize: bool):
        if not (objective is None or isinstance(objective, str) or callable(objective)):
            raise TypeError(
                "objective must be an output's name or a function of the outputs; "
                f"got {checks.shown(objective)}"
            )
        self.objective = objective
        limits, self.functions = read_constraints(constraints, space)
        name = objective.name if isinstance(objective, NamedObjective) else objective
        label = name if isinstance(name, str) else "objective"
        super().__init__(space, label, -1.0 if maximize else 1.0, tuple(limits))
        self._incomplete = bool(self.functions)  # their limits join the others after a first solve
        self._position = {key: i for i, name in enumerate(space.names) for key in (name, i)}
        for limit in self.limits:
            for v in (
                space.variables[self._position[k]] for k, _ in limit.terms if k in self._position
            ):
                if not v.ordered:
                    raise ValueError(
                        f"constraints: {limit.label} needs a number, but {v.name} is {v}"
                    )

    def judge(self, design: Floats, given: Mapping[str, Any]) -> Verdict:
        outputs = Outputs(given)
        outputs.variables = self.space.names
        fun = self.objective_of(outputs)
        if fun != fun:
            return Verdict(cause=_blame(outputs))
        if self._incomplete:
            found = [limit for function in self.functions for limit in function.limits(outputs)]
            if any(math.isnan(self.value_of(limit, design, outputs)) for limit in found):
                return Verdict(cause="a constraint function returned NaN")
            self.limits, self._incomplete = (*self.limits, *found), False
        values = []
        for limit in self.limits:
            values.append(self.value_of(limit, design, outputs))
            if values[-1] != values[-1]:
                return Verdict(cause=f"the value of {limit.label} is NaN")
        return Verdict(fun, tuple(values))

    def objective_of(self, outputs: Outputs) -> float:
        plain = outputs.get(PLAIN) if len(outputs) == 1 else None
        # A plain NaN says "failed", whichever outputs were expected.
        if isinstance(plain, float) and (self.objective is None or plain != plain):
            return plain
        if not callable(self.objective):
            name = self.objective or _sole_output(list(outputs))
            return _real(f"the output {name!r}", outputs[name])
        own = Outputs(copied(dict(outputs)))  # the function may sort a curve in place
        own.variables = outputs.variables
        value = self.objective(own)
        return math.nan if value is None else _real("what objective returns", value)

    def value_of(self, limit: Limit, design: Floats, outputs: Outputs) -> float:
        total = size = 0.0
        for name, weight in limit.terms:
            if isinstance(name, int) or (name not in outputs and name in self._position):
                variable = self.space.variables[self._position[name]]
                value = float(design[self._position[name]])
                spans_zero = variable.lower <= 0 <= variable.upper
                size = max(size, abs(weight * (variable.upper - variable.lower) * spans_zero))
            else:
                value = _real(f"the output {name!r}", outputs[name])
            total, size = total + weight * value, max(size, abs(weight * value))
        return 0.0 if limit.relative and abs(total) < EQUALITY_TOLERANCE * size else total


def _sole_output(names: Sequence[str]) -> str:
    """The output to optimize when the user named none."""
    own = [name for name in names if not name.startswith(UNNAMED)]
    if len(own) != 1:
        raise ValueError(
            f"the function has the outputs {checks.shown(own)}; say which to optimize "
            "with objective=NAME, or give a function of them"
        )
    return own[0]


def _blame(outputs: Outputs) -> str:
    if PLAIN in outputs:
        return "the function returned NaN"
    names = [name for name, v in outputs.items() if isinstance(v, float) and v != v]
    return f"the objective is NaN (NaN outputs: {', '.join(names) or 'none'})"


def _real(what: str, value: Any) -> float:
    number = value if type(value) is float else as_number(value)
    if number is None:
        raise TypeError(f"{what} must be a real number; got {describe(value)}")
    return number
