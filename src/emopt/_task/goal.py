"""What a study wants: turns a solve's outputs into the objectives and the constrained values."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emopt._support import checks
from emopt._support.types import Floats
from emopt._task.conditions import catalogues_of
from emopt._task.constraints import UNNAMED, Limit, read_constraints
from emopt._task.formula.functions import NothingSelectedError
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


class Aim(NamedTuple):
    """One objective, as a journal keeps it."""

    name: str  # in tables and plots
    sign: float  # the cost is the objective times this
    formula: str | None = None  # of a front's objective, unless it is a function


class Verdict(NamedTuple):
    fun: float = math.nan
    values: tuple[float, ...] = ()  # one for each limit
    cause: str = ""  # why there are none
    others: tuple[float, ...] = ()  # the objectives after the first


@dataclass
class Statement:
    """A goal without the user's functions: what a journal keeps, and a reader of solves needs."""

    space: Space
    aims: tuple[Aim, ...]
    limits: tuple[Limit, ...]
    labelled: tuple[str, ...] = ()  # variables whose values are only a journal's labels of objects
    folder: str | None = None  # in which a Command makes the folders of its solves

    def __post_init__(self) -> None:
        self.name, self.sign, _ = self.aims[0]
        self.signs: Floats = np.array([aim.sign for aim in self.aims])
        self.is_front = len(self.aims) > 1

    def is_met_by(self, values: Sequence[float]) -> bool:
        return all(c.margin(value) >= 0 for c, value in zip(self.limits, values, strict=True))

    def bare(self) -> "Statement":
        return Statement(self.space, self.aims, self.limits, self.labelled, self.folder)

    def program_for(self, outputs: Collection[str]) -> GoalProgram:
        """The limits', and those of the objectives that have a formula or are named by one."""
        with suppress(ValueError):
            if not self.is_front and (self.name != "objective" or self.name in outputs):
                return GoalProgram(self.space, [("", self.name)], self.limits, outputs)
        texts = [(aim.name, aim.formula) for aim in self.aims]
        return GoalProgram(self.space, texts, self.limits, outputs)


class Goal(Statement):
    def __init__(
        self, space: Space, objectives: Sequence[tuple[Aim, Objective]], constraints: Any
    ) -> None:
        self.objectives = [objective for _, objective in objectives]
        limits, self.functions = read_constraints(constraints, space)
        super().__init__(space, tuple(aim for aim, _ in objectives), tuple(limits))
        self.program: GoalProgram | None = None  # once a solve has been judged

    def program_for(self, outputs: Collection[str]) -> GoalProgram:
        """Raises if a formula can't be read with outputs of these names."""
        return self.program or self._read_program(self.limits, outputs)

    @property
    def names(self) -> list[str]:
        """What its formulas may mean as outputs."""
        texts = [each for each in self.objectives if isinstance(each, str)]
        texts += [text for limit in self.limits for text in limit.formulas]
        names = [*texts, *(name for text in texts for name in self.read_by(text))]
        return [name for name in dict.fromkeys(names) if name not in self.space.names]

    def read_by(self, text: str) -> list[str]:
        """The names in a formula that are no variables. Other text has none."""
        program = Program()
        try:
            parse(program, text, None, catalogues_of(self.space.variables))
        except ValueError:
            return []
        names = (step.detail for step in program.steps if step.operation == "name")
        return [name for name in names if name not in self.space.names]

    def spelled_out(self, definitions: Mapping[str, str]) -> GoalProgram:
        """A program of its own, in which these outputs are their formulas."""
        assert self.program
        return self._read_program(self.limits, self.program.outputs, definitions)

    def _read_program(
        self,
        limits: Sequence[Limit],
        outputs: Collection[str],
        definitions: Mapping[str, str] | None = None,
    ) -> GoalProgram:
        texts = [
            (aim.name * self.is_front, None if callable(given) else given or _sole_output(outputs))
            for aim, given in zip(self.aims, self.objectives, strict=True)
        ]
        program = GoalProgram(self.space, texts, limits, outputs, definitions)
        for step, (_, text) in zip(program.objectives, texts, strict=True):
            steps = [] if step is None else program.code.needed([step])
            if (
                steps
                and not definitions
                and not any(program.code.steps[k].operation == "name" for k in steps)
            ):
                raise ValueError(f"the objective must use an output or a variable; got {text!r}")
        return program

    def judge(self, design: Floats, outputs: Mapping[str, Any]) -> Verdict:
        plain = outputs.get(PLAIN) if len(outputs) == 1 else None
        if type(plain) is float and plain != plain:  # whichever outputs were expected
            return Verdict(cause="the function returned NaN")
        # A failed solve may lack outputs, so it must not decide what the formulas mean.
        names, funs = [], []
        for objective in self.objectives:
            names.append(name := objective or (_sole_output(outputs) if plain is None else PLAIN))
            funs.append(fun := self._call(name, outputs) if callable(name) else outputs.get(name))
            if type(fun) is float and fun != fun:
                return Verdict(cause=_blame(outputs))
        program = self.program
        try:
            if program is None:  # only a solve tells how many limits the constraint functions have
                found = [limit for function in self.functions for limit in function.limits(outputs)]
                program = self._read_program((*self.limits, *found), outputs)
            return self._judge(program, design, outputs, funs)
        except MissingOutputError:
            if any(isinstance(name, str) and _names_a_nan(name, outputs) for name in names):
                return Verdict(cause=_blame(outputs))
            raise
        except NothingSelectedError as error:
            if program and not self.program and program.selects_by_axes(outputs):  # a wrong unit
                raise
            message, place, _ = str(error).splitlines()
            return Verdict(cause=f"{message} in {place.strip()}")

    def _judge(
        self, program: GoalProgram, design: Floats, outputs: Mapping[str, Any], funs: list[Any]
    ) -> Verdict:
        steps = Values()
        for k, fun in enumerate(funs):
            if type(fun) is not float:
                funs[k] = program.objective_of(k, design, outputs, steps)
                if funs[k] != funs[k]:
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
        if program is not self.program:
            self.program, self.limits = program, tuple(program.limits)
        return Verdict(funs[0], tuple(values), "", tuple(funs[1:]))

    def _call(self, function: Callable[..., Any], outputs: Mapping[str, Any]) -> float:
        own = Outputs(copied(dict(outputs)))  # the function may sort a curve in place
        own.variables = self.space.names
        value = function(own)
        if (number := math.nan if value is None else as_number(value)) is None:
            raise TypeError(f"what objective returns must be a real number; got {describe(value)}")
        return number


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
