"""`compare`: several methods on one problem, at one budget, over many seeds."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from typing import Any, NamedTuple, TextIO

import numpy as np

from emopt._api.minimize import optimize
from emopt._core.kernel import Kernel
from emopt._record.export import write_csv
from emopt._record.solve import Ticket
from emopt._run.execution import read_workers
from emopt._run.job import Job, as_objective
from emopt._run.monitor import PROGRESS_DELAY, TICK, wants_progress
from emopt._run.pool import Pool, Serial
from emopt._run.processes import Processes
from emopt._support import checks, display
from emopt._support.types import Array, Floats
from emopt._task.space import Space
from emopt._task.variables import Integer
from emopt.methods._base import Method
from emopt.methods._registry import label, resolve
from emopt.problems import Problem, get

COLUMNS = [
    "method",
    "runs",
    "feasible",
    "best",
    "mean",
    "median",
    "worst",
    "std",
    "success_rate",
    "solves_to_target",
    "p_value",
]


class Trial(NamedTuple):
    """One run. `solves` and `best` are the steps of its best feasible objective.

    A run with no finite objective, or with a yield below `min_yield`, is not `feasible`.
    """

    seed: int
    fun: float
    feasible: bool
    x: Array
    nfev: int
    solves: Array
    best: Floats


@dataclass(frozen=True, repr=False)
class Comparison:
    trials: dict[str, list[Trial]]  # by method
    rows: list[dict[str, Any]]  # the table: a dict of COLUMNS for each method
    objective: str
    maximize: bool
    max_evals: int
    target: float | None

    def __getitem__(self, method: str) -> dict[str, Any]:
        if method not in self.trials:
            raise KeyError(checks.unknown("method", method, self.trials))
        return self.rows[list(self.trials).index(method)]

    def to_csv(self, file: str | os.PathLike[str] | TextIO) -> None:
        write_csv(file, COLUMNS, (row.values() for row in self.rows))

    def __repr__(self) -> str:
        return display.plain(self._describe())

    def _repr_html_(self) -> str:
        return display.html(self._describe())

    def _describe(self) -> list[display.Block]:
        def cell(value: float, digits: int = 7) -> str:
            return "-" if value != value else display.figure(value, digits)

        rows = [
            [
                row["method"],
                *(cell(row[name]) for name in ("best", "mean", "worst")),
                cell(row["std"], 3),
                f"{row['success_rate']:.0%}",
                cell(row["solves_to_target"]).replace("inf", f"> {self.max_evals}"),
                cell(row["p_value"], 2),
            ]
            for row in self.rows
        ]
        header = ["method", "best", "mean", "worst", "std", "success", "solves to target", "p"]
        success = "is feasible" if self.target is None else f"reaches {self.target:g}, feasibly"
        return [
            f"{'Maximum' if self.maximize else 'Minimum'} of {self.objective} in {self.max_evals} "
            f"solves, over {self.rows[0]['runs']} seeds",
            display.TextTable(header, rows),
            f"Figures are of the feasible runs. A run succeeds if it {success}.\n"
            f"Solves are medians; p is Wilcoxon's rank-sum test against {self.rows[0]['method']}.",
        ]


def compare(
    problem: Any,
    methods: Iterable[str | Method] | Mapping[str, str | Method],
    *,
    bounds: Any = None,
    maximize: bool | None = None,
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
    """
    for name in ("journal", "rng", "seed", "options"):
        if name in keywords:
            raise TypeError(f"compare takes no {name}: give seeds, and settings objects as methods")
    problem = _as_problem(problem, bounds, maximize)
    settings, runs = _labelled(methods), _seeds(seeds)
    budget = problem.max_evals or 1000 * len(Space(problem.bounds).names)
    budget = budget if max_evals is None else checks.integer("max_evals", max_evals, 1)
    target = None if target is None else checks.number("target", target)
    keywords = problem._keywords | {"max_evals": budget, "progress": False} | keywords
    tasks = [(name, seed) for name in settings for seed in runs]
    run = partial(_trial, problem, keywords, [(settings[name], seed) for name, seed in tasks])
    count = min(checks.integer("workers", read_workers(workers)), len(tasks))
    compiled = isinstance(as_objective(problem.function, Space(problem.bounds), ()), Kernel)
    in_core = compiled and not keywords["valid"] and "tolerances" not in keywords
    in_core &= all(method._always_compiled for method in settings.values())
    # A C function's address can't leave this process.
    threads = in_core or (compiled and not isinstance(problem.function, Kernel))

    from tqdm import tqdm

    trials: dict[str, list[Trial]] = {name: [] for name in settings}
    hidden = not (wants_progress() if progress is None else progress)
    with tqdm(
        total=len(tasks), unit="run", disable=hidden, delay=PROGRESS_DELAY * (not progress)
    ) as bar:
        done = {}
        for index, trial in (_on_threads if threads else _on_pool)(run, len(tasks), count):
            done[index] = trial
            bar.update()
    for index, (name, _) in enumerate(tasks):
        trials[name].append(done[index])
    sign = -1 if problem.maximize else 1
    reference = next(iter(trials.values()))
    rows = [_row(name, own, reference, sign, target) for name, own in trials.items()]
    objective = getattr(keywords["objective"], "name", keywords["objective"])
    title = objective if isinstance(objective, str) else "the objective"
    return Comparison(trials, rows, title, problem.maximize, budget, target)


