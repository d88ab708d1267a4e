"""What every way of solving offers the driver, and the simplest way: in this thread."""

import math
import time
import warnings
from typing import Protocol

import numpy as np

from emopt._record.solve import Solve, Ticket
from emopt._run.job import START_TRIES, Job, Session, start_failure

PAUSE = 0.1  # seconds before a second try at starting a solver; it doubles for each further one

Outcome = Solve | BaseException  # an exception is a bug in the user's code
Finished = list[tuple[Ticket, Outcome]]


class Pool(Protocol):
    @property
    def size(self) -> float:
        """How many designs it takes at once; infinite if it wants whole generations."""

    def submit(self, ticket: Ticket) -> None: ...

    def collect(self, seconds: float) -> Finished:
        """What has finished, waiting about this long for something. With 0 it starts no solve."""

    def close(self) -> None:
        """End whatever is still running."""


class Serial:
    """Calls the user's own object on the calling thread."""

    def __init__(self, job: Job) -> None:
        self.size = math.inf if job.vectorized else 1
        self._session = Session(job)
        self._tickets: list[Ticket] = []

    def submit(self, ticket: Ticket) -> None:
        self._tickets.append(ticket)

    def collect(self, seconds: float) -> Finished:
        if not seconds:
            return []
        tickets, self._tickets = self._tickets, []
        self._prepare()
        if len(tickets) == 1:
            return [(tickets[0], self._session.solve(tickets[0].design[None])[0])]
        solves = self._session.solve(np.array([ticket.design for ticket in tickets]))
        return list(zip(tickets, solves, strict=True))

    def close(self) -> None:
        try:
            self._session.close()
        except Exception as error:  # no reason to lose the result
            warnings.warn(f"the solver failed to close: {error!r}", stacklevel=2)

    def _prepare(self) -> None:
        for attempt in range(START_TRIES):
            try:
                return self._session.prepare()
            except Exception as error:
                if attempt == START_TRIES - 1:
                    raise start_failure(f"{type(error).__name__}: {error}") from error
                time.sleep(PAUSE * 2**attempt)
