"""Keeps a pool busy with a study's designs, and brings each solve to the journal and the study."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from emopt._record.solve import REPEAT, Solve, Ticket
from emopt._run.fast import FastLoop
from emopt._run.monitor import TICK, Monitor
from emopt._run.outage import OutageWatch
from emopt._run.pool import Finished, Pool
from emopt._search.study import RETEST, Study

# Makes solves durable. The number is that of designs handed out so far, in an asynchronous run.
Store = Callable[[Sequence[tuple[Ticket, Solve]], int | None], None]


class Driver:
    """A fast loop solves what it can. Every other outcome passes `_receive`, and its rules."""

    def __init__(
        self,
        study: Study,
        pool: Pool,
        monitor: Monitor,
        *,
        fast: FastLoop | None,
        overlap: bool,
        retries: int,
        max_failures: int | None,
        store: Store | None,
        outages: OutageWatch | None,
    ) -> None:
        self._study, self._pool, self._monitor, self._fast = study, pool, monitor, fast
        self._overlap, self._retries, self._store = overlap, retries, store
        self._outages = outages
        self._failures_left = max_failures or math.inf
        self._failed_tries: Counter[int] = Counter()  # by number
        # An interrupted run left these out.
        self._backlog = deque(t for t in study.table.out.values() if t.number not in study.held)

    def run(self) -> None:
        """Until the study or the monitor stops."""
        try:
            while (finished := self._advance()) is not None:
                self._receive(finished)
        except BaseException:
            self._salvage()
            raise
        finally:
            self._study.release()

    @property
    def _in_pool(self) -> int:
        study = self._study
        return len(study.table.out) - len(study.held) - len(self._backlog)

    @property
    def _only_failures(self) -> bool:
        """Whether `max_failures` solves have failed, and none of the study's has ever returned."""
        study = self._study
        return self._failures_left <= 0 and not (
            study.table.any_returned or any(solve.returned for solve in study.held.values())
        )

    def _advance(self) -> Finished | None:
        study, fast = self._study, self._fast if self._fast and self._fast.usable else None
        stopped = self._monitor.ending or self._only_failures or study.table.ledger.stop == "target"
        if self._outages and self._outages.is_alarmed and not (stopped or self._backlog):
            if not self._in_pool and (test := self._outages.test()):
                self._pool.submit(test)
            if self._in_pool:
                return self._pool.collect(TICK)
        in_pool = self._in_pool
        while not stopped and in_pool < self._pool.size:
            if self._backlog:
                self._pool.submit(self._backlog.popleft())
            elif (study.planned or not fast) and (ticket := study.take(not fast, self._overlap)):
                self._pool.submit(ticket)
            else:
                break
            in_pool += 1
        if in_pool:
            return self._pool.collect(TICK)
        return fast.run(self._monitor.slice) if fast and not stopped else None

    def _receive(self, finished: Finished) -> None:
        for ticket in self._record(finished):
            self._failed_tries[ticket.number] += 1
            self._pool.submit(ticket)
        # Failures tend to be quicker than solves, so those still going may yet save the run.
        if self._only_failures and not self._in_pool:
            self._monitor.ending = "failures"
        if self._outages and self._outages.cause:
            self._monitor.ending = "outage"
        self._monitor.check()

    def _record(self, finished: Finished) -> list[Ticket]:
        """Returns the designs to try again. A bug is raised only when the other solves are safe."""
        study = self._study
        bugs, again, judged, unjudged = [], [], [], []
        for ticket, outcome in finished:
            if isinstance(outcome, BaseException):
                bugs.append(outcome)
                continue
            outcome.attempts = self._failed_tries.get(ticket.number, 0) + 1
            outcome.origin = REPEAT if ticket.slot == RETEST else ""
            try:
                if outcome.bug:
                    raise outcome.bug
                study.table.watch.admit(outcome.units, outcome.doubts)
                outcome.judge(study.task.goal, ticket.design)
            except BaseException as bug:
                # A misspelt objective must not cost the solve that revealed it.
                bugs.append(bug)
                unjudged.append((ticket, outcome))
                continue
            if outcome.status != "ok" and outcome.attempts <= self._retries:
                again.append(ticket)
            else:
                judged.append((ticket, outcome))
        if self._store and (judged or unjudged):
            self._store(judged + unjudged, study.table.ledger.issued if self._overlap else None)
        for ticket, solve in judged:
            self._failures_left -= not solve.returned
            study.give(ticket.number, solve, self._overlap)
            if self._outages:
                self._outages.note(ticket, solve)
        if bugs:
            raise bugs[0]
        return again

    def _salvage(self) -> None:
        """Keep solves that ended unnoticed. A failure may be due to what is ending the run."""
        with suppress(Exception):
            finished = self._pool.collect(0)
            self._record([(t, s) for t, s in finished if isinstance(s, Solve) and s.status == "ok"])
