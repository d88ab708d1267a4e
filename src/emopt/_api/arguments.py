"""Checks the arguments that every kind of study shares, before any solve is spent."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emopt._api.known import read_assume
from emopt._search.noisy import NoisyOptimization
from emopt._search.robust.study import RobustOptimization
from emopt._search.study import Optimization
from emopt._support import checks
from emopt._task.goal import Goal, Objective
from emopt._task.objectives import Objectives, one_objective, several_objectives
from emopt._task.rules import Rules
from emopt._task.space import Space
from emopt._task.task import Task
from emopt._task.tolerances import read_tolerances
from emopt.methods._base import Method

# Above this budget, only improvements are kept and designs may be solved twice.
LARGEST_KEPT_BUDGET = 100_000


class Sides(NamedTuple):
    """The objectives of a front, as they were given."""

    minimize: Any
    maximize: Any


def sense_of(minimize: Any, maximize: Any) -> bool | Sides:
    """Where `maximize` is a flag, unless it or `minimize` names objectives."""
    is_flag = not (isinstance(maximize, str | list | tuple | Mapping) or callable(maximize))
    if minimize is None and is_flag:
        return checks.flag("maximize", maximize)
    return Sides(minimize, None if maximize is False else maximize)


def read_task(
    bounds: Any,
    solves_per_variable: int,
    *,
    maximize: bool | Sides,
    objective: Objective = None,
    constraints: Any = (),
    valid: Callable[..., Any] | None = None,
    args: Any = (),
    x0: Any = None,
    integrality: Any = None,
    max_evals: int | None = None,
    target: float | None = None,
    patience: int | None = None,
    noisy: bool = False,
    rng: Any = None,
    seed: Any = None,
    history: bool | None = None,
    cache: bool | None = None,
    tolerances: Any = None,
    min_yield: float | None = None,
    assume: Any = None,
    vectorized: bool = False,
    has_past: bool = False,
    subject: str | None = None,
    design_argument: str = "x0",
) -> Task:
    given_seed = checks.seed_from(rng, seed)
    args = args if isinstance(args, tuple) else () if args is None else (args,)
    space = Space(bounds, integrality)
    goal = Goal(space, _objectives(objective, maximize), constraints)
    if goal.is_front and (target is not None or noisy):
        name = "noisy" if noisy else "target"
        raise ValueError(f"{name} can't be used with several objectives; got {noisy or target}")
    if max_evals is None:
        budget = solves_per_variable * space.dim
    else:
        budget = checks.integer("max_evals", max_evals, 1)
    small = has_past or budget <= LARGEST_KEPT_BUDGET
    if assume and not has_past:
        raise ValueError(f"assume needs journal, known or prior; got only {checks.shown(assume)}")
    checks.function("valid", valid)
    check = valid and partial(_is_valid, space, valid, args, vectorized)
    starts = () if x0 is None else tuple(space.designs_from(x0, design_argument))
    for design in starts:
        if check and not check(design):
            raise ValueError(
                f"{design_argument} must pass valid; it rejects {space.params(design)}"
            )
    spread = read_tolerances(tolerances, min_yield, space)
    if checks.flag("noisy", noisy) and spread:
        raise ValueError(
            "noisy can't be used with tolerances, and isn't needed: result.robust.mean is an "
            "average of fresh solves, with its standard error"
        )
    if (spread or noisy) and target is not None:
        raise ValueError(
            f"target can't be used with {'tolerances' if spread else 'noisy'}: one solve doesn't "
            "show an expected value"
        )
    if noisy and cache:
        raise ValueError("cache must be off with noisy, which solves designs again; got True")
    return Task(
        space=space,
        goal=goal,
        rules=Rules(space, goal.limits, spread.columns if spread else ()),
        args=args,
        valid=check,
        tolerances=spread,
        x0=starts,
        budget=budget,
        target=None if target is None else checks.number("target", target),
        patience=None if patience is None else checks.integer("patience", patience, 1),
        noisy=bool(noisy),
        history=small if history is None else checks.flag("history", history),
        cache=small and not noisy if cache is None else checks.flag("cache", cache),
        seed=int(np.random.SeedSequence().entropy) if given_seed is None else given_seed,  # type: ignore[arg-type]
        seed_was_given=given_seed is not None,
        subject=subject,
        assume=read_assume(assume, space),
    )


def _objectives(objective: Objective, sense: bool | Sides) -> Objectives:
    if not isinstance(sense, Sides):
        return one_objective(objective, sense)
    if objective is not None:
        raise ValueError(
            "with several objectives, name each in minimize or in maximize; got "
            f"objective={checks.shown(objective)}"
        )
    return several_objectives(*sense)


def open_study(method: Method, task: Task) -> Optimization:
    if task.goal.is_front:
        from emopt._search.front.study import FrontOptimization, RobustFront

        return (RobustFront if task.tolerances else FrontOptimization)(task, method)
    if task.tolerances:
        return RobustOptimization(task, method)
    return (NoisyOptimization if task.noisy else Optimization)(task, method)


def _is_valid(
    space: Space, valid: Callable[..., Any], args: tuple[Any, ...], vectorized: bool, design: Any
) -> bool:
    answer = space.call(valid, design[None] if vectorized else design, args)
    if isinstance(answer, bool | np.bool_):
        return bool(answer)
    if answer is None or np.size(answer) != 1:
        raise TypeError(f"valid must return True or False for a design; got {answer!r}")
    return bool(np.all(answer))
