"""A result's solves, sorted into the kinds that plots and reports tell apart."""

import math
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from emopt._api.result import Result
from emopt._core.ranking import ranked
from emopt._record.front import spread_along
from emopt._record.table import OUTSIDE, Columns
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.variables import Catalogue
from emopt.plot._axes import objective_name


class Solves:
    """All but the forgotten ones, seen by one objective: that which is named, or the first."""

    def __init__(self, result: Result, objective: str | None = None) -> None:
        if not isinstance(result, Result):
            raise TypeError(
                "result must be what minimize, maximize, pareto or load returns; "
                f"got {type(result).__name__} {checks.shown(result)}"
            )
        self.result, self.statement = result, result.history._statement
        self.space = self.statement.space
        self.free = [self.space.variables[i] for i in self.space.free]
        self.table = _without_forgotten(result.history._columns)

        self.position = 0 if objective is None else self.position_of("objective", objective)
        aim = self.statement.aims[self.position]
        self.objective, self.sign = objective_name(aim.name), aim.sign
        self.fun: Floats = self.table.funs[:, self.position]
        self.chosen_fun: float = np.ravel(result.fun)[self.position].item()

        self.failed: Array = self.table.status != "ok"
        self.feasible: Array = self.table.violation == 0
        self.outside: Array = ~self.failed & (self.table.violation == OUTSIDE)  # today's bounds
        self.infeasible: Array = ~self.feasible & (self.table.violation < OUTSIDE)

    def __len__(self) -> int:
        return len(self.table.number)

    def position_of(self, argument: str, objective: object) -> int:
        names = [aim.name for aim in self.statement.aims]
        if not isinstance(objective, str):
            raise TypeError(f"{argument} must name an objective; got {checks.shown(objective)}")
        if objective not in names:
            raise ValueError(f"{argument}: {checks.unknown('objective', objective, names)}")
        return names.index(objective)

    @cached_property
    def origin(self) -> Array:
        return self.table.extra.get("origin", np.full(len(self), "", object))

    @cached_property
    def known(self) -> Array:
        """Which were solved elsewhere, and cost this study nothing."""
        known: Array = self.origin == "known"
        return known

    @cached_property
    def spent(self) -> Array:
        """How many solves the study had paid for with each row."""
        paid = np.cumsum(~self.known)
        if paid.max(initial=0) >= self.result.nfev:
            return paid
        # The history lacks some, so only the numbers tell how many lie between two rows.
        numbers = np.maximum.accumulate((self.table.number - np.cumsum(self.known)) * ~self.known)
        return np.clip(numbers, paid, self.result.nfev)

    @property
    def total(self) -> int:
        return int(self.spent.max(initial=self.result.nfev))

    @cached_property
    def best_so_far(self) -> Floats:
        """NaN until a solve is feasible."""
        costs = np.where(self.feasible, self.sign * self.fun, math.nan)
        return self.sign * np.fmin.accumulate(costs)

    @cached_property
    def unit(self) -> Floats:
        """The free variables of each solve, from 0 to 1 over their bounds."""
        unit: Floats = self.space.to_unit(self.table.designs)
        return unit[:, : len(self.free)]

    @cached_property
    def rank(self) -> Array:
        """0 for the best solve: feasible ones by objective, then the others by violation."""
        return np.argsort(ranked(self.sign * self.fun, self.table.violation))

    @property
    def improvements_only(self) -> bool:
        """Whether the run kept no history beyond its improvements."""
        return len(self) < self.result.nfev and bool((np.diff(self.rank) < 0).all())

    @cached_property
    def front(self) -> Array:
        """The rows of `result.front`, in its order. There are none with one objective."""
        if not self.statement.is_front:
            return np.empty(0, int)
        numbers, order = self.result.front._columns.number, np.argsort(self.table.number)
        return order[np.searchsorted(self.table.number, numbers, sorter=order)]

    @cached_property
    def on_front(self) -> Array:
        return np.isin(np.arange(len(self)), self.front)

    @cached_property
    def chosen(self) -> Floats | None:
        """The result's design, if its solve succeeded."""
        if math.isnan(self.chosen_fun):
            return None
        pairs = zip(self.space.variables, self.result.params.values(), strict=True)
        return np.array([v.number(x) if isinstance(v, Catalogue) else x for v, x in pairs], float)

    @cached_property
    def chosen_row(self) -> int | None:
        if self.chosen is None:
            return None
        rows = np.flatnonzero((self.table.designs == self.chosen).all(axis=1))
        return min(rows.tolist(), key=lambda i: (~self.on_front[i], self.rank[i]), default=None)

    @property
    def chosen_label(self) -> str:
        if not self.result.feasible:
            return "least violating"
        if self.statement.is_front:
            return "balanced" if len(self.front) else "chosen"
        return "chosen" if self.seeks_mean else "best"

    @property
    def seeks_mean(self) -> bool:
        """With tolerances or noise, the search doesn't aim at the best single solve."""
        return self.result.robust is not None or self.result.stderr is not None

    def solve(self, row: int) -> tuple[Floats, dict[str, Any]]:
        """A design with its outputs."""
        return self.table.designs[row], {k: v[row] for k, v in self.table.outputs.items()}

    def spread(self, most: int) -> Array:
        """Rows along the front: its ends, its balanced design, and others far from those."""
        if not self.front.size:
            return self.front
        return self.front[spread_along(self.statement.signs * self.result.front.fun, most)]

    def sample(self, most: int) -> Array:
        """Rows from the whole run, more of them from its start, where designs differ most."""
        if len(self) <= most:
            return np.arange(len(self))
        steps: Array = np.geomspace(1, len(self) - most + 1, most).astype(int) - 1
        return steps + np.arange(most)


def _without_forgotten(table: Columns) -> Columns:
    if (kept := table.status != "forgotten").all():
        return table
    parts = {field.name: getattr(table, field.name) for field in fields(table)}
    for name, part in parts.items():
        nested = isinstance(part, dict)
        parts[name] = {key: own[kept] for key, own in part.items()} if nested else part[kept]
    return replace(table, **parts)
