"""`define`: named formulas, for placeholders before a solve and further outputs after it."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from emopt._external import arguments
from emopt._support import checks
from emopt._support.checks import shown
from emopt._support.errors import SolveError
from emopt._task.formula.functions import NothingSelectedError
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program
from emopt._task.outputs import as_array
from emopt._task.space import Space


class _Definition(NamedTuple):
    program: Program
    step: int
    inputs: frozenset[str]  # the variables and outputs behind it, also through other definitions

    def value(self, known: Mapping[str, Any]) -> Any:
        values: dict[int, Any] = {}
        order = self.program.needed([self.step])
        try:
            self.program.run(order, values, lambda name: as_array(name, known[name])[..., None])
        except NothingSelectedError:
            return math.nan
        value = values[self.step][..., 0]
        return value.copy() if value.ndim else value.item()


class Definitions:
    def __init__(self, given: Any, outputs: Collection[str]) -> None:
        self.texts = {
            arguments.text("a name in define", name): _formula(f"define.{name}", text)
            for name, text in arguments.table("define", given).items()
        }
        self._outputs = list(outputs)
        self._parsed: dict[tuple[str, ...], dict[str, _Definition]] = {}  # by the variables' names
        for name, text in self.texts.items():
            if name in outputs:
                raise ValueError(f"define.{name} has the name of an output; give it another")
            if text not in (*outputs, *self.texts):
                with _about(name):
                    parse(Program(), text, None)

    def check_space(self, space: Space) -> None:
        self._check_numbers(space.names, {v.name: v for v in space.variables if not v.ordered})

    def in_order(self, variables: Collection[str]) -> dict[str, str]:
        """Each formula after those that it reads."""
        return {name: self.texts[name] for name in self._over(variables)}

    def behind(self, placeholders: Iterable[str], variables: Collection[str]) -> set[str]:
        """The variables that reach a program through these."""
        definitions, found = self._over(variables), set[str]()
        for name in filter(definitions.__contains__, placeholders):
            found |= definitions[name].inputs
            if early := found.intersection(self._outputs):
                raise ValueError(
                    f"define.{name} can't be a placeholder: it reads the output {min(early)}, "
                    "which is known only after the solve"
                )
        return found

    def placeholders(self, wanted: Collection[str], design: Mapping[str, Any]) -> dict[str, Any]:
        """Whole numbers from whole numbers are integers, since a solver may refuse "8.0"."""
        others = {k: shown(v) for k, v in design.items() if not isinstance(v, int | float)}
        self._check_numbers(design, others)
        values = self._values({k: v for k, v in design.items() if k not in self._outputs}, design)
        values = {name: value for name, value in values.items() if name in wanted}
        for name, value in values.items():
            if not isinstance(value, float | bool):
                raise ValueError(
                    f"define.{name} must be one real number, as a placeholder; got {shown(value)}"
                )
            if not math.isfinite(value):
                raise SolveError(f"the placeholder {name} = {self.texts[name]} is {value}")
            inputs = self._over(design)[name].inputs
            whole = "." not in self.texts[name] and all(type(design[k]) is int for k in inputs)
            if isinstance(value, bool) or (whole and value.is_integer() and abs(value) < 2**53):
                values[name] = int(value)
        return values

    def outputs(self, design: Mapping[str, Any], read: Mapping[str, Any]) -> dict[str, Any]:
        """An output hides a variable of its name, as it does in an objective."""
        known = {k: v for k, v in design.items() if k not in self._outputs}
        values = self._values(known | {k: read[k] for k in self._outputs if k in read}, design)
        return {name: values[name] + 0.0 for name in self.texts if name in values}

    def _values(self, known: dict[str, Any], variables: Collection[str]) -> dict[str, Any]:
        """Of the definitions whose inputs are known."""
        values = dict(known)
        for name, definition in self._over(variables).items():
            if definition.inputs <= known.keys():
                with _about(name):
                    values[name] = definition.value(values)
        return {name: values[name] for name in self.texts if name in values}

    def _check_numbers(self, variables: Collection[str], others: Mapping[str, Any]) -> None:
        for name, definition in self._over(variables).items():
            for key in definition.inputs.intersection(others).difference(self._outputs):
                raise TypeError(f"define.{name} needs a number, but {key} is {others[key]}")

    def _over(self, variables: Collection[str]) -> dict[str, _Definition]:
        """Each after those that it reads."""
        if (key := tuple(variables)) not in self._parsed:
            self._parsed[key] = self._parse(key)
        return self._parsed[key]

    def _parse(self, variables: Collection[str]) -> dict[str, _Definition]:
        names, direct = dict.fromkeys([*variables, *self._outputs, *self.texts]), {}
        for name, text in self.texts.items():
            if name in variables:
                raise ValueError(f"define.{name} has the name of a variable; give it another")
            with _about(name):
                step = parse(program := Program(), text, names)
            read = frozenset(s.detail for s in program.steps if s.operation == "name")
            direct[name] = _Definition(program, step, read)
        try:
            order = list(TopologicalSorter({k: d.inputs for k, d in direct.items()}).static_order())
        except CycleError as error:
            circle = " reads ".join(reversed(error.args[1]))
            raise ValueError(f"define must not go round in a circle; {circle}") from None
        found: dict[str, _Definition] = {}
        for name in filter(direct.__contains__, order):
            behind = (found[k].inputs if k in found else {k} for k in direct[name].inputs)
            found[name] = direct[name]._replace(inputs=frozenset().union(*behind))
        return found


def _formula(name: str, given: Any) -> str:
    """A number stands for itself."""
    if checks.is_number(given):
        checks.number(name, given)
        return str(given)
    return arguments.text(name, given).strip()


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        message = str(error).replace("unknown output", "unknown name")
        raise ValueError(f"define.{name}: {message}") from None
