"""A function with its variables, objective and constraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emopt._api.minimize import optimize
from emopt._api.result import Result
from emopt._api.sought import Sought
from emopt._core.kernel import Kernel
from emopt._support import checks
from emopt._task.goal import Objective
from emopt._task.space import Space
from emopt._task.variables import Range
from emopt.methods._base import Method
from emopt.methods._registry import resolve


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Get a built-in one from `emopt.problems.get`."""

    name: str
    summary: str
    bounds: dict[str, tuple[float, float]]
    function: Any = field(repr=False)  # a compiled kernel, or a callable of the named variables
    objective: Objective
    constraints: tuple[str, ...] = ()
    maximize: Any = False  # a flag; or with `minimize`, objectives as in `pareto`
    minimize: Any = None
    valid: Callable[..., Any] | None = field(default=None, repr=False)
    max_evals: int | None = None  # the default budget of the papers' methods
    best_known: float | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    _solver: str = field(default="", repr=False)  # another problem with the same solves

    def evaluate(self, x: Any) -> dict[str, Any]:
        """The outputs at a design: a sequence in the order of `bounds`, or a mapping."""
        space = Space(self.bounds)
        values = [
            checks.number(v.name, value) if isinstance(v, Range) and not v.whole else value
            for v, value in zip(space.variables, space.values_from(x, "x"), strict=True)
        ]
        if not isinstance(self.function, Kernel):
            return dict(self.function(**dict(zip(self.bounds, values, strict=True))))
        outputs = self.function.evaluate(np.array([values]))[0].tolist()
        return dict(zip(self.function.outputs, outputs, strict=True))

    def solve(self, method: str | Method = "auto", **keywords: Any) -> Result:
        """Optimize the problem. Keywords of `minimize` or `pareto` override the problem's own."""
        if keywords.get("max_evals") is None and resolve(method, None)._takes_published_budget:
            keywords["max_evals"] = self.max_evals
        objective, sense = self._sought.overridden(keywords)
        keywords = self._keywords | keywords | {"objective": objective}
        return optimize(
            self.function, self.bounds, method, keywords, maximize=sense, subject=self._subject
        )

    def _within(self, bounds: Any) -> "Problem":
        """With other bounds, in its own order: a kernel takes its values by position."""
        if bounds is None:
            return self
        given = Space(self.bounds).values_from(Space(bounds).given, "bounds")
        return replace(self, bounds=dict(zip(self.bounds, given, strict=True)))

    @property
    def _sought(self) -> Sought:
        return Sought.of(self.objective, self.minimize, self.maximize)

    @property
    def _keywords(self) -> dict[str, Any]:
        return {"objective": self.objective, "constraints": self.constraints, "valid": self.valid}

    @property
    def _subject(self) -> str:
        settings = ", ".join(f"{key}={value}" for key, value in sorted(self.settings.items()))
        name = self._solver or self.name
        return f"{name}({settings})" if settings else name
