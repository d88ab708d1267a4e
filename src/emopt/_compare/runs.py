"""Reads the arguments of `compare`, and spreads its runs over threads or processes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from emopt._api.arguments import Sides
from emopt._api.minimize import optimize
from emopt._compare.fronts import Growth, scored
from emopt._compare.table import Comparison, Trial, row_of, solves_spent
from emopt._core.kernel import Kernel
from emopt._record.solve import Ticket
from emopt._run.execution import read_workers
from emopt._run.job import Job, as_objective
from emopt._run.monitor import PROGRESS_DELAY, TICK, wants_progress
from emopt._run.pool import Pool, Serial
from emopt._run.processes import Processes
from emopt._support import checks
from emopt._task.objectives import output_of
from emopt._task.space import Space
from emopt._task.variables import Integer
from emopt.methods._base import Method
from emopt.methods._registry import label, resolve
from emopt.problems import Problem, get


def compare(
    problem: Any,
    methods: Iterable[str | Method] | Mapping[str, str | Method],
    *,
    bounds: Any = None,
    minimize: Any = None,
    maximize: Any = None,
    seeds: int | Iterable[int] = 30,
    max_evals: int | None = None,
    target: float | None = None,
    workers: int = -1,
    progress: bool | None = None,
    **keywords: Any,
) -> Comparison:
    """Run each method once for each seed, and set the results side by side.

    `problem` is a problem, its name, or a function with `bounds`. `methods` are names or settings,
    or a mapping from labels to them. `seeds` is a count, for 0, 1, ..., or the seeds themselves.
    Every run spends its whole budget: `target` only defines success. `workers` is how many runs go
    at once. Other keywords are passed to `minimize`.

    `maximize` is a flag, unless it or `minimize` names objectives, as in `pareto`. With several, a
    run's score is its hypervolume, as a share of that of all the runs' fronts together.
    """
    for name in ("journal", "rng", "seed", "options"):
        if name in keywords:
            raise TypeError(f"compare takes no {name}: give seeds, and settings objects as methods")
    problem = _as_problem(problem, bounds)
    keywords |= {"minimize": minimize, "maximize": maximize}
    objective, sense = problem._sought.overridden(keywords)
    settings, runs = _labelled(methods), _seeds(seeds)
    budget = problem.max_evals or 1000 * len(Space(problem.bounds).names)
    budget = budget if max_evals is None else checks.integer("max_evals", max_evals, 1)
    target = None if target is None else checks.number("target", target)
    if isinstance(sense, Sides) and target is not None and not 0 < target <= 1:
        raise ValueError(
            "with several objectives, target must be a share of the hypervolume, above 0 and at "
            f"most 1; got {target:g}"
        )
    usual = {"objective": objective, "max_evals": budget, "progress": False}
    keywords = problem._keywords | usual | keywords
    tasks = [(name, seed) for name in settings for seed in runs]
    run = partial(_trial, problem, sense, keywords, [(settings[name], s) for name, s in tasks])
    count = min(checks.integer("workers", read_workers(workers)), len(tasks))
    compiled = isinstance(as_objective(problem.function, Space(problem.bounds), ()), Kernel)
    in_core = compiled and not keywords["valid"] and "tolerances" not in keywords
    in_core &= not isinstance(sense, Sides)
    in_core &= all(method._always_compiled for method in settings.values())
    # A C function's address can't leave this process.
    threads = in_core or (compiled and not isinstance(problem.function, Kernel))

    from tqdm import tqdm

    hidden = not (wants_progress() if progress is None else progress)
    with tqdm(
        total=len(tasks), unit="run", disable=hidden, delay=PROGRESS_DELAY * (not progress)
    ) as bar:
        done = {}
        for index, outcome in (_on_threads if threads else _on_pool)(run, len(tasks), count):
            done[index] = outcome
            bar.update()
    outcomes = [done[index] for index in range(len(tasks))]
    found, fronts = [outcome["trial"] for outcome in outcomes], {}

    def by_method(items: list[Any]) -> dict[str, list[Any]]:
        return {name: items[k * len(runs) :][: len(runs)] for k, name in enumerate(settings)}

    if isinstance(sense, Sides):
        growths = [outcome["growth"] for outcome in outcomes]
        found, fronts = scored(found, growths), by_method([growth.front for growth in growths])
        title, sense = "hypervolume", True
    else:
        title = output_of(objective) or "the objective"
    trials, sign = by_method(found), -1 if sense else 1
    reference = next(iter(trials.values()))
    rows = [row_of(name, own, reference, sign, target) for name, own in trials.items()]
    return Comparison(trials, rows, title, sense, budget, target, fronts)


def _as_problem(given: Any, bounds: Any) -> Problem:
    if isinstance(given, str | Problem):
        return (get(given) if isinstance(given, str) else given)._within(bounds)
    if bounds is None:
        raise TypeError("compare needs bounds with a function; got none")
    return Problem(name="", summary="", bounds=bounds, function=given, objective=None)


def _labelled(methods: Any) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        pairs = [(str(name), resolve(method, None)) for name, method in methods.items()]
    else:
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        resolved = [resolve(method, None) for method in (methods if several else [methods])]
        pairs = [(label(method), method) for method in resolved]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError(f"methods must hold one or more different methods; got {methods!r}")
    return dict(pairs)


def _seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(checks.integer("seeds", seeds, 1)))
    listed = [checks.integer("each of seeds", seed, 0) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"seeds must hold one or more different seeds; got {checks.shown(listed)}")
    return listed


def _trial(
    problem: Problem,
    sense: bool | Sides,
    keywords: dict[str, Any],
    tasks: Sequence[tuple[Method, int]],
    index: int,
    abandon: Event | None = None,
) -> dict[str, Any]:
    method, seed = tasks[index]
    given = {"history": keywords.get("known") is not None, **keywords, "rng": seed}
    result = optimize(
        problem.function, problem.bounds, method, given, maximize=sense, abandon=abandon
    )
    if isinstance(sense, Sides):  # its score has to wait for the other runs
        unscored = np.empty(0, int), np.empty(0)
        trial = Trial(seed, 0.0, result.success, result.x, result.nfev, *unscored)
        return {"trial": trial, "growth": Growth.of(result)}
    best = result.history.best
    steps = np.flatnonzero(~np.isnan(best) & (best != np.append(math.nan, best[:-1])))
    solves = solves_spent(result.history)[steps]
    fun = result.robust.mean if result.robust else result.fun
    trial = Trial(seed, fun, result.success, result.x, result.nfev, solves, best[steps])
    return {"trial": trial}


def _on_threads(run: Any, count: int, workers: int) -> Iterable[tuple[int, dict[str, Any]]]:
    pool, abandon = ThreadPoolExecutor(workers), Event()
    try:
        futures = {pool.submit(run, index, abandon): index for index in range(count)}
        while futures:
            # An endless wait wouldn't notice Ctrl-C on Windows.
            for future in wait(futures, TICK).done:
                yield futures.pop(future), future.result()
    finally:
        abandon.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _on_pool(run: Any, count: int, workers: int) -> Iterable[tuple[int, dict[str, Any]]]:
    """To the pool, a whole run is one solve, whose one variable is the task's index."""
    job = Job(run, Space({"index": Integer(0, count)}), (), (), (), False)
    pool: Pool = Processes(job, workers, None) if workers > 1 else Serial(job)
    with closing(pool):
        sent = received = 0
        while received < count:
            while sent < count and sent - received < pool.size:
                pool.submit(Ticket(sent, 0, -1, np.array([sent], float)))
                sent += 1
            for ticket, outcome in pool.collect(TICK):
                if isinstance(outcome, BaseException):
                    raise outcome
                if outcome.status != "ok":
                    raise RuntimeError(f"a run of the comparison failed: {outcome.cause}")
                received += 1
                yield ticket.number, outcome.outputs
