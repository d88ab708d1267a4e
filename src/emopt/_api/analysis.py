"""`analyze_tolerances`: how a finished design stands up to the way it will be built."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from emopt._api.arguments import read_task
from emopt._api.execute import execute
from emopt._api.problem import Problem
from emopt._api.result import Result
from emopt._record.journal.rows import ANALYSIS
from emopt._record.robustness import Robustness
from emopt._run.execution import Execution
from emopt._search.robust.study import Analysis
from emopt._support import checks
from emopt._task.constraints import UNNAMED
from emopt._task.goal import Goal, Objective
from emopt._task.objectives import one_objective
from emopt._task.tolerances import read_spreads
from emopt._task.variables import Choice

_KEYWORDS = [
    "objective",
    "constraints",
    "valid",
    "args",
    "rng",
    "seed",
    "vectorized",
    "progress",
    "workers",
    "asynchronous",
    "timeout",
    "retries",
    "catch",
    "max_failures",
    "max_time",
    "journal",
    "min_yield",
]


def analyze_tolerances(
    fun: Any,
    design: Any,
    tolerances: Any,
    *,
    bounds: Any = None,
    maximize: bool | None = None,
    max_evals: int = 257,
    **keywords: Any,
) -> Robustness:
    """Solve perturbed copies of a design, and report their spread, yield and sensitivities.

    `fun` is a function as for `minimize`, or a problem from `emopt.problems`. `design` is a
    mapping, a sequence, or a result, which brings its bounds, its sense, its objective, and its
    constraints as far as they are strings. Without bounds nothing limits a deviation. `max_evals`
    includes the design itself. The other keywords are those of `minimize` that say what to solve
    and how, such as `constraints`, `workers` and `journal`.
    """
    for name in keywords:
        if name not in _KEYWORDS:
            raise TypeError(checks.unknown("argument", name, [*_KEYWORDS, "bounds", "max_evals"]))
    sense, subject, defaults, notes = False, None, {}, []
    if isinstance(fun, Problem):
        problem = fun._within(bounds)
        fun, bounds, subject = problem.function, problem.bounds, problem._subject
        sense = problem._sought.overridden(dict(keywords)).sense is True
        defaults = problem._keywords
    if isinstance(design, Result):
        statement = design.history._statement
        sense = statement.sign < 0
        if bounds is None and statement.labelled:
            raise ValueError(
                "bounds must be given with a loaded result whose choices are objects, since its "
                f"journal has only the labels of {', '.join(statement.labelled)}; got none"
            )
        bounds = statement.space.given if bounds is None else bounds
        texts = [limit.label for limit in statement.limits if UNNAMED not in limit.label]
        if len(texts) < len(statement.limits) and "constraints" not in keywords:
            notes.append("The yield leaves out the study's SciPy constraints: give them again.")
        keywords["constraints"] = _spelled_out(keywords.get("constraints", texts), design)
        if "objective" not in keywords:
            defaults["objective"] = _objective_of(design, defaults.get("objective"))
            notes += [f"The figures are those of {statement.name}."] * statement.is_front
        for aim in statement.aims:
            if aim.formula and aim.name == keywords.get("objective"):
                keywords["objective"], sense = aim.formula, aim.sign < 0
        design = design.params if statement.space.named else list(design.params.values())
    given = defaults | keywords
    execution = Execution.out_of(given)
    task = read_task(
        _room_about(design, tolerances) if bounds is None else bounds,
        0,
        maximize=sense if maximize is None else checks.flag("maximize", maximize),
        x0=[design],
        tolerances=tolerances,
        max_evals=checks.integer("max_evals", max_evals, 3),
        cache=True,
        vectorized=execution.vectorized,
        subject=subject,
        design_argument="design",
        **given,
    )
    result = execute(fun, task, execution, partial(Analysis, name=ANALYSIS), ANALYSIS)
    robust: Robustness = result.robust
    if result.fun != result.fun:
        notes.append(f"The solve of the design itself failed: {result.history[0]['cause']}.")
    if broken := ", ".join(m.constraint for m in result.margins if m.margin < 0):
        notes.append(f"The design itself violates {broken}.")
    return replace(robust, message=" ".join([*notes, robust.message]).strip())


def _spelled_out(constraint: Any, result: Result) -> Any:
    """A front's constraints may read its objectives by name, and an analysis has only one."""
    if isinstance(constraint, list | tuple):
        return [_spelled_out(each, result) for each in constraint]
    if not isinstance(constraint, str):
        return constraint
    for name, _, formula in reversed(result.history._statement.aims):
        if formula and name.isidentifier() and name not in {**result.outputs, **result.params}:
            parts = re.split(rf"(?<![\w.'\"`]){name}\b(?!\()", constraint)
            constraint = f"({formula})".join(parts)
    return constraint


def _objective_of(result: Result, likely: Objective) -> Objective:
    """The objective that a result was found with.

    A loaded or pickled one has only its name, so a guess must give back the result's own value.
    """
    statement = result.history._statement
    if isinstance(statement, Goal):
        return statement.objectives[0]
    design = statement.space.design_from(result.params, "design") if result.params else np.empty(0)
    fun = np.ravel(result.fun)[0]  # of a front, the first objective is analysed
    if formula := statement.aims[0].formula:
        return formula
    for guess in (likely, statement.name, None):
        with suppress(LookupError, ValueError, TypeError):
            goal = Goal(statement.space, one_objective(guess), ())
            if fun != fun or goal.judge(design, result.outputs).fun == fun:
                return guess
    raise ValueError(
        "objective must be given again: this result was found with a function of the outputs, "
        "which a journal or a pickle doesn't keep"
    )


def _room_about(design: Any, tolerances: Any) -> Any:
    """Bounds that no deviation reaches. Exact variables keep their values and types."""
    named = isinstance(design, Mapping)
    values = (
        design if named else {f"x[{i}]": v for i, v in enumerate(np.atleast_1d(design).tolist())}
    )
    bounds: dict[str, Any] = {name: Choice([value]) for name, value in values.items()}
    for name, spread in read_spreads(tolerances, list(values)).items():
        value = checks.number(f"{name} in design", values[name])
        low, high = spread.ppf([1e-12, 1 - 1e-12])
        bounds[name] = (value + min(low, 0), value + max(high, 0))
    return bounds if named else list(bounds.values())
