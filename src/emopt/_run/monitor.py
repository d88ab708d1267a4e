"""Watches a run from outside: the clock, the progress bar and the callback."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from threading import Event
from typing import Any, TypeVar

from emopt._record.table import OUTSIDE, Score
from emopt._search.study import Study
from emopt._task.constraints import worst_broken

PROGRESS_DELAY = 2.0  # seconds before a bar appears by itself
LARGEST_COUNTED = 10_000  # solves, among which the bar counts those on the front
TICK = 0.1  # seconds between two looks at signals and the bar

_Item = TypeVar("_Item")


def wants_progress() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def with_progress(items: Sequence[_Item], title: str, progress: bool | None) -> Iterable[_Item]:
    """Solves to go through, under a bar that shows and hides as a run's does."""
    if not (items and (wants_progress() if progress is None else progress)):
        return items
    from tqdm import tqdm

    return tqdm(items, title, leave=False, unit="solve", delay=0 if progress else PROGRESS_DELAY)


class Monitor:
    def __init__(
        self,
        study: Study,
        callback: Callable[[], Any] | None,
        progress: bool | None,
        max_time: float | None,
        abandon: Event | None,
    ) -> None:
        self.ending: str | None = None  # set when the run must stop, though the study could go on
        self._study, self._callback, self._abandon = study, callback, abandon
        started = time.monotonic()
        self._deadline = started + (max_time or math.inf)
        self._next_draw = started if progress else math.inf
        if progress is None and wants_progress():
            self._next_draw = started + PROGRESS_DELAY
        self._bar: Any = None
        self._generation, self._reported = study.generation, study.table.nfev

    @property
    def slice(self) -> float:
        """How long a fast loop may run before the next `check`; 0 for one generation."""
        return 0 if self._callback else min(TICK, max(1e-6, self._deadline - time.monotonic()))

    def check(self, last: bool = False) -> None:
        if self._abandon and self._abandon.is_set():
            raise KeyboardInterrupt
        study, now = self._study, time.monotonic()
        if now >= self._next_draw or (last and self._bar is not None):
            self._draw()
            self._next_draw = now + TICK
        study.settle()
        if self._callback and not self.ending and study.table.nfev > self._reported:  # noqa: SIM102
            if last or study.generation > self._generation:
                self._generation, self._reported = study.generation, study.table.nfev
                try:
                    stop = self._callback()
                except StopIteration:
                    stop = True
                self.ending = "callback" if stop and not last else None
        if now >= self._deadline and not (self.ending or study.stop):
            self.ending = "time"

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self) -> None:
        study = self._study
        if self._bar is None:
            from tqdm import tqdm

            name, total = study.name, study.task.budget
            self._bar = tqdm(desc=name, total=total, initial=study.table.nfev, unit="solve")
        table, best, notes = study.table, study.table.ledger.best_row, []
        violation, cost = table.score(best) if best >= 0 else Score()
        if 0 < violation < OUTSIDE:
            worst = worst_broken(table.statement.limits, table.solves([best])[0].values)
            notes.append(f"infeasible: {worst[0]}" if worst else "infeasible")
        elif not violation and not study.task.goal.is_front:
            notes.append(f"best {study.task.goal.sign * cost:.7g}")
        elif not violation and table.nfev <= LARGEST_COUNTED:
            notes.append(f"{len(table.front())} on the front")
        if table.nfail:
            notes.append(f"{table.nfail} failed")
        self._bar.set_postfix_str(", ".join(notes), refresh=False)
        self._bar.update(study.table.nfev - self._bar.n)
