"""What a study wants: turns a solve's outputs into an objective and the constrained values."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emopt._support import checks
from emopt._support.types import Floats
from emopt._task.constraints import UNNAMED, Limit, read_constraints
from emopt._task.formula.functions import FUNCTIONS, NothingSelectedError
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program
from emopt._task.goal_program import GoalProgram, Values
from emopt._task.outputs import PLAIN, MissingOutputError, Outputs, as_number, copied, describe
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

    def program_for(self, outputs: Collection[str]) -> GoalProgram:
        """The limits', and the objective's if its name is one."""
        with suppress(ValueError):
            if self.name != "objective" or self.name in outputs:
                return GoalProgram(self.space, self.name, self.limits, outputs)
        return GoalProgram(self.space, None, self.limits, outputs)


class Goal(Statement):
    def __init__(self, space: Space, objective: Objective, constraints: Any, maximize: bool):
        if not (objective is None or isinstance(objective, str) or callable(objective)):
            raise TypeError(
                "objective must be an output's name, a formula or a function of the outputs; "
                f"got {checks.shown(objective)}"
            )
        self.objective = objective
        if isinstance(objective, str):
            _check_syntax(objective)
        limits, self.functions = read_constraints(constraints, space)
        name = objective.name if isinstance(objective, NamedObjective) else objective
        label = name if isinstance(name, str) else "objective"
        super().__init__(space, label, -1.0 if maximize else 1.0, tuple(limits))
        self.program: GoalProgram | None = None  # once a solve has been judged

    def program_for(self, outputs: Collection[str]) -> GoalProgram:
        """Raises if a formula can't be read with outputs of these names."""
        return self.program or self._read_program(self.limits, outputs)

    def _read_program(self, limits: Sequence[Limit], outputs: Collection[str]) -> GoalProgram:
        text = None if callable(self.objective) else self.objective or _sole_output(outputs)
        program = GoalProgram(self.space, text, limits, outputs)
        steps = [] if text is None else program.code.needed([program.objective or 0])
        if steps and not any(program.code.steps[k].operation == "name" for k in steps):
            raise ValueError(f"the objective must use an output or a variable; got {text!r}")
        return program

    def judge(self, design: Floats, outputs: Mapping[str, Any]) -> Verdict:
        plain = outputs.get(PLAIN) if len(outputs) == 1 else None
        if type(plain) is float and plain != plain:  # whichever outputs were expected
            return Verdict(cause="the function returned NaN")
        # A failed solve may lack outputs, so it must not decide what the formulas mean.
        name = self.objective or (_sole_output(outputs) if plain is None else PLAIN)
        fun = self._call(name, outputs) if callable(name) else outputs.get(name)
        if type(fun) is float and fun != fun:
            return Verdict(cause=_blame(outputs))
        program = self.program
        try:
            if program is None:  # only a solve tells how many limits the constraint functions have
                found = [limit for function in self.functions for limit in function.limits(outputs)]
                program = self._read_program((*self.limits, *found), outputs)
            return self._judge(program, design, outputs, fun)
        except MissingOutputError:
            if isinstance(name, str) and _names_a_nan(name, outputs):
                return Verdict(cause=_blame(outputs))
            raise
        except NothingSelectedError as error:
            if program and not self.program and program.selects_by_axes(outputs):  # a wrong unit
                raise
            message, place, _ = str(error).splitlines()
            return Verdict(cause=f"{message} in {place.strip()}")

    def _judge(
        self, program: GoalProgram, design: Floats, outputs: Mapping[str, Any], fun: Any
    ) -> Verdict:
        steps = Values()
        if type(fun) is not float:
            fun = program.objective_of(design, outputs, steps)
            if fun != fun:
                return Verdict(cause=_blame(outputs))
        values = []
        for k, limit in enumerate(program.limits):
            value = outputs.get(limit.output or "")
            if type(value) is not float:
                value = program.worst(k, design, outputs, steps)[0]
            if value != value:
                known = k < len(self.limits)
                cause = f"the value of {limit.label} is NaN"
                return Verdict(cause=cause if known else "a constraint function returned NaN")
            values.append(value)
        self.program, self.limits = program, tuple(program.limits)
        return Verdict(fun, tuple(values))

    def _call(self, function: Callable[..., Any], outputs: Mapping[str, Any]) -> float:
        own = Outputs(copied(dict(outputs)))  # the function may sort a curve in place
        own.variables = self.space.names
        value = function(own)
        if (number := math.nan if value is None else as_number(value)) is None:
            raise TypeError(f"what objective returns must be a real number; got {describe(value)}")
        return number


def _check_syntax(text: str) -> None:
    """Any text may turn out to be an output's name, but hardly a function with a bracket open."""
    unbalanced = text.count("(") != text.count(")") or text.count("[") != text.count("]")
    if unbalanced and re.search(rf"\b({'|'.join(FUNCTIONS)})\(", text):
        try:
            parse(Program(), text, None)
        except ValueError as error:
            raise ValueError(f"objective: {error}") from None


def _sole_output(names: Collection[str]) -> str:
    """The output to optimize when the user named none."""
    own = [name for name in names if not name.startswith(UNNAMED)]
    if len(own) != 1:
        raise ValueError(
            f"the function has the outputs {checks.shown(own)}; say which to optimize "
            "with objective=NAME, or give a formula or a function of them"
        )
    return own[0]


def _names_a_nan(formula: str, outputs: Mapping[str, Any]) -> bool:
    names = (name for name, value in outputs.items() if type(value) is float and value != value)
    return any(re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", formula) for name in names)


def _blame(outputs: Mapping[str, Any]) -> str:
    if PLAIN in outputs:
        return "the function returned NaN"
    names = [k for k, v in outputs.items() if type(v) in (float, np.ndarray) and np.any(v != v)]
    return f"the objective is NaN (NaN outputs: {', '.join(names) or 'none'})"
