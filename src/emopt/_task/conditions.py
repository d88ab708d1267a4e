"""`when`: variables that have an effect only where a condition on other variables holds."""

import math
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from emopt._support.checks import shown
from emopt._support.types import Array, Floats
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program
from emopt._task.variables import Catalogue, Variable


def catalogues_of(variables: Sequence[Variable]) -> dict[str, dict[str, float]]:
    """Those without an order, as the parser needs them."""
    return {v.name: v.texts for v in variables if isinstance(v, Catalogue) and not v.ordered}


class Conditions:
    """No comparison holds for a variable that has no effect, so conditions can be nested."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._code, self._position = Program(), {v.name: i for i, v in enumerate(variables)}
        self._orders: dict[int, list[int]] = {}  # each condition's steps, by its variable
        for i, variable in enumerate(variables):
            if variable.when is not None:
                self._orders[i] = self._code.needed([self._parse(variable, variables)])
        reads = {i: list(filter(None, map(self._name, steps))) for i, steps in self._orders.items()}
        try:
            order = TopologicalSorter({variables[i].name: names for i, names in reads.items()})
            positions = [self._position[name] for name in order.static_order()]
        except CycleError as error:
            circle = " and ".join(dict.fromkeys(error.args[1]))
            raise ValueError(f"when must not go round in a circle; it does for {circle}") from None
        self._orders = {i: self._orders[i] for i in positions if i in self._orders}

    def __bool__(self) -> bool:
        return bool(self._orders)

    def _parse(self, variable: Variable, variables: Sequence[Variable]) -> int:
        wanted = f"when of {variable.name} must be a condition such as \"rotor == 'vee'\""
        if not isinstance(variable.when, str):
            raise TypeError(f"{wanted}; got {shown(variable.when)}")
        values: dict[int, Array] = {}
        try:
            step = parse(self._code, variable.when, self._position, catalogues_of(variables))
            self._code.run(self._code.needed([step]), values, lambda _: np.ones(1))
        except ValueError as error:
            words = str(error).replace("unknown output", "unknown variable")
            raise ValueError(f"when of {variable.name}: {words}") from None
        if values[step].dtype != bool or values[step].ndim > 1:
            raise ValueError(f"{wanted}; got {shown(variable.when)}")
        return step

    def _name(self, step: int) -> str | None:
        operation, _, detail = self._code.steps[step]
        return detail if operation == "name" else None

    def idle(self, designs: Floats) -> Array:
        """Which values of one design or of several have no effect."""
        columns, code = np.array(designs.reshape(-1, designs.shape[-1]).T), self._code
        idle = np.zeros(columns.shape, bool)
        with np.errstate(all="ignore"):
            for i, order in self._orders.items():
                values: dict[int, Array] = {}
                for k in order:
                    name, step = self._name(k), code.steps[k]
                    values[k] = columns[self._position[name]] if name else code.apply(k, values)
                    for j in step.arguments if step.operation == "!=" else ():
                        values[k] = values[k] & (values[j] == values[j])
                idle[i] = ~values[order[-1]]
                columns[i, idle[i]] = math.nan
        return idle.T.reshape(designs.shape)
