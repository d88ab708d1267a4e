"""How far a journal's study has come. It reads no outputs and no method, and so is quick."""

import os
import re
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._core.limits import Limits
from emopt._record.front import balanced, unbeaten
from emopt._record.journal.file import JournalFile
from emopt._record.journal.lock import is_held
from emopt._record.journal.rows import ANALYSIS, FORGOTTEN, OUTAGE, StoredRun, StoredSolve
from emopt._record.solve import KNOWN
from emopt._task.constraints import Limit, worst_broken

RECENT = 50  # solves, over which the rate is taken
# What differs between failures of one kind: numbers, and where to look
_DETAILS = re.compile(r"\. See .*|(?<![A-Za-z])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", re.DOTALL)


@dataclass
class Best:
    """The best solve so far. Of a front it is the balanced one."""

    solve: int
    objectives: dict[str, float]
    params: dict[str, Any]
    worst_limit: str  # the one that it breaks most; empty if it is feasible
    worst_value: float | None


@dataclass
class Status:
    method: str
    state: str  # "running", "ended", or "interrupted" if the last run was cut short
    message: str  # of a run that has ended
    max_evals: int
    done: int  # as nfev, with the failed ones
    running: int  # at most
    failed: int
    causes: dict[str, int]  # an example of each kind, the most common first
    known: int
    forgotten: int
    outage: int  # failures that were not counted
    best: Best | None
    front: int | None  # its size, if there are several objectives
    seconds_per_solve: float | None  # on the clock, of late
    seconds_left: float | None  # if the whole budget is spent
    seconds_since_solve: float | None


def status(journal: str | os.PathLike[str]) -> Status:
    with closing(JournalFile(journal, write=False)) as file:
        going = is_held(file.path)
        runs, stored, _ = file.read_study(brief=True)
        run, live = runs[-1], [item for item in stored if not item.struck]
        # The solves of an analysis are random copies of one design, so none of them is the best.
        best, front = (None, 0) if run.study["method"] == ANALYSIS else _best(run, live, file)
    own = [item for item in live if item.solve.origin != KNOWN]
    failures = [item.solve.cause or item.solve.status for item in own if item.solve.status != "ok"]
    kinds = [_DETAILS.sub("", cause) for cause in failures]
    examples = dict(zip(kinds, failures, strict=True))
    state = "ended" if run.outcome else "running" if going else "interrupted"
    left, pace = max(run.max_evals - len(own), 0), _pace(own)
    struck = Counter(item.struck for item in stored)
    return Status(
        method=run.study["method"].partition("(")[0],
        state=state,
        message=(run.outcome or {}).get("message", ""),
        max_evals=run.max_evals,
        done=len(own),
        running=min(run.study.get("workers", 1), left) if state == "running" else 0,
        failed=len(failures),
        causes={examples[kind]: count for kind, count in Counter(kinds).most_common()},
        known=len(live) - len(own),
        forgotten=struck[FORGOTTEN],
        outage=struck[OUTAGE],
        best=best,
        front=front if len(run.aims) > 1 else None,
        seconds_per_solve=pace,
        seconds_left=pace * left if pace and state != "ended" else None,
        seconds_since_solve=time.time() - own[-1].finished if own else None,
    )


def _pace(solves: Sequence[StoredSolve]) -> float | None:
    """Within the latest run that has solves, so that pauses don't count."""
    if not solves:
        return None
    run = solves[-1].run
    times = [run.started, *(item.finished for item in solves[-RECENT - 1 :] if item.run is run)]
    times = times[-RECENT - 1 :]
    return max(times[-1] - times[0], 0) / (len(times) - 1)


def _best(run: StoredRun, live: list[StoredSolve], file: JournalFile) -> tuple[Best | None, int]:
    limits = [Limit(**description) for description in run.study["limits"]]
    sizes = len(limits), len(run.aims) - 1
    judged = [
        item
        for item in live
        if (solve := item.solve).fun == solve.fun
        and (len(solve.values), len(solve.others)) == sizes
        and not solve.outside
    ]
    if not judged:
        return None, 0
    funs = np.array([(item.solve.fun, *item.solve.others) for item in judged])
    costs, violations = funs * [aim[1] for aim in run.aims], np.zeros(len(judged))
    if limits:
        lower, upper = zip(*(limit.band for limit in limits), strict=True)
        totals = Limits(lower, upper, [limit.scale for limit in limits])
        violations[:] = [totals.violation(item.solve.values) for item in judged]
    front = unbeaten(costs, violations == 0) if sizes[1] else np.empty(0, int)
    i = front[balanced(costs[front])] if len(front) else np.lexsort((costs[:, 0], violations))[0]
    item, names = judged[i], [aim[0] for aim in run.aims]
    label, value = worst_broken(limits, item.solve.values) or ("", None)
    params = {**run.study.get("assume", {}), **file.design_of(item)}
    objectives = dict(zip(names, funs[i].tolist(), strict=True))
    return Best(item.serial, objectives, params, label, value), len(front)
