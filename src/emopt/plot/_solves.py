"""A result's solves, sorted into the kinds that plots and reports tell apart."""

import math
from functools import cached_property

import numpy as np

from emopt._api.result import Result
from emopt._core.ranking import ranked
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.variables import Catalogue
from emopt.plot._axes import objective_name


class Solves:
    def __init__(self, result: Result) -> None:
        if not isinstance(result, Result):
            raise TypeError(
                "result must be what minimize, maximize or load returns; "
                f"got {type(result).__name__} {checks.shown(result)}"
            )
        self.result = result
        self.statement, self.table = result.history._statement, result.history._columns
        self.space, self.objective = self.statement.space, objective_name(self.statement.name)
        self.free = [self.space.variables[i] for i in self.space.free]
        self.failed: Array = self.table.status != "ok"
        self.feasible: Array = self.table.violation == 0
        self.infeasible: Array = ~self.feasible & np.isfinite(self.table.violation)

    def __len__(self) -> int:
        return len(self.table.number)

    @cached_property
    def unit(self) -> Floats:
        """The free variables of each solve, from 0 to 1 over their bounds."""
        unit: Floats = self.space.to_unit(self.table.designs)
        return unit[:, : len(self.free)]

    @cached_property
    def rank(self) -> Array:
        """0 for the best solve: feasible ones by objective, then the others by violation."""
        return np.argsort(ranked(self.statement.sign * self.table.fun, self.table.violation))

    @property
    def improvements_only(self) -> bool:
        """Whether the run kept no history beyond its improvements."""
        return len(self) < self.result.nfev and bool((np.diff(self.rank) < 0).all())

    @cached_property
    def chosen(self) -> Floats | None:
        """The result's design, if its solve succeeded."""
        if math.isnan(self.result.fun):
            return None
        pairs = zip(self.space.variables, self.result.params.values(), strict=True)
        return np.array([v.number(x) if isinstance(v, Catalogue) else x for v, x in pairs], float)

    @property
    def chosen_label(self) -> str:
        if not self.result.feasible:
            return "least violating"
        return "best" if self.result.robust is None else "chosen"

    def sample(self, most: int) -> Array:
        """Rows from the whole run, more of them from its start, where designs differ most."""
        if len(self) <= most:
            return np.arange(len(self))
        steps: Array = np.geomspace(1, len(self) - most + 1, most).astype(int) - 1
        return steps + np.arange(most)
