"""Tells an outage of the solver from a bad region, by solving again a design that has worked."""

import numpy as np

from emopt._record.solve import KNOWN, Solve, Ticket
from emopt._search.study import RETEST, Study

DOUBTFUL_STREAK = 10  # failures at the end of a run, when it is too late for a test
LONGEST_SHARE = 0.25  # of the budget. Each false alarm doubles the next streak, up to this.


class OutageWatch:
    def __init__(self, study: Study, max_failures: int, overlap: bool) -> None:
        self._study, self._max_failures, self._overlap = study, max_failures, overlap
        self._table, self._ledger = study.table, study.table.ledger
        # In an asynchronous run, a slow solve that began before an outage says nothing about it.
        self._suspects: set[int] = set()
        self._passed = self._ledger.streak  # a streak that needs no test
        self.cause = ""  # of the test that failed
        self._arm()

    def _arm(self) -> None:
        longest = max(self._max_failures, int(LONGEST_SHARE * self._study.task.budget))
        streak = min(self._max_failures << min(self._table.n_repeats, 32), longest)
        self._alarm = max(streak, self._passed + 1)
        self._ledger.set_alarm(self._alarm)

    @property
    def is_alarmed(self) -> bool:
        return max(self._ledger.streak, len(self._suspects)) >= self._alarm

    def note(self, ticket: Ticket, solve: Solve) -> None:
        """Of a solve that the study has been given."""
        if solve.status == "ok" and self._suspects:
            self._suspects = {number for number in self._suspects if number > ticket.number}
        elif solve.status != "ok" and self._overlap:
            self._suspects.add(ticket.number)
        if ticket.slot == RETEST and solve.status != "ok":
            self.cause = solve.cause or solve.status
        if self._ledger.streak < self._passed or ticket.slot == RETEST:
            self._passed = 0
            self._arm()

    def test(self) -> Ticket | None:
        """Once nothing is out. None if no design has worked, or the budget allows no test."""
        table = self._table
        rows = table.ranked(table.usable(table.finished))
        own = (row for row in rows.tolist() if table.solves([row])[0].origin != KNOWN)
        if self._ledger.issued < self._ledger.budget and (row := next(own, None)) is not None:
            return self._study.retest(np.array(table.designs[row]))
        self._passed = max(self._ledger.streak, len(self._suspects))
        self._suspects.clear()
        self._arm()
        return None

    def failures(self) -> list[int]:
        """The numbers of the solves that the outage has spoilt."""
        last = self._ledger.issued
        if len(self._suspects) >= self._ledger.streak:
            return sorted(self._suspects)
        return list(range(max(last - self._ledger.streak, self._table.free), last))

    def remark(self, journaled: bool) -> str:
        """What the message of a run that has ended should add."""
        table, streak = self._table, len(self.failures())
        if self.cause:
            again = (
                "The same call tries them again." if journaled else "A journal would keep the rest."
            )
            return (
                f" {streak} solves in a row failed, the last of a design that had worked before: "
                f"{self.cause.rstrip('.')}. They are not counted. {again}"
            )
        remedy = " If the solver was down, emopt.forget returns their budget." * journaled
        if table.nfail == table.nfev:  # the message says so already
            return remedy * table.any_returned
        is_doubtful = streak >= min(self._max_failures, DOUBTFUL_STREAK)
        return f" The last {streak} solves all failed.{remedy}" * is_doubtful
