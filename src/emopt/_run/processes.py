"""Local worker processes that can be ended one by one.

They are fresh interpreters that get the job by cloudpickle, so nothing relies on fork, and the
user's script is not imported again. The executors of loky and the standard library don't serve
here: one dead worker breaks the whole pool.
"""

import math
import multiprocessing
import os
import signal
import subprocess
import time
import warnings
from collections import deque
from contextlib import suppress
from typing import Any

from emopt._record.solve import Solve, Ticket
from emopt._run.job import START_TRIES, Job, start_failure
from emopt._run.per_worker import PerWorker
from emopt._run.pool import PAUSE, Finished
from emopt._run.reaper import GRACE, Reaper, end_trees
from emopt._run.shipping import shipped
from emopt._run.worker import PREPARE, Phase
from emopt._support import platform

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
START_SECONDS = 120.0  # with a timeout, a worker gets this long to start, or the timeout if longer
CLOSE_SECONDS = 30.0  # for an idle worker to close its solver at the end
# A shutdown or a batch system kills the workers along with the run, and sometimes first. So a solve
# that is killed from outside counts as failed only if the run outlives it by this many seconds.
OUTLIVE_SECONDS = 1.0
_LIVING = (Phase.STARTING, Phase.READY, Phase.SOLVING, Phase.SPENT)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, environment: dict[str, str], failed_starts: int) -> None:
        self.pipe, other = multiprocessing.Pipe()
        handle = other.fileno()
        with other:
            self.process = platform.start_python(
                f"from emopt._run.worker import serve; serve({handle})",
                environment,
                [handle],
                stdin=subprocess.DEVNULL,
            )
        self.group = platform.Group(self.process.pid, new=True)  # before it is given any work
        self.phase, self.since = Phase.STARTING, time.monotonic()
        self.ticket: Ticket | None = None
        self.failed_starts = failed_starts
        self.failure = Solve()  # what became of it, once it is killed, unfit or lost

    def order(self, message: Any, phase: Phase) -> bool:
        """False if the worker has died, which its pool finds out when it next collects."""
        try:
            self.pipe.send(message)
        except OSError:
            return False
        self.phase, self.since = phase, time.monotonic()
        return True


