"""Puts a run together: the job, its workers, the journal and the study."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from threading import Event
from typing import Any

from emopt._api.result import Interrupted, Result, result_of
from emopt._core.kernel import Kernel
from emopt._run.driver import Driver
from emopt._run.execution import Execution, batch_size, open_pool
from emopt._run.fast import FastLoop
from emopt._run.job import Job, as_objective
from emopt._run.monitor import Monitor
from emopt._run.pool import Serial
from emopt._run.resume import Resumption
from emopt._search.study import Study
from emopt._task.task import Task


def execute(
    fun: Any,
    task: Task,
    execution: Execution,
    open_study: Callable[[Task], Study],
    label: str,
    abandon: Event | None = None,
) -> Result:
    """`label` names the study in a journal. `abandon` is Ctrl-C for a run on another thread."""
    fun = as_objective(fun, task.space, task.args)
    compiled = isinstance(fun, Kernel)
    # Where the outputs' names are known, a slip in a formula costs no solve.
    names = fun.outputs if compiled else getattr(type(fun), "_over", None) and fun._output_names
    if names and not task.goal.functions:
        task.goal.program_for(names)
    if names:
        task = replace(task, definitions={} if compiled else fun._formulas(task.space))
        task.rules.confirm(names, task.definitions)
    vectorized = execution.vectorized and not compiled
    job = Job(fun, task.space, task.args, task.goal.functions, execution.catch, vectorized)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(open_pool(job, execution)))
        # A pool that takes whole generations would be handed the whole budget at once.
        overlap = execution.asynchronous and pool.size < math.inf
        batch = 1 if overlap else batch_size(pool)
        task = replace(task, batch=batch, compiled_outputs=fun.outputs if compiled else ())
        journal = fast = None
        if execution.journal is None:
            study = open_study(task)
        else:
            journal = stack.enter_context(closing(Resumption(execution.journal, task, label)))
            reviser = fun._revised if hasattr(type(fun), "_revised") else None
            study = journal.restore(open_study, execution.progress, reviser)
        local = isinstance(pool, Serial) or (compiled and isinstance(execution.workers, int))
        if local and not (journal or execution.retries or execution.timeout):
            fast = FastLoop.of(study, job, execution.workers)
        if fast:
            stack.callback(fast.close)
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
        )
        try:
            driver.run()
            monitor.check(last=True)
        except KeyboardInterrupt:
            raise Interrupted(result_of(study, "interrupted")) from None
        ending = monitor.ending or study.stop or "budget"
        result = result_of(study, ending)
        if journal:
            outcome = {key: result[key] for key in ("message", "success", "nit", "nfev")}
            outcome |= {"ending": ending, "robust": result.robust and asdict(result.robust)}
            outcome |= {"repeats": study.repeats} if study.repeats else {}
            outcome |= {"expected": expected} if (expected := study.expected()) else {}
            design = task.space.design_from(result.params, "x") if result.params else None
            result.message += journal.conclude(design, outcome)
        return result
