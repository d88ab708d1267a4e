"""`minimize`, `maximize` and `pareto`."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import partial
from threading import Event
from typing import Any, TypedDict, Unpack

from emopt._api.arguments import Sides, open_study, read_task
from emopt._api.execute import execute
from emopt._api.result import Result
from emopt._run.execution import Execution
from emopt._support import checks
from emopt._task.goal import Objective
from emopt._task.task import Task
from emopt.methods._base import Method
from emopt.methods._registry import label, resolve

Exceptions = type[Exception] | tuple[type[Exception], ...] | list[type[Exception]]


class Keywords(TypedDict, total=False):
    options: Mapping[str, Any] | None
    objective: Objective
    constraints: Any
    valid: Callable[..., Any] | None
    args: Any
    x0: Any
    integrality: Any
    max_evals: int | None
    max_time: float | None
    target: float | None
    patience: int | None
    noisy: bool
    rng: Any
    seed: Any
    vectorized: bool
    callback: Callable[[Result], Any] | None
    progress: bool | None
    history: bool | None
    cache: bool | None
    workers: Any
    asynchronous: bool
    timeout: float | None
    retries: int
    catch: Exceptions
    max_failures: int | None
    journal: str | os.PathLike[str] | None
    tolerances: Any
    min_yield: float | None
    known: Any
    assume: Mapping[str, Any] | None
    prior: Any


DEFAULTS: dict[str, Any] = dict.fromkeys(Keywords.__annotations__) | {
    "constraints": (),
    "args": (),
    "noisy": False,
    "vectorized": False,
    "workers": 1,
    "asynchronous": False,
    "retries": 0,
    "catch": (),
    "max_failures": 20,
}


def minimize(
    fun: Any, bounds: Any, method: str | Method = "auto", **keywords: Unpack[Keywords]
) -> Result:
    """Find the feasible design with the lowest objective.

    Parameters
    ----------
    fun
        Gets `fun(x, *args)`, or keyword arguments if the bounds are named. Returns a number or a
        mapping of named outputs. A compiled `double (int, double *, void *)` runs without the GIL.
    bounds
        Pairs, `scipy.optimize.Bounds`, or a mapping from names. `Real`, `Integer` and `Choice` may
        stand in place of a pair.
    method, options
        A method's name with a dict of options, or a settings object from `emopt.methods`.
    objective
        The output to optimize, or a cheap function of the mapping of outputs.
    constraints
        Strings such as `"mass <= 15"`, and SciPy's constraint objects and dicts. One that reads
        only variables is a rule: no design that breaks it is proposed.
    valid
        A cheap predicate, called like `fun`. What it rejects is never solved.
    args, x0, integrality, rng, seed
        As in SciPy. `x0` may hold several designs.
    max_evals, max_time, target
        Stops. The default budget is 100 solves a variable for `auto`, and 1,000 for other methods.
    patience
        Stop after this many solves without a real improvement.
    noisy
        The same design gives different outputs. `fun` is then a mean of repeats, with `stderr`.
    vectorized
        `fun` gets an `(n, d)` array, or one array a name, and returns `n` values.
    callback, progress
        `callback(result)` follows each generation, and stops the run by returning true.
    history, cache
        Keep every solve; solve no design twice. Both are on up to 100,000 solves.
    workers, asynchronous
        A number of processes, an `Executor`, a Dask `Client` or a map-like callable; and whether
        a free worker gets its next design without waiting for its batch.
    timeout, retries, catch, max_failures
        Seconds a solve; further tries of a failed one; exceptions that mean a failed solve; and
        how many may fail in a row, before the run checks that the solver still works.
    journal
        A SQLite file that keeps every solve. The same call continues from it.
    tolerances, min_yield
        Optimize the expected objective under these deviations, with all constraints holding
        together with this probability.
    known, assume
        Solves made elsewhere, as a table, a journal or a result; they cost no budget. And the
        values that stored or known solves had for variables that they lack.
    prior
        A journal or a result of a related function, such as a coarser mesh. It guides the search.

    Returns
    -------
    A `scipy.optimize.OptimizeResult` with more fields; docs/api.md lists them.
    """
    return optimize(fun, bounds, method, keywords, maximize=False)


def maximize(
    fun: Any, bounds: Any, method: str | Method = "auto", **keywords: Unpack[Keywords]
) -> Result:
    """Find the feasible design with the highest objective. See `minimize` for the arguments."""
    return optimize(fun, bounds, method, keywords, maximize=True)


def pareto(
    fun: Any,
    bounds: Any,
    method: str | Method = "auto",
    *,
    minimize: Any = None,
    maximize: Any = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the feasible designs that no other beats in all of two to six objectives.

    Parameters
    ----------
    minimize, maximize
        Each is one objective, a list of them, or a mapping from names to them. An objective is an
        output's name, a formula, or a cheap function of the outputs.

    The other arguments are those of `minimize`, without `objective`, `target` and `noisy`.

    Returns
    -------
    A result whose `front` holds those designs. `x` is a balanced one of them, and `fun` an array of
    its objectives, the minimized ones first.
    """
    return optimize(fun, bounds, method, keywords, maximize=Sides(minimize, maximize))


def _spell_out(function: Callable[..., Result]) -> None:
    """Let `help` and notebooks show the keywords, which are written once for all three."""
    signature = inspect.signature(function)
    *parameters, _ = signature.parameters.values()
    for name, default in DEFAULTS.items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]


_spell_out(minimize)
_spell_out(maximize)
_spell_out(pareto)


def optimize(
    fun: Any,
    bounds: Any,
    method: str | Method,
    keywords: Mapping[str, Any],
    *,
    maximize: bool | Sides,
    subject: str | None = None,
    abandon: Event | None = None,
) -> Result:
    """`subject` names a built-in problem. `abandon` is Ctrl-C for a run on another thread."""
    task, settings, execution = read_call(bounds, method, keywords, maximize, subject)
    opener = partial(open_study, settings)
    known, prior = keywords.get("known"), keywords.get("prior")
    return execute(fun, task, execution, opener, label(settings), abandon, known, prior)


def read_call(
    bounds: Any,
    method: str | Method,
    keywords: Mapping[str, Any],
    maximize: bool | Sides,
    subject: str | None = None,
) -> tuple[Task, Method, Execution]:
    for name in keywords:
        if name in ("minimize", "maximize"):
            raise TypeError(
                f"{name} is a function, and no argument: call emopt.{name}, or emopt.pareto for "
                "several objectives"
            )
        if name not in DEFAULTS:
            raise TypeError(checks.unknown("argument", name, DEFAULTS))
    given = dict(keywords)
    execution, settings = Execution.out_of(given), resolve(method, given.pop("options", None))
    known, prior = given.pop("known", None), given.pop("prior", None)
    has_past = any(each is not None for each in (execution.journal, known, prior))
    given |= {"vectorized": execution.vectorized, "has_past": has_past}
    per_variable = settings._solves_per_variable
    task = read_task(bounds, per_variable, maximize=maximize, subject=subject, **given)
    return task, settings, execution
