"""Continues a study from its journal.

A journal holds solves, not the method's state. The search is run again from its seed with the
journal answering for the function, which rebuilds that state exactly. If it asks for anything but
the stored designs, the study or the platform has changed: a new search is then given all the solves
as known. Nothing needs to know what has changed.
"""

import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from emopt._record.journal.codec import dump, parse_all
from emopt._record.journal.designs import as_stored, asking_order, designs_in
from emopt._record.journal.file import ANALYSIS, JournalFile, StoredRun, StoredSolve
from emopt._record.solve import Solve, Ticket
from emopt._run.monitor import with_progress
from emopt._run.rejudge import Designs, rejudge
from emopt._run.revise import Reviser, revise, watch_over
from emopt._search.study import Study
from emopt._support import __version__
from emopt._support.types import Floats
from emopt._task.task import Task


class Resumption:
    def __init__(self, path: str | os.PathLike[str], task: Task, label: str) -> None:
        """`label` is the method with its options, or ANALYSIS."""
        self._file, self._task, self._label = JournalFile(path, write=True), task, label

    def close(self) -> None:
        self._file.close()

    def restore(
        self, open_study: Callable[[Task], Study], progress: bool | None, reviser: Reviser | None
    ) -> Study:
        """The study, in which the designs that were out when its run ended are out again."""
        contents, searches = self._file.read(), self._label != ANALYSIS
        runs, stored, columns = contents.part(analyses=not searches)
        if contents.runs:
            self._check_belongs((runs or contents.runs)[-1].study)
        if stored and not self._task.seed_was_given:
            self._task = replace(self._task, seed=stored[-1].run.seed)
        rows = designs_in(self._task.space, columns)
        revised = revise(reviser, stored, columns, rows, self._file.path) if reviser else []
        watch = watch_over(stored, rows, self._file.path)
        designs, rescored = rejudge(self._task, stored, rows, self._file.path, progress)
        rescored = list({item.id: item for item in revised + rescored}.values())
        self._rescored = bool(rescored)
        task = self._task = replace(self._task, earlier_choice=self._choice_in(runs, stored))

        adopted = stored[-1].run.adopted if stored and searches else len(stored)
        study = self._begin(open_study, stored[:adopted], designs)
        if not self._replay(study, stored[adopted:], designs, adopted, progress):
            adopted = len(stored)
            study = self._begin(open_study, stored, designs)
        study.table.watch = watch
        self._found, self._aside = len(stored), study.table.set_aside
        study.set_stops(task.budget, task.target, _horizon(task.budget, adopted))

        number = contents.runs[-1].id + 1 if contents.runs else 1
        self._run = StoredRun(number, time.time(), task.seed, task.budget, adopted, self._study())
        self._file.begin_run(self._run, rescored)
        return study

    def store(self, solves: Sequence[tuple[Ticket, Solve]], asked: int | None) -> None:
        if len(self._run.study["limits"]) != len(self._task.goal.limits):
            self._run.study = self._study()  # a first solve has shown more limits
            self._file.update_run(self._run)
        space = self._task.space
        rows = ((t.number, as_stored(space, t.design), solve) for t, solve in solves)
        for kind in self._file.append(self._run, asked, rows):
            warnings.warn(
                f"the journal keeps only the printed form of an output of type {kind}. To store "
                "it whole, return numbers, text or arrays, or lists and dicts of them",
                stacklevel=1,
            )

    def conclude(self, design: Floats | None, outcome: dict[str, Any]) -> str:
        """Store how the run ended. Returns what its message should add."""
        chosen = None if design is None else as_stored(self._task.space, design)
        nfev = outcome.pop("nfev")
        self._run.outcome = outcome | {"design": chosen}
        self._file.update_run(self._run)
        if outcome["success"] or not nfev == self._found >= self._task.budget:
            return ""
        aside = f", and {self._aside} of them don't fit today's study" * bool(self._aside)
        return (
            f" Nothing was solved this time: all {self._found} solves are from the journal "
            f"{self._file.path}{aside}. Raise max_evals, or use another journal."
        )

    def _choice_in(self, runs: Sequence[StoredRun], stored: Sequence[StoredSolve]) -> Floats | None:
        """What the latest finished robust run chose, if every solve is judged as it was then."""
        ours, space = parse_all([dump(self._study())])[0], self._task.space
        for run in reversed(runs if self._task.tolerances and not self._rescored else []):
            if run.outcome and (chosen := run.outcome["design"]):
                keys = "variables", "objective", "maximize", "limits", "tolerances"
                same = all(run.study.get(key) == ours.get(key) for key in (*keys, "objectives"))
                # Version 1 doesn't say whether a later run changed the objective.
                if same and any(s.solve.fun == run.outcome["robust"]["nominal"] for s in stored):
                    return designs_in(space, {k: [v] for k, v in chosen.items()})[0]
            if run.outcome or run.study.get("rescored"):
                break
        return None

    def _check_belongs(self, study: dict[str, Any]) -> None:
        theirs, ours = [v["name"] for v in study["variables"]], self._task.space.names
        problems = []
        if only := [name for name in theirs if name not in ours]:
            problems.append(f"only the journal has the variables {', '.join(only)}")
        if only := [name for name in ours if name not in theirs]:
            problems.append(f"only this run has the variables {', '.join(only)}")
        described = {v["name"]: v for v in self._task.space.describe()}
        for v in study["variables"]:
            if v.get("labels") == "position" and v != described.get(v["name"], v):
                problems.append(
                    f"the choices of {v['name']} have changed, and it knows them only by position "
                    "(give them different reprs)"
                )
        subject = self._task.subject
        if subject and study["problem"] not in (None, subject):
            problems.append(f"it solved {study['problem']}, not {subject}")
        if problems:
            raise ValueError(
                f"journal {self._file.path} belongs to another study: {'; '.join(problems)}. "
                "It was left untouched; give another file."
            )

    def _begin(
        self, open_study: Callable[[Task], Study], known: Sequence[StoredSolve], designs: Designs
    ) -> Study:
        # After other solves, the same seed would only propose their designs again.
        study = open_study(replace(self._task, seed=self._task.seed + (len(known) << 128)))
        for item in sorted(known, key=asking_order):
            if (design := designs[item.id]) is None:
                study.table.set_aside += 1
            else:
                study.tell(design, item.solve)
        return study

    def _replay(
        self,
        study: Study,
        stored: Sequence[StoredSolve],
        designs: Designs,
        adopted: int,
        progress: bool | None,
    ) -> bool:
        """Ask and tell as the runs did. False if the search goes another way."""
        table, run = study.table, None
        for item in with_progress(stored, "replaying the journal", progress):
            if item.run is not run:
                run = item.run
                study.set_stops(run.max_evals, None, _horizon(run.max_evals, adopted))
            overlap = item.asked is not None
            while table.ledger.issued < (item.asked or item.number + 1):
                if not study.take(True, overlap):
                    return False
            ticket, design = table.out.get(item.number), designs[item.id]
            if ticket is None or design is None or item.number in study.held:
                return False
            if ticket.design.tolist() != design.tolist():
                return False
            study.give(item.number, item.solve, overlap)
        # Under a smaller budget, the designs that were out may no longer be affordable.
        return table.ledger.issued + table.set_aside <= self._task.budget or not table.out

    def _study(self) -> dict[str, Any]:
        task, goal = self._task, self._task.goal
        return {
            "emopt": __version__,
            "problem": task.subject,
            "named": task.space.named,
            "variables": task.space.describe(),
            "objective": goal.name,
            "maximize": goal.sign < 0,
            **({"objectives": goal.aims} if goal.is_front else {}),
            "limits": [limit.describe() for limit in goal.limits],
            "rescored": self._rescored,
            "method": self._label,
            "tolerances": task.tolerances and task.tolerances.describe(),
        }


def _horizon(budget: int, adopted: int) -> int | None:
    """A new search lays its schedules over the solves that are left to it."""
    return max(1, budget - adopted) if adopted else None
