"""Everything that a study is asked, with each argument checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.prior import Prior
from emopt._task.rules import Rules
from emopt._task.space import Space
from emopt._task.tolerances import Tolerances


@dataclass(frozen=True)
class Task:
    space: Space
    goal: Goal
    rules: Rules
    budget: int
    args: tuple[Any, ...] = ()
    valid: Callable[[Floats], bool] | None = None
    tolerances: Tolerances | None = None
    x0: tuple[Floats, ...] = ()
    target: float | None = None
    patience: int | None = None
    noisy: bool = False
    history: bool = True
    cache: bool = True
    seed: int = 0
    seed_was_given: bool = True  # if not, a journal's seed takes its place
    subject: str | None = None  # names a built-in problem, so that another's journal can be refused
    assume: Mapping[str, Any] = field(default_factory=dict)  # values as a journal stores them
    # The run fills these in.
    prior: Prior | None = None
    batch: int = 1  # designs that can be solved at once
    earlier_choice: Floats | None = None  # a journal's, for the same goal
    definitions: Mapping[str, str] = field(default_factory=dict)  # of outputs that are formulas
    compiled_outputs: tuple[str, ...] = ()  # the names of a compiled function's outputs

    def is_valid(self, design: Floats) -> bool:
        return self.valid is None or self.valid(design)

    def allows(self, design: Floats) -> bool:
        """Whether a design may be proposed. `valid` is asked only inside the rules."""
        return (not self.rules or bool(self.rules.allows(design))) and self.is_valid(design)