class Processes:
    def __init__(self, job: Job, size: int, timeout: float | None, threads: int = 0) -> None:
        self.size, self._timeout = size, timeout or math.inf
        self._job, self._holds_resource = shipped(job), isinstance(job.fun, PerWorker)
        share = str(threads or max(1, available_cores() // size))
        self._environment = dict.fromkeys(_THREAD_SETTINGS, os.getenv("OMP_NUM_THREADS") or share)
        self._environment |= os.environ
        self._evidence = job.evidence
        self._queue: deque[Ticket] = deque()
        self._workers: list[_Worker] = []
        self._reaper: Reaper | None = None
        self._given_up: RuntimeError | None = None  # on a worker, and not yet reported

    def submit(self, ticket: Ticket) -> None:
        self._queue.append(ticket)
        self._dispatch()

    def collect(self, seconds: float) -> Finished:
        if seconds:
            # Ending a worker can be slow, so it waits until the caller has stored the last solves.
            self._replace_lost()
            self._dispatch()
            nearest = min(map(self._deadline, self._workers), default=0) - time.monotonic()
            pipes = [worker.pipe for worker in self._in(*_LIVING)]
            platform.wait_for_pipes(pipes, max(0.0, min(seconds, nearest)))
        finished: Finished = []
        for worker in self._in(*_LIVING):
            self._attend(worker, finished)
        for worker in self._in(Phase.KILLED):
            if worker.ticket and time.monotonic() >= self._deadline(worker):
                worker.phase = Phase.LOST
                finished.append((worker.ticket, worker.failure))
        return finished

    def close(self) -> None:
        idle = self._in(Phase.READY, Phase.SPENT)
        opening = self._in(Phase.STARTING) if self._holds_resource else []
        try:
            for worker in idle + opening:
                worker.order(None, Phase.LOST)
            end_trees(w.group for w in self._workers if w not in idle + opening)
            for worker in idle + opening:
                patience = CLOSE_SECONDS if worker in idle else GRACE
                left = worker.since + patience - time.monotonic()
                platform.wait_for_exit(worker.process, max(0, left))
        finally:
            self._retire(list(self._workers))
            if self._reaper:
                self._reaper.close()
                self._reaper = None

    def _in(self, *phases: Phase) -> list[_Worker]:
        return [worker for worker in self._workers if worker.phase in phases]

    def _dispatch(self) -> None:
        """A design goes only to a ready worker, so that no start is blamed on it or delays it."""
        for worker in self._in(Phase.READY):
            if self._queue and worker.order(self._queue[0].design, Phase.SOLVING):
                worker.ticket = self._queue.popleft()
        lacking = max(0, len(self._queue) - len(self._in(Phase.STARTING, Phase.UNFIT)))
        spent = self._in(Phase.SPENT)[:lacking]
        for worker in spent:
            worker.order(PREPARE, Phase.STARTING)
        for _ in range(min(lacking - len(spent), self.size - len(self._workers))):
            self._start_worker(0)

    def _start_worker(self, failed_starts: int) -> None:
        self._reaper = self._reaper or Reaper()
        worker = _Worker(self._environment, failed_starts)
        self._workers.append(worker)
        self._reaper.watch(worker.group)
        with suppress(OSError):
            worker.pipe.send_bytes(self._job)
        worker.order(PREPARE, Phase.STARTING)

    def _retire(self, workers: list[_Worker]) -> None:
        end_trees(worker.group for worker in workers)
        for worker in workers:
            if self._reaper:
                self._reaper.forget(worker.group)
            platform.wait_for_exit(worker.process, GRACE)  # one stuck in the kernel can't even die
            worker.pipe.close()
            worker.group.close()
            self._workers.remove(worker)

    def _deadline(self, worker: _Worker) -> float:
        if worker.phase is Phase.STARTING:
            return worker.since + max(self._timeout, START_SECONDS)
        if worker.phase is Phase.KILLED:
            return worker.since + OUTLIVE_SECONDS
        return worker.since + self._timeout if worker.phase is Phase.SOLVING else math.inf

    def _attend(self, worker: _Worker, finished: Finished) -> None:
        # A dead worker's pipe stays open while a child that it forked lives, so ask both.
        dead, phase = worker.process.poll() is not None, worker.phase
        try:
            if worker.pipe.poll():
                worker.phase = Phase.LOST  # stands if Ctrl-C leaves half a message in the pipe
                worker.phase, content = worker.pipe.recv()
                if worker.phase is Phase.UNFIT:
                    worker.failure.cause = content
                    return
                if worker.ticket:
                    finished.append((worker.ticket, content.outcome))
                worker.ticket, worker.failed_starts = None, 0
                return
        except (EOFError, OSError):
            dead = True
            platform.wait_for_exit(worker.process, 1.0)
        if dead or time.monotonic() >= self._deadline(worker):
            self._lose(worker, phase, dead, finished)

    def _lose(self, worker: _Worker, phase: Phase, dead: bool, finished: Finished) -> None:
        elapsed, code = time.monotonic() - worker.since, worker.process.poll()
        if dead:
            worker.failure = Solve(status="crash", cause=_crash_cause(code), duration=elapsed)
        else:
            limit = self._deadline(worker) - worker.since
            cause = f"timeout after {limit:g} s"
            worker.failure = Solve(status="timeout", cause=cause, duration=elapsed)
        if worker.ticket:
            worker.failure.cause += self._evidence(worker.ticket.design)
        worker.phase = Phase.UNFIT if phase is Phase.STARTING else Phase.LOST
        if worker.ticket and dead and platform.may_have_been_killed(code):
            worker.phase, worker.since = Phase.KILLED, time.monotonic()
        elif worker.ticket:
            finished.append((worker.ticket, worker.failure))

    def _replace_lost(self) -> None:
        """A worker that can't start gets a few fresh processes, and then the pool does without."""
        unfit = self._in(Phase.UNFIT)
        self._retire(self._in(Phase.UNFIT, Phase.LOST))
        for worker in unfit:
            if worker.failed_starts + 1 < START_TRIES:
                time.sleep(PAUSE * 2**worker.failed_starts / len(unfit))
                self._start_worker(worker.failed_starts + 1)
            else:
                self.size -= 1
                self._given_up = start_failure(worker.failure.cause)
        if self._given_up and not self.size:
            raise self._given_up
        if self._given_up and self._in(Phase.READY, Phase.SOLVING, Phase.SPENT):
            problem, self._given_up = self._given_up, None
            warnings.warn(f"{problem}. Going on with workers={self.size}.", stacklevel=1)


def _crash_cause(code: int | None) -> str:
    if code is not None and -code in signal.valid_signals():
        return f"the worker crashed: {signal.strsignal(-code)} (signal {-code})"
    return f"the worker crashed with {platform.exit_code(code)}"
