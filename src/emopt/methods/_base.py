"""What the settings of all methods share."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from emopt._core.loop import Loop
from emopt._core.search import Search
from emopt._record.table import Table
from emopt._search.confinement import Confinement
from emopt._search.robust.smoothing import Smoothing
from emopt._search.study import Proposer
from emopt._support import checks
from emopt._task.task import Task

LARGEST_COUNT = 1_000_000
# Proposals in a row that are invalid or already solved, before a search gives up
IDLE_LIMIT = 50_000


@dataclass(frozen=True, kw_only=True)
class Method:
    name: ClassVar[str]
    _solves_per_variable: ClassVar[int] = 1000  # the default budget
    _takes_published_budget: ClassVar[bool] = True  # of a built-in problem, in place of that
    _always_compiled: ClassVar[bool] = True  # so that runs on threads don't wait for each other

    def _search(self, task: Task) -> Search:
        raise NotImplementedError

    def _start(self, task: Task, table: Table) -> Proposer:
        if task.goal.is_front:
            from emopt._search.front.episodes import Episodes

            return Episodes(task, table, self._search)
        search = self._search(task)
        return Smoothing(task, table, search) if task.tolerances else loop_over(search, task, table)

    def _needs_every_solve(self, task: Task) -> bool:
        return task.tolerances is not None or task.noisy or task.goal.is_front

    def _n_starts(self, task: Task) -> int:
        """How many of a prior's best designs it solves first."""
        return max(task.budget // 10, 2)

    def _longest_replay(self, task: Task) -> float:
        return math.inf

    def _caveat(self, task: Task, outputs: dict[str, Any]) -> str:
        """What its user should know, now that a solve has shown these outputs."""
        return ""

    def _build(self, kind: type[Search], task: Task, **derived: Any) -> Search:
        return kind(task.space.lower, task.space.upper, task.seed, vars(self) | derived)

    def _count(self, option: str, least: int, most: int = LARGEST_COUNT) -> None:
        value = checks.integer(option, getattr(self, option), least, most)
        object.__setattr__(self, option, value)

    def _amount(self, option: str, least: float = 0, most: float = math.inf) -> None:
        object.__setattr__(self, option, checks.number(option, getattr(self, option), least, most))

    def _part(self, option: str, parts: tuple[str | None, ...]) -> None:
        value = getattr(self, option)
        if not isinstance(value, str | None) or value not in parts:
            raise ValueError(checks.unknown(option, value, parts))


def loop_over(search: Search, task: Task, table: Table) -> Loop:
    loop = Loop(search, task.space.grid, table.ledger, task.space.n_designs, IDLE_LIMIT)
    loop.valid = task.valid
    loop.adjust = Confinement(task, table) if task.rules or task.space.conditions else None
    return loop
