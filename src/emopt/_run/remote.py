"""The task that someone else's worker runs for us, and what it keeps open between two designs.

We can't end such a worker. So with a timeout, it solves in a child process of ours.
"""

import os
import pickle
import threading
import time
import uuid
from collections import deque
from multiprocessing.util import Finalize
from typing import Any

from emopt._record.solve import Ticket
from emopt._run.job import Job
from emopt._run.per_worker import PerWorker
from emopt._run.pool import Outcome, Pool, Serial
from emopt._run.processes import Processes
from emopt._run.shipping import Reply, shipped
from emopt._support.types import Floats

_POLL = 0.1  # seconds between two looks at whether the run has ended
_PROCESS_ID = uuid.uuid4().hex  # tells processes of one number apart, on different machines


class _Slot:
    """One thread's pool for one run."""

    def __init__(self, pool: Pool, keeps_open: bool) -> None:
        self.keeps_open = keeps_open
        self._pool, self._busy, self._released = pool, threading.Lock(), False
        # Unlike atexit, this also runs when a multiprocessing worker ends. It runs only once.
        self._close = Finalize(None, pool.close, exitpriority=0)

    def solve(self, design: Floats) -> Outcome:
        try:
            with self._busy:
                if not self._released:
                    self._pool.submit(Ticket(0, 0, -1, design))
                while not self._released:
                    if finished := self._pool.collect(_POLL):
                        return finished[0][1]
                return RuntimeError("the run has ended")
        finally:
            if self._released:
                self.release()

    def release(self) -> None:
        """Close the pool. If it is solving, its own thread does so as soon as it can."""
        self._released = True
        if self._busy.acquire(blocking=False):
            try:
                self._close()
            finally:
                self._busy.release()


_slots: dict[tuple[str, int], _Slot] = {}  # of this process, by run and thread
_ended: deque[str] = deque(maxlen=1000)  # runs, so that a late task opens nothing again


class RemoteSolver:
    """Solves a design wherever it is called. Its job travels by cloudpickle, whoever sends it."""

    def __init__(self, job: Job | bytes, timeout: float | None, run: str | None = None) -> None:
        self._job, self._timeout, self.run = job, timeout, run or uuid.uuid4().hex
        self._shipped: bytes | None = job if isinstance(job, bytes) else None

    def __reduce__(self) -> tuple[Any, ...]:
        if self._shipped is None:
            assert isinstance(self._job, Job)
            self._shipped = shipped(self._job)
        return RemoteSolver, (self._shipped, self._timeout, self.run)

    def __call__(self, design: Floats) -> Reply:
        """A bug is returned, since raising it would make a map drop the rest of its batch."""
        key = self.run, threading.get_ident()
        try:
            slot = _slots.get(key) or self._open(key)
            if self.run in _ended:
                release(self.run)
            outcome = slot.solve(design)
        except Exception as error:
            outcome = error
        return Reply(outcome, _this_process())

    def _open(self, key: tuple[str, int]) -> _Slot:
        # A worker is not told of a run's end just to free a plain function, so it does so here.
        for old, slot in _slots.copy().items():
            if old[1] == key[1] and not slot.keeps_open:
                _slots.pop(old, None)
                slot.release()
        if isinstance(self._job, bytes):
            self._job = pickle.loads(self._job)
        assert isinstance(self._job, Job)
        inner = Processes(self._job, 1, self._timeout, 1) if self._timeout else Serial(self._job)
        return _slots.setdefault(key, _Slot(inner, self.keeps_open))

    @property
    def keeps_open(self) -> bool:
        """Whether a worker is left with a solver or a process that must be closed."""
        assert isinstance(self._job, Job)
        return bool(self._timeout) or isinstance(self._job.fun, PerWorker)


def release(run: str, linger: float = 0) -> str:
    """Close what this process has open for a run, and return the process's name.

    Lingering keeps this worker from taking the calls that are meant for the others.
    """
    _ended.append(run)
    for key in [key for key in list(_slots) if key[0] == run]:
        if slot := _slots.pop(key, None):
            slot.release()
    time.sleep(linger)
    return _this_process()


def _this_process() -> str:
    return f"{_PROCESS_ID}-{os.getpid()}"
