"""Continues a study from its journal.

A journal holds solves, not the method's state. The search is run again from its seed with the
journal answering for the function, which rebuilds that state exactly. If it asks for anything but
the stored designs, the study or the platform has changed: a new search is then given all the solves
as known. Nothing needs to know what has changed. A search whose replay would take long is given
them in that way too.
"""

import math
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emopt._record.journal.designs import as_stored, designs_in
from emopt._record.journal.file import JournalFile
from emopt._record.journal.rows import ANALYSIS, OUTAGE, Contents, StoredRun, StoredSolve
from emopt._record.solve import KNOWN, REPEAT, KnownRow, Solve, Ticket
from emopt._run.belonging import (
    GOAL,
    STOPS,
    assumed_outside,
    changed_files,
    check_belongs,
    describe,
    is_same,
)
from emopt._run.known import Earlier, admit, begin, placed
from emopt._run.monitor import with_progress
from emopt._run.rejudge import Designs, rejudge
from emopt._run.revise import Reviser, revise, watch_over
from emopt._search.study import Study
from emopt._support.types import Floats
from emopt._task.task import Task

_FINAL = "budget", "target", "patience", "checked", "stalled", "exhausted"  # endings


class Resumption:
    def __init__(
        self, path: str | os.PathLike[str], task: Task, label: str, facts: Mapping[str, Any]
    ) -> None:
        """`label` is the method with its options, or ANALYSIS. `facts` are stored with the run."""
        self._file, self._task = JournalFile(path, write=True), task
        self._facts = {"method": label, **facts}
        self.outcome: dict[str, Any] | None = None  # of a study that needn't be run again
        self._failed: dict[int, int] = {}  # the ids of failed solves, by serial number

    def close(self) -> None:
        self._file.close()

    def restore(
        self,
        open_study: Callable[[Task], Study],
        progress: bool | None,
        reviser: Reviser | None,
        known: Sequence[KnownRow],
    ) -> Study:
        """The study, in which the designs that were out when its run ended are out again."""
        contents, searches = self._file.read(self._task.assume), self._facts["method"] != ANALYSIS
        own = runs, stored, _ = contents.part(analyses=not searches)
        if contents.runs:
            check_belongs(self._task, (runs or contents.runs)[-1].study, self._file.path)
        assumed = contents.runs[-1].study.get("assume", {}) if contents.runs else {}
        if assumed := {**assumed, **self._task.assume}:
            self._facts["assume"] = assumed
        if stored and not self._task.seed_was_given:
            self._task = replace(self._task, seed=stored[-1].run.seed)
        had_outage = any(item.struck == OUTAGE for item in stored)
        struck = _strike_first_failures(own)
        rows, designs, rescored = self._judge(own, reviser, progress)
        watch = watch_over(stored, rows, self._file.path)
        new, notes = admit(self._task, known, reviser, stored, rows)
        task = self._task = replace(self._task, earlier_choice=self._choice_in(runs, stored))

        number = contents.runs[-1].id + 1 if contents.runs else 1
        run = self._run = StoredRun(number, time.time(), task.seed, task.budget, 0, self._study())
        self._same_runs = {r.id for r in runs if is_same(run.study, r.study, (*GOAL, "method"))}
        self._count, last, added = len(contents.solves), _last_serial(stored), []
        for k, (row, design) in enumerate(new, 1):
            self._count += 1
            item = StoredSolve(self._count, run, -1, None, row.solve, last + k)
            designs[item.id] = design
            added.append((as_stored(task.space, design), item))
        stored = [*stored, *(item for _, item in added)]

        # Designs that have failed twice may be at fault themselves, so a new search tries others.
        goes_on = stored and searches and not new and not (struck and had_outage)
        run.adopted = stored[-1].run.adopted if goes_on else len(stored)
        study = self._begin(open_study, stored[: run.adopted], designs)
        asked = [item for item in stored[run.adopted :] if item.struck != OUTAGE]
        if runs and not new and study.longest_replay < math.inf and self._is_over(runs[-1]):
            self.outcome = runs[-1].outcome
        too_long = self.outcome or len(asked) > study.longest_replay
        if asked and (too_long or not self._replay(study, asked, designs, progress)):
            run.adopted = len(stored)
            study = self._begin(open_study, stored, designs)
        table = self._table = study.table
        table.watch, self._found = watch, table.nfev + len(study.held)
        study.set_stops(task.budget, task.target, self._horizon(task.budget))
        live = [item for item in stored if not item.struck and item.solve.origin != KNOWN]
        self._failed = {item.serial: item.id for item in live if item.solve.status != "ok"}
        notes.append(changed_files(self._facts.get("files", {}), live, self._file.path))
        for note in (*notes, *assumed_outside(task, live)):
            table.note(note)
        if not self.outcome:
            self._file.begin_run(run, rescored, added, struck)
        return study

    def _judge(
        self, own: Contents, reviser: Reviser | None, progress: bool | None
    ) -> tuple[Floats, Designs, list[StoredSolve]]:
        """The stored designs, those that today's study can use, and the solves that it changes."""
        task, path, (_, stored, columns) = self._task, self._file.path, own
        rows, outside = designs_in(task.space, columns), np.zeros(len(stored), bool)
        if known := [i for i, item in enumerate(stored) if item.solve.origin == KNOWN]:
            theirs = {name: [column[i] for i in known] for name, column in columns.items()}
            rows[known], outside[known] = placed(task, theirs)
        revised = revise(reviser, stored, columns, rows, path) if reviser else []
        designs, rescored = rejudge(task, stored, rows, outside, path, progress)
        rescored = list({item.id: item for item in revised + rescored}.values())
        self._facts["rescored"] = bool(rescored)
        return rows, designs, rescored

    def store(self, solves: Sequence[tuple[Ticket, Solve]], asked: int | None) -> None:
        if len(self._run.study["limits"]) != len(self._task.goal.limits):
            self._run.study = self._study()  # a first solve has shown more limits
            self._file.update_run(self._run)
        rows: list[tuple[dict[str, Any], StoredSolve]] = []
        serials = self._table.serial([ticket.number for ticket, _ in solves]).tolist()
        for (ticket, solve), serial in zip(solves, serials, strict=True):
            item = StoredSolve(self._count + len(rows) + 1, self._run, ticket.number, asked, solve)
            item.serial = serial
            rows.append((as_stored(self._task.space, ticket.design), item))
        lost = self._file.append(rows)
        self._count += len(rows)
        self._failed |= {item.serial: item.id for _, item in rows if item.solve.status != "ok"}
        for kind in lost:
            warnings.warn(
                f"the journal keeps only the printed form of an output of type {kind}. To store "
                "it whole, return numbers, text or arrays, or lists and dicts of them",
                stacklevel=1,
            )

    def conclude(self, outcome: dict[str, Any], spoilt: Sequence[int]) -> str:
        """Store how the run ended, and strike out the solves with these numbers as an outage.

        Returns what its message should add.
        """
        table = self._table
        if not self.outcome:
            self._run.outcome = outcome
            ids = filter(None, map(self._failed.get, table.serial(spoilt).tolist()))
            self._file.strike(ids, OUTAGE, "", self._run)
        if outcome["success"] or not table.nfev == self._found >= self._task.budget:
            return ""
        aside = (
            f", and {table.set_aside} of them don't fit today's study, as when its bounds differ"
        ) * bool(table.set_aside)
        remedy = " emopt.forget returns the budget of failed solves." * bool(table.nfail)
        return (
            f" Nothing was solved this time: all {self._found} solves are from the journal "
            f"{self._file.path}{aside}. Raise max_evals, or use another journal.{remedy}"
        )

    def _is_over(self, run: StoredRun) -> bool:
        """Whether that run has answered today's question."""
        outcome = run.outcome or {}
        if not ("message" in outcome and outcome["ending"] in _FINAL) or self._facts["rescored"]:
            return False
        same = is_same(self._study(), run.study, (*GOAL, *STOPS, "assume", "files"))
        return same and self._task.budget <= run.max_evals

    def _choice_in(self, runs: Sequence[StoredRun], stored: Sequence[StoredSolve]) -> Floats | None:
        """What the latest finished robust run chose, if every solve is judged as it was then."""
        for run in reversed(runs if self._task.tolerances and not self._facts["rescored"] else []):
            if run.outcome and (chosen := run.outcome.get("design")):
                # Version 1 doesn't say whether a later run changed the objective.
                found = any(s.solve.fun == run.outcome["robust"]["nominal"] for s in stored)
                if found and is_same(self._study(), run.study, GOAL):
                    return designs_in(self._task.space, {k: [v] for k, v in chosen.items()})[0]
            if run.outcome or run.study.get("rescored"):
                break
        return None

    def _begin(
        self, open_study: Callable[[Task], Study], adopted: Sequence[StoredSolve], designs: Designs
    ) -> Study:
        live = sorted((item for item in adopted if not item.struck), key=lambda item: item.serial)
        earlier = (Earlier(designs[s.id], s.solve, s.serial, self._is_foreign(s)) for s in live)
        self._spent = sum(not item.solve.is_free for item in live)
        return begin(open_study, self._task, earlier, len(adopted), _last_serial(adopted))

    def _is_foreign(self, item: StoredSolve) -> bool:
        return item.solve.origin == KNOWN or item.run.id not in self._same_runs

    def _horizon(self, budget: int) -> int | None:
        """A new search lays its schedules over the solves that are left to it."""
        return max(1, budget - self._spent) if self._spent else None

    def _replay(
        self, study: Study, stored: Sequence[StoredSolve], designs: Designs, progress: bool | None
    ) -> bool:
        """Ask and tell as the runs did. False if the search goes another way."""
        table, run = study.table, None
        if table.serial([stored[0].number])[0] != stored[0].serial:
            return False
        if any(designs[item.id] is None for item in stored):
            return False
        for item in with_progress(stored, "replaying the journal", progress):
            if item.run is not run:
                run = item.run
                study.set_stops(run.max_evals, None, self._horizon(run.max_evals))
            overlap, design = item.asked is not None, designs[item.id]
            assert design is not None
            if item.solve.origin == REPEAT and table.ledger.issued == item.number:
                study.retest(design)
            while table.ledger.issued < (item.asked or item.number + 1):
                if not study.take(True, overlap):
                    return False
            ticket = table.out.get(item.number)
            if not ticket or item.number in study.held or ticket.design.tolist() != design.tolist():
                return False
            study.give(item.number, item.solve, overlap)
            if self._is_foreign(item):
                study.renew_patience()
        # Under a smaller budget, the designs that were out may no longer be affordable.
        return table.charged <= self._task.budget or not table.out

    def _study(self) -> dict[str, Any]:
        return describe(self._task) | self._facts


def _last_serial(solves: Sequence[StoredSolve]) -> int:
    return max((item.serial for item in solves if item.struck != OUTAGE), default=0)


def _strike_first_failures(own: Contents) -> list[int]:
    """If a study was stopped because its first solves all failed, they cost no budget."""
    ending = own.runs and own.runs[-1].outcome and own.runs[-1].outcome["ending"]
    if ending != "failures":
        return []
    failed = [item for item in own.solves if not (item.struck or item.solve.origin == KNOWN)]
    for item in failed:
        item.struck = OUTAGE
    return [item.id for item in failed]
