"""The core's own loop, for when nothing needs Python between two solves."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from emopt._core import drive
from emopt._core.kernel import Kernel
from emopt._core.loop import Loop
from emopt._record.solve import Ticket
from emopt._record.table import Table
from emopt._run.job import Job
from emopt._run.per_worker import PerWorker
from emopt._run.pool import Finished
from emopt._search.study import Optimization, Study
from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.objectives import output_of
from emopt._task.outputs import PLAIN


class FastLoop:
    @classmethod
    def of(cls, study: Study, job: Job, threads: int) -> "FastLoop | None":
        """None unless the method is compiled, and the objective and all limits are outputs."""
        goal, names = study.task.goal, study.task.compiled_outputs
        if not (isinstance(study, Optimization) and isinstance(study.proposer, Loop)):
            return None
        if goal.functions or isinstance(job.fun, PerWorker):
            return None
        if names:
            named = all(output_of(objective) in names for objective in goal.objectives)
            direct = named and all(limit.output in names for limit in goal.limits)
        else:
            direct = goal.objectives == [None] and not goal.limits
        return cls(study.proposer, study.table, goal, job, threads) if direct else None

    def __init__(self, loop: Loop, table: Table, goal: Goal, job: Job, threads: int) -> None:
        self._loop, self._table, self._job, self.usable = loop, table, job, True
        self._helpers = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        table.ledger.reserve()
        names = list(job.fun.outputs if isinstance(job.fun, Kernel) else ()) or [PLAIN]
        first, *others = (output_of(objective) or PLAIN for objective in goal.objectives)
        wanted = [first, *(limit.output or "" for limit in goal.limits), *others]
        scoring = drive.Scoring(goal.sign, list(map(names.index, wanted)), len(names), table.totals)
        fun = job.fun
        if self._helpers:
            fun = partial(_shared, job.fun, self._helpers, threads)
        elif not isinstance(fun, Kernel) and (job.space.named or job.args or not job.space.numeric):
            fun = partial(job.space.call, job.fun, args=job.args)
        run = drive.run_vectorized if job.vectorized or self._helpers else drive.run_scalar
        self._run = partial(
            drive.run_compiled if isinstance(fun, Kernel) else run, loop, fun, scoring
        )

    def run(self, seconds: float) -> Finished:
        """Solve for about this long, or until the function gives anything but plain numbers.

        Those solves are returned, and are out until the driver has recorded them.
        """
        if not (unread := self._run(seconds)):
            self.usable = not (self._table.ledger.stop or self._loop.stop)
            return []
        proposed, value, error = unread
        self.usable = not isinstance(value, dict)  # the driver reads mappings just as fast
        tickets = [self._table.hand_out(Ticket(*each)) for each in proposed]
        count = len(tickets)
        solves = self._job.failed(error, count) if error else self._job.read(value, count)
        return list(zip(tickets, solves, strict=True))

    def close(self) -> None:
        if self._helpers:
            self._helpers.shutdown()


def _shared(kernel: Kernel, helpers: ThreadPoolExecutor, threads: int, designs: Floats) -> Floats:
    """Evaluate a batch in equal parts, one of them on this thread."""
    own, *others = np.array_split(designs, threads)
    futures = [helpers.submit(kernel.evaluate, part) for part in others]
    return np.concatenate([kernel.evaluate(own), *(future.result() for future in futures)])