def _as_problem(given: Any, bounds: Any, maximize: bool | None) -> Problem:
    if isinstance(given, str | Problem):
        problem = (get(given) if isinstance(given, str) else given)._within(bounds)
    elif bounds is None:
        raise TypeError("compare needs bounds with a function; got none")
    else:
        problem = Problem(name="", summary="", bounds=bounds, function=given, objective=None)
    sense = problem.maximize if maximize is None else checks.flag("maximize", maximize)
    return replace(problem, maximize=sense)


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
    keywords: dict[str, Any],
    tasks: Sequence[tuple[Method, int]],
    index: int,
    abandon: Event | None = None,
) -> dict[str, Any]:
    method, seed = tasks[index]
    given = {"history": False, **keywords, "rng": seed}
    result = optimize(
        problem.function, problem.bounds, method, given, maximize=problem.maximize, abandon=abandon
    )
    best = result.history.best
    steps = np.flatnonzero(~np.isnan(best) & (best != np.append(math.nan, best[:-1])))
    solves = result.history._columns.number[steps]
    fun = result.robust.mean if result.robust else result.fun
    trial = Trial(seed, fun, result.success, result.x, result.nfev, solves, best[steps])
    return {"trial": trial}


def _on_threads(run: Any, count: int, workers: int) -> Iterable[tuple[int, Trial]]:
    pool, abandon = ThreadPoolExecutor(workers), Event()
    try:
        futures = {pool.submit(run, index, abandon): index for index in range(count)}
        while futures:
            # An endless wait wouldn't notice Ctrl-C on Windows.
            for future in wait(futures, TICK).done:
                yield futures.pop(future), future.result()["trial"]
    finally:
        abandon.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _on_pool(run: Any, count: int, workers: int) -> Iterable[tuple[int, Trial]]:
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
                yield ticket.number, outcome.outputs["trial"]


def _row(
    name: str, trials: list[Trial], reference: list[Trial], sign: int, target: float | None
) -> dict[str, Any]:
    from scipy.stats import ranksums

    def costs(runs: list[Trial]) -> Floats:
        return np.array([sign * run.fun if run.feasible else math.inf for run in runs])

    feasible = [trial.fun for trial in trials if trial.feasible]
    found = np.array(feasible or [math.nan])
    successes, solves = len(feasible), math.nan
    if target is not None:
        reached = costs(trials) <= sign * target
        successes = int(reached.sum())
        needed = [
            min(t.solves[(sign * t.best <= sign * target) & ok], default=math.inf)
            for t, ok in zip(trials, reached, strict=True)
        ]
        solves = float(np.median(needed))
    with np.errstate(invalid="ignore", over="ignore"):
        figures = (
            sign * (sign * found).min(),
            found.mean(),
            np.median(found),
            sign * (sign * found).max(),
            found.std(ddof=1) if len(found) > 1 else math.nan,
            successes / len(trials),
            solves,
            math.nan if trials is reference else ranksums(costs(trials), costs(reference)).pvalue,
        )
    return dict(zip(COLUMNS, (name, len(trials), len(feasible), *map(float, figures)), strict=True))
