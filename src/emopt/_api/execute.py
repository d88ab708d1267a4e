"""Puts a run together: the job, its workers, the journal and the study."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from threading import Event
from typing import Any

from emopt._api.known import known_rows
from emopt._api.outcome import outcome_of, result_from
from emopt._api.prior import with_prior
from emopt._api.result import Interrupted, Result, result_of
from emopt._core.kernel import Kernel
from emopt._run.driver import Driver
from emopt._run.execution import Execution, batch_size, open_pool
from emopt._run.fast import FastLoop
from emopt._run.job import Job, as_objective
from emopt._run.known import begin_with
from emopt._run.monitor import Monitor
from emopt._run.outage import OutageWatch
from emopt._run.pool import Pool, Serial
from emopt._run.resume import Resumption
from emopt._search.study import Optimization, Study
from emopt._task.task import Task


def execute(
    fun: Any,
    task: Task,
    execution: Execution,
    open_study: Callable[[Task], Study],
    label: str,
    abandon: Event | None = None,
    known: Any = None,
    prior: Any = None,
) -> Result:
    """`label` names the study in a journal. `abandon` is Ctrl-C for a run on another thread."""
    fun = as_objective(fun, task.space, task.args)
    compiled, is_command = isinstance(fun, Kernel), hasattr(type(fun), "_over")
    task.goal.folder = str(fun._folder) if is_command else None
    # Where the outputs' names are known, a slip in a formula costs no solve.
    names = fun.outputs if compiled else fun._output_names if is_command else ()
    if names and not task.goal.functions:
        task.goal.program_for(names)
    if names:
        task = replace(task, definitions={} if compiled else fun._formulas(task.space))
        task.rules.confirm(names, task.definitions)
    rows, reviser = known_rows(known, task, list(names)), fun._revised if is_command else None
    task = with_prior(task, prior, execution.journal, list(names), reviser)
    vectorized = execution.vectorized and not compiled
    job = Job(fun, task.space, task.args, task.goal.functions, execution.catch, vectorized)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(open_pool(job, execution)))
        batch = 1 if _overlaps(pool, execution) else batch_size(pool)
        task = replace(task, batch=batch, compiled_outputs=names if compiled else ())
        if execution.journal is None:
            study = begin_with(open_study, task, rows, reviser)
            return _drive(study, job, pool, execution, abandon, None)[0]
        facts = {"workers": batch_size(pool)} | ({"files": fun._digests()} if is_command else {})
        journal = stack.enter_context(closing(Resumption(execution.journal, task, label, facts)))
        study = journal.restore(open_study, execution.progress, reviser, rows)
        if outcome := journal.outcome:
            result, spoilt = result_from(outcome, study.table, not task.history), list[int]()
            result.update(
                method=study.name, diagnostics=outcome.get("diagnostics", study.diagnostics())
            )
        else:
            result, spoilt = _drive(study, job, pool, execution, abandon, journal)
            outcome = outcome_of(study, result)
        result.message += journal.conclude(outcome, spoilt)
        return result


def _overlaps(pool: Pool, execution: Execution) -> bool:
    """A pool that takes whole generations would be handed the whole budget at once."""
    return execution.asynchronous and pool.size < math.inf


def _drive(
    study: Study,
    job: Job,
    pool: Pool,
    execution: Execution,
    abandon: Event | None,
    journal: Resumption | None,
) -> tuple[Result, list[int]]:
    """Also returns the numbers of the solves that an outage has spoilt."""
    compiled, overlap = isinstance(job.fun, Kernel), _overlaps(pool, execution)
    with ExitStack() as stack:
        fast = outages = None
        local = isinstance(pool, Serial) or (compiled and isinstance(execution.workers, int))
        if local and not (journal or execution.retries or execution.timeout):
            fast = FastLoop.of(study, job, execution.workers)
        if fast:
            stack.callback(fast.close)
        if execution.max_failures and isinstance(study, Optimization) and not compiled:
            outages = OutageWatch(study, execution.max_failures, overlap and pool.size > 1)
        callback = execution.callback and (lambda: execution.callback(result_of(study)))  # type: ignore[misc]
        monitor = Monitor(study, callback, execution.progress, execution.max_time, abandon)
        stack.enter_context(closing(monitor))
        driver = Driver(
            study,
            pool,
            monitor,
            fast=fast,
            overlap=overlap,
            retries=execution.retries,
            max_failures=execution.max_failures,
            store=journal.store if journal else None,
            outages=outages,
        )
        try:
            driver.run()
            monitor.check(last=True)
        except KeyboardInterrupt:
            raise Interrupted(result_of(study, "interrupted")) from None
    spoilt = outages.failures() if outages and outages.cause else []
    study.table.strike(spoilt)
    result = result_of(study, monitor.ending or study.stop or "budget")
    result.message += outages.remark(bool(journal)) if outages else ""
    return result, spoilt
