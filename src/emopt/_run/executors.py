"""Workers that belong to someone else: an Executor, a Dask client, or a map-like callable."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any

from emopt._record.solve import Solve, Ticket
from emopt._run.pool import Finished, Outcome
from emopt._run.processes import CLOSE_SECONDS, available_cores
from emopt._run.reaper import GRACE
from emopt._run.remote import RemoteSolver, release
from emopt._run.shipping import Reply
from emopt._support.checks import shown

RECOUNT_SECONDS = 1.0  # between two counts of a cluster's workers
LINGERS = (0.02, 0.1, 0.5, 2.0)  # seconds, in each round of calls to close the workers' solvers


class _ForeignWorkers:
    """Leaves the workers running at the end, but with nothing of ours open."""

    def __init__(self, solver: RemoteSolver) -> None:
        self._solver = solver
        self._holders: set[str | None] = set()

    def _read(self, reply: Reply) -> Outcome:
        self._holders.add(reply.holder)
        return reply.outcome

    def _leave(self, mapper: Callable[..., Iterable[str]], count: int) -> None:
        """No call can be addressed to one worker, so send rounds of them until all have had one.

        A worker that is missed closes its solver when it exits.
        """
        self._holders.discard(release(self._solver.run))
        with suppress(Exception):  # broken workers must not hide the result, or the first error
            for linger in LINGERS if self._solver.keeps_open else ():
                if self._holders:
                    answers = mapper(partial(release, self._solver.run), [linger] * count)
                    self._holders.difference_update(answers)


class Borrowed(_ForeignWorkers):
    """Any concurrent.futures.Executor."""

    def __init__(self, executor: futures.Executor, solver: RemoteSolver) -> None:
        super().__init__(solver)
        self._executor = executor
        self._futures: dict[futures.Future[Reply], Ticket] = {}
        # The Executor interface doesn't tell. These are the names in mpi4py, and in the standard
        # library and loky.
        known = (getattr(executor, name, None) for name in ("num_workers", "_max_workers"))
        self.size: int = next(filter(None, known), None) or available_cores()

    def submit(self, ticket: Ticket) -> None:
        self._futures[self._executor.submit(self._solver, ticket.design)] = ticket

    def collect(self, seconds: float) -> Finished:
        done, _ = futures.wait(self._futures, seconds, futures.FIRST_COMPLETED)
        return [(self._futures.pop(future), self._outcome(future)) for future in done]

    def _outcome(self, future: futures.Future[Reply]) -> Outcome:
        if future.cancelled():
            return RuntimeError("the workers cancelled a solve; they may have been shut down")
        error = future.exception()
        if isinstance(error, futures.BrokenExecutor):
            error.add_note(
                "An Executor doesn't outlive a crashed worker. To go on after a crash, give a "
                "timeout, which moves each solve to a child process, or a number as workers."
            )
        return error or self._read(future.result())

    def close(self) -> None:
        for future in self._futures:
            future.cancel()
        patience = GRACE if self._futures else CLOSE_SECONDS
        self._leave(partial(self._executor.map, timeout=patience), self.size)


class Threads(Borrowed):
    """Threads of our own, for compiled objectives."""

    def __init__(self, size: int, solver: RemoteSolver) -> None:
        super().__init__(futures.ThreadPoolExecutor(size), solver)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
        super().close()


class Cluster(Borrowed):
    """A Dask client. Dask itself moves a design on when its worker dies."""

    def __init__(self, client: Any, solver: RemoteSolver) -> None:
        super().__init__(client.get_executor(pure=False), solver)
        self._client = client
        self._count_threads()

    def _count_threads(self) -> None:
        self.size = max(1, sum(self._client.nthreads().values()))
        self._counted = time.monotonic()

    def collect(self, seconds: float) -> Finished:
        if seconds and time.monotonic() > self._counted + RECOUNT_SECONDS:
            self._count_threads()  # a batch system's workers join while the run goes
        return super().collect(seconds)

    def _outcome(self, future: futures.Future[Reply]) -> Outcome:
        outcome = super()._outcome(future)
        if type(outcome).__name__ == "KilledWorker":
            return Solve(status="crash", cause="every Dask worker that tried this design died")
        return outcome

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone, which closes its solvers too
            for future in self._futures:
                future.cancel()
            # A plain function would block the worker's event loop while its solver closes.
            self._client.run(_release_aside, self._solver.run, on_error="ignore")


async def _release_aside(run: str) -> None:
    import asyncio

    await asyncio.to_thread(release, run)


class Mapped(_ForeignWorkers):
    """A callable like `map`. Results are taken one by one, so a lazy map loses none."""

    size = math.inf

    def __init__(self, mapper: Callable[..., Any], solver: RemoteSolver) -> None:
        super().__init__(solver)
        self._mapper = mapper
        self._queued: list[Ticket] = []
        self._sent: deque[Ticket] = deque()
        self._replies: Iterator[Any] = iter(())
        self._at_work: set[str | None] = set()  # on this batch
        self._width = 0  # the most processes seen in one batch

    def submit(self, ticket: Ticket) -> None:
        self._queued.append(ticket)

    def collect(self, seconds: float) -> Finished:
        if not seconds:
            return []
        if not self._sent:
            self._sent, self._queued = deque(self._queued), []
            self._at_work.clear()
            replies = self._mapper(self._solver, [ticket.design for ticket in self._sent])
            self._replies = iter(replies if isinstance(replies, Iterable) else [replies])
            if isinstance(replies, list):  # all are solved, so a bug in one must not cost the rest
                return [self._next() for _ in range(len(self._sent))]
        return [self._next()]

    def _next(self) -> tuple[Ticket, Outcome]:
        reply = next(self._replies, "too few results")
        if not isinstance(reply, Reply):
            raise TypeError(
                "workers(function, items) must give function(item) for each item, in order, as "
                f"map does; got {shown(reply)}"
            )
        self._at_work.add(reply.holder)
        self._width = max(self._width, len(self._at_work))
        return self._sent.popleft(), self._read(reply)

    def close(self) -> None:
        if self._sent:
            self._holders.clear()  # the map was cut short, and another might never return
        self._leave(self._mapper, 2 * self._width)
