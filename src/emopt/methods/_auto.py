"""`auto`: models of the outputs when solves are few, and an evolution strategy when many."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._core.evolution import Evolution
from emopt._core.genetic import Genetic
from emopt._core.search import Search
from emopt._record.table import Table
from emopt._search.study import Proposer
from emopt._support import checks
from emopt._task.task import Task
from emopt.methods._base import Method, loop_over

# Models are used up to this budget and this many variables.
MODELLED_SOLVES_PER_VARIABLE = 500
MODELLED_SOLVES_AT_LEAST = 3000
MOST_MODELLED_VARIABLES = 60
MODELLED_FRONT_SOLVES = 2000  # a choice for a front takes longer
REPLAYED_WORK = 3000  # solves times (variables + 5), which takes a few seconds
GENERATIONS, LARGEST_POPULATION = 100, 200  # of the genetic search for a front


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default: the fewest solves, with nothing to tune.

    `models` overrides the choice, by budget and dimension, between models and a model-free search.
    """

    name = "auto"
    _solves_per_variable = 100
    _takes_published_budget = _always_compiled = False

    models: bool | None = None

    def __post_init__(self) -> None:
        if self.models is not None:
            checks.flag("models", self.models)

    def _uses_models(self, task: Task) -> bool:
        if self.models is not None:
            return self.models
        dim = task.space.dim
        most = max(MODELLED_SOLVES_AT_LEAST, MODELLED_SOLVES_PER_VARIABLE * dim)
        most = MODELLED_FRONT_SOLVES if task.goal.is_front else most
        return dim <= MOST_MODELLED_VARIABLES and task.budget <= most

    def _start(self, task: Task, table: Table) -> Proposer:
        if task.goal.is_front:
            return self._start_front(task, table)
        if not self._uses_models(task):
            return super()._start(task, table)
        from emopt._search.auto.averaging import NoisySearch
        from emopt._search.auto.robust import RobustSearch
        from emopt._search.auto.search import ModelSearch

        kind = RobustSearch if task.tolerances else NoisySearch if task.noisy else ModelSearch
        return kind(task, table)

    def _start_front(self, task: Task, table: Table) -> Proposer:
        from emopt._search.front.modelled import FrontSearch
        from emopt._search.front.study import Feed

        if self._uses_models(task):
            return FrontSearch(task, table)
        size = max(min(task.budget // GENERATIONS, LARGEST_POPULATION), task.batch, 20)
        search = self._build(Genetic, task, size=size, n_objectives=len(task.goal.aims))
        loop = loop_over(search, task, table)
        loop.feed = Feed(task, table)
        return loop

    def _search(self, task: Task) -> Search:
        size = max(4 + int(3 * math.log(task.space.dim)), task.batch)
        return self._build(Evolution, task, size=size, largest_size=128 * size, sigma=0.25)

    def _needs_every_solve(self, task: Task) -> bool:
        return self._uses_models(task) or super()._needs_every_solve(task)

    def _n_starts(self, task: Task) -> int:
        if not self._uses_models(task):
            return super()._n_starts(task)
        return max(task.batch, 2 * len(task.goal.aims) - 1)

    def _longest_replay(self, task: Task) -> float:
        return REPLAYED_WORK / (task.space.dim + 5) if self._uses_models(task) else math.inf

    def _caveat(self, task: Task, outputs: dict[str, Any]) -> str:
        goal = task.goal
        if self.models is not None or self._uses_models(task) or not goal.program:
            return ""
        read = [s.detail for s in goal.program.code.steps if s.operation == "name"]
        values = outputs.values() if any(map(callable, goal.objectives)) else map(outputs.get, read)
        if not any(isinstance(value, np.ndarray | list) for value in values):
            return ""
        return (
            f"With {task.space.dim} variables and a budget of {task.budget}, auto models no curve "
            "and searches on the score alone, which takes more solves. To have it model them, "
            "give options={'models': True}."
        )
