"""The tasks that `auto` and its peers are given. One call returns objective and constraints."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from emopt import problems

Outputs = Mapping[str, float]
Limit = tuple[str, float, float]  # an output, and its lower and upper bound

WANTED_ENERGY = 180e6  # of TEAM 22, in J


@dataclass(frozen=True)
class Form:
    """Another cost for a peer to minimize, and more limits for it to keep. Neither judges a run."""

    cost: Callable[[Outputs], float]
    limits: Sequence[Limit] = ()


@dataclass(frozen=True)
class Task:
    """Minimize `objective(solve(x))`, with each (output, lower, upper) of `limits` kept."""

    solve: Callable[[Any], Outputs]
    bounds: Sequence[tuple[float, float]]
    target: float
    budget: int
    objective: Callable[[Outputs], float] | str = "f"
    limits: Sequence[Limit] = ()
    clearance: Callable[[Any], float] | None = None  # cheap; negative if a design isn't valid
    forms: Mapping[str, Form] = field(default_factory=dict)

    def cost(self, outputs: Outputs) -> float:
        return self.objective(outputs) if callable(self.objective) else outputs[self.objective]

    def is_feasible(self, outputs: Outputs) -> bool:
        """Equalities hold within 1e-6, as in emopt."""
        return all(
            abs(outputs[name] - lower) <= 1e-6 * (abs(lower) or 1)
            if lower == upper
            else lower <= outputs[name] <= upper
            for name, lower, upper in self.limits
        )


def _built_in(name: str) -> tuple[Callable[[Any], dict[str, float]], list[tuple[float, float]]]:
    problem = problems.get(name)
    return problem.evaluate, list(problem.bounds.values())


def wheel_motor() -> Task:
    solve, bounds = _built_in("wheel-motor")
    most = {"Mtot": 15, "Dext": 0.34, "Ta": 120}
    least = {"Dint": 0.076, "Imax": 125, "discr": 0}
    limits = [(name, -math.inf, bound) for name, bound in most.items()]
    limits += [(name, bound, math.inf) for name, bound in least.items()]
    return Task(solve, bounds, -0.95315, 800, lambda outputs: -outputs["eta"], limits)


def team22(name: str, target: float, budget: int, score_only: bool = False) -> Task:
    problem = problems.get(name)
    solve, bounds = _built_in(name)
    limits = [("quench1", -math.inf, 1), ("quench2", -math.inf, 1)]

    def clearance(x: Any) -> float:
        inner_radius, outer_radius, _, _, inner_width, outer_width, _, _ = x
        return outer_radius - inner_radius - (inner_width + outer_width) / 2

    def log_stray(outputs: Outputs) -> float:
        return np.log(outputs["stray2"])

    forms = {"log": Form(lambda outputs: np.log(outputs["score"]))}
    if not score_only:
        # The score has a kink where the energy is as wanted, and the optimum lies on that kink.
        forms["smooth"] = Form(log_stray, [("energy", WANTED_ENERGY, WANTED_ENERGY)])
        forms["one-sided"] = Form(log_stray, [("energy", WANTED_ENERGY, math.inf)])
    objective = "score" if score_only else problem.objective
    valid = problem.valid and clearance
    return Task(solve, bounds, target, budget, objective, limits, valid, forms)


ELECTROMAGNETIC: dict[str, Callable[[], Task]] = {
    "wheel-motor": wheel_motor,
    "team22": partial(team22, "team22", 0.0884, 1140),
    "team22 score": partial(team22, "team22", 0.0884, 1140, score_only=True),
    "team22-8": partial(team22, "team22-8", 0.01, 3000),
}


def bbob(function: int, instance: int, dim: int, budget: int) -> Task:
    """A function of the BBOB suite, with the last of its targets."""
    import ioh

    problem = ioh.get_problem(function, instance, dim)

    def solve(x: Any) -> Outputs:
        return {"f": problem(np.asarray(x, float))}

    return Task(solve, [(-5.0, 5.0)] * dim, problem.optimum.y + 1e-8, budget)


def share_of_targets(task: Task, best: float) -> float:
    """Of BBOB's 51 targets, from 1e2 to 1e-8 above the optimum."""
    return float(np.mean(best - (task.target - 1e-8) <= np.logspace(2, -8, 51)))
