"""Runs the solvers, and keeps each run for as long as nothing that decides it has changed.

A file's name holds a digest of the code: the benchmark's, the versions of the solver's packages,
and for `auto` every file of emopt, committed or not. A run's key holds a digest of its task,
which includes the outputs at fixed designs. So a change to a built-in problem makes the peers run
again, and a change to emopt's search does not.
"""

import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

import emopt
from benchmarks.auto.solvers import Statement, Steps, steps_of
from benchmarks.auto.tasks import Task

HERE = Path(__file__).parent
STORE = HERE.parent / "results" / "auto"
# These only choose jobs and report them, and all that a job holds is in its key.
NOT_IN_A_RUN = {"__main__.py", "statements.py"}
PACKAGES = {  # besides NumPy and SciPy
    "pygmo sade": ["pygmo"],
    "pycma": ["cma"],
    "lq-CMA-ES": ["cma"],
    "Optuna GP": ["optuna", "torch"],
}
PROBES = 16  # designs that stand for a task's function


class Job(NamedTuple):
    name: str
    make: Callable[[], Task]
    statement: Statement
    seed: int


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _contents(folder: Path) -> dict[str, str]:
    files = (p for p in sorted(folder.rglob("*")) if p.is_file() and "__pycache__" not in p.parts)
    return {
        p.relative_to(folder).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files
    }


def code_digest(solver: str) -> str:
    own = [each for name, each in _contents(HERE).items() if name not in NOT_IN_A_RUN]
    versions = [version(name) for name in ["numpy", "scipy", *PACKAGES.get(solver, [])]]
    return _digest(own, versions, _contents(Path(emopt.__file__).parent) if solver == "auto" else 0)


@cache
def task_digest(make: Callable[[], Task]) -> str:
    task = make()
    lower, upper = np.transpose(task.bounds)
    designs = np.random.default_rng(0).uniform(lower, upper, (PROBES, len(lower)))
    values = [[task.cost(outputs), *outputs.values()] for outputs in map(task.solve, designs)]
    numbers = np.concatenate([lower, upper, [task.target, task.budget], *values])
    return _digest(numbers.tobytes(), task.limits, bool(task.clearance), list(task.forms))


def _run(solver: str, job: Job) -> Steps:
    return steps_of(solver, job.make(), job.statement, job.seed)


class Runs:
    def __init__(self, workers: int, redo: Sequence[str] = ()) -> None:
        self._map = ProcessPoolExecutor(workers).map if workers > 1 else map
        STORE.mkdir(parents=True, exist_ok=True)
        code_digest("auto")  # reads the files now, since they may be edited during a long run
        for solver in redo:
            self._file(solver).unlink(missing_ok=True)

    def _file(self, solver: str) -> Path:
        return STORE / f"{solver}-{code_digest(solver)}.json"

    def of(self, solver: str, jobs: Sequence[Job]) -> list[Steps]:
        file = self._file(solver)
        known = json.loads(file.read_text()) if file.exists() else {}
        keys = [f"{job.name}|{task_digest(job.make)}|{job.statement}|{job.seed}" for job in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in known}
        for key, steps in zip(new, self._map(_run, [solver] * len(new), new.values()), strict=True):
            known[key] = steps
            file.with_suffix(".tmp").write_text(json.dumps(known))
            file.with_suffix(".tmp").replace(file)
        return [known[key] for key in keys]
