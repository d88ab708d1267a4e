"""The arguments that say how solves are run, and the pool of workers that they ask for."""

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from emopt._core.kernel import Foreign, Kernel
from emopt._run.executors import Borrowed, Cluster, Mapped, Threads
from emopt._run.job import Job
from emopt._run.pool import Pool, Serial
from emopt._run.processes import Processes, available_cores
from emopt._run.remote import RemoteSolver
from emopt._run.shipping import shipped
from emopt._support import checks


@dataclass
class Execution:
    vectorized: bool = False
    workers: Any = 1
    asynchronous: bool = False
    timeout: float | None = None
    retries: int = 0
    catch: Any = ()
    max_failures: int | None = 20
    max_time: float | None = None
    callback: Callable[[Any], Any] | None = None
    progress: bool | None = None
    journal: str | os.PathLike[str] | None = None

    @classmethod
    def out_of(cls, keywords: dict[str, Any]) -> "Execution":
        """Removes its own from these keywords."""
        own = [name for name in keywords if name in cls.__dataclass_fields__]
        return cls(**{name: keywords.pop(name) for name in own})

    def __post_init__(self) -> None:
        self.vectorized = checks.flag("vectorized", self.vectorized)
        self.asynchronous = checks.flag("asynchronous", self.asynchronous)
        self.retries = checks.integer("retries", self.retries, 0)
        checks.function("callback", self.callback)
        if self.progress is not None:
            checks.flag("progress", self.progress)
        if self.timeout is not None:
            self.timeout = checks.positive("timeout", self.timeout)
        if self.max_time is not None:
            self.max_time = checks.positive("max_time", self.max_time)
        if self.max_failures is not None:
            self.max_failures = checks.integer("max_failures", self.max_failures, 1)
        if not isinstance(self.journal, str | os.PathLike | None):
            raise TypeError(f"journal must be a file's path; got {checks.shown(self.journal)}")
        kinds = tuple(self.catch) if isinstance(self.catch, tuple | list) else (self.catch,)
        if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in kinds):
            raise TypeError(f"catch must hold exception classes; got {checks.shown(self.catch)}")
        self.catch = kinds
        self.workers = read_workers(self.workers)
        if self.asynchronous and callable(self.workers):
            raise ValueError(
                "asynchronous needs a number of workers, an Executor or a Dask Client; "
                "a map-like callable always waits for its batch"
            )


def read_workers(workers: Any) -> Any:
    usable = isinstance(workers, Executor) or hasattr(workers, "get_executor") or callable(workers)
    if workers is map or (usable and not isinstance(workers, type)):
        return workers
    message = (
        "workers must be a number of processes (-1 for all cores), an Executor, a Dask Client or "
        f"a map-like callable; got {checks.shown(workers)}"
    )
    if not checks.is_number(workers):
        raise TypeError(message)
    if workers != -1 and not (1 <= workers < math.inf and workers == int(workers)):
        raise ValueError(message)
    return available_cores() if workers == -1 else int(workers)


def batch_size(pool: Pool) -> int:
    """How many designs can be solved at once."""
    if isinstance(pool, Mapped):
        return available_cores()
    return int(pool.size) if pool.size < math.inf else 1


def open_pool(job: Job, execution: Execution) -> Pool:
    workers, timeout = execution.workers, execution.timeout
    if timeout and isinstance(job.fun, Foreign):
        raise ValueError(
            "timeout needs a function that can be sent to another process, and a compiled "
            "function's address can't be. Call it from a Python function that loads it."
        )
    solver = RemoteSolver(job, timeout)
    if not isinstance(workers, int):
        if timeout:
            shipped(job)  # fail now, and not in a worker
        if hasattr(workers, "get_executor"):
            return Cluster(workers, solver)
        return (
            Borrowed(workers, solver) if isinstance(workers, Executor) else Mapped(workers, solver)
        )
    if not timeout and workers == 1:
        return Serial(job)
    if not timeout and isinstance(job.fun, Kernel):
        return Threads(workers, solver)
    return Processes(job, workers, timeout)
