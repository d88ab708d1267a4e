"""How a journal describes a study, and whether today's is the same one."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from emopt._record.journal.codec import dump, parse_all
from emopt._record.journal.rows import StoredSolve
from emopt._support import __version__
from emopt._task.task import Task
from emopt._task.variables import Range

# The keys that say what is sought, and those that say when the search for it ends
GOAL = "variables", "objective", "maximize", "objectives", "limits", "tolerances"
STOPS = "method", "target", "patience", "noisy"


def describe(task: Task) -> dict[str, Any]:
    goal = task.goal
    stops = {"target": task.target, "patience": task.patience, "noisy": task.noisy or None}
    return {
        "emopt": __version__,
        "problem": task.subject,
        "named": task.space.named,
        "variables": task.space.describe(),
        "objective": goal.name,
        "maximize": goal.sign < 0,
        **({"objectives": goal.aims} if goal.is_front else {}),
        "limits": [limit.describe() for limit in goal.limits],
        "tolerances": task.tolerances and task.tolerances.describe(),
        **({"folder": goal.folder} if goal.folder else {}),
        **{key: value for key, value in stops.items() if value is not None},
    }


def is_same(ours: dict[str, Any], stored: dict[str, Any], keys: Sequence[str]) -> bool:
    ours = parse_all([dump(ours)])[0]
    return all(stored.get(key) == ours.get(key) for key in keys)


def check_belongs(task: Task, study: dict[str, Any], path: Path) -> None:
    theirs, ours = [v["name"] for v in study["variables"]], task.space.names
    problems, remedies = [], []
    if only := [name for name in theirs if name not in ours]:
        problems.append(f"only the journal has the variables {', '.join(only)}")
        remedies.append("To hold a variable at one value, give it equal bounds.")
    if only := [name for name in ours if name not in theirs and name not in task.assume]:
        problems.append(f"only this run has the variables {', '.join(only)}")
        example = ", ".join(f"{name!r}: ..." for name in only)
        remedies.append(f"If its solves all had the same value, give assume={{{example}}}.")
    described = {v["name"]: v for v in task.space.describe()}
    for v in study["variables"]:
        if v.get("labels") == "position" and v != described.get(v["name"], v):
            problems.append(
                f"the choices of {v['name']} have changed, and it knows them only by position "
                "(give them different reprs)"
            )
    if task.subject and study["problem"] not in (None, task.subject):
        problems.append(f"it solved {study['problem']}, not {task.subject}")
    if problems:
        raise ValueError(
            f"journal {path} belongs to another study: {'; '.join(problems)}. "
            f"It was left untouched; give another file. {' '.join(remedies)}".strip()
        )


def changed_files(digests: Mapping[str, str], solves: Sequence[StoredSolve], path: Path) -> str:
    """A warning, if any of these solves was made with another version of a solver's file."""
    names: dict[str, None] = {}
    count, studies = 0, {item.run.id: item.run.study for item in solves}
    for run, made in Counter(item.run.id for item in solves).items():
        then = studies[run].get("files", {})
        if changed := [name for name in then if digests.get(name, then[name]) != then[name]]:
            names |= dict.fromkeys(changed)
            count += made
    return bool(count) * (
        f"{', '.join(names)} changed after {count} of the journal's solves were made, and their "
        "outputs are still believed. If they no longer hold, give a new journal, with "
        f"prior={str(path)!r}."
    )


def assumed_outside(task: Task, solves: Sequence[StoredSolve]) -> Iterator[str]:
    """A warning for each value of `assume` that makes some of these solves useless."""
    for variable in task.space.variables:
        name, value = variable.name, task.assume.get(variable.name)
        if isinstance(variable, Range) and value is not None and variable.number(value) is None:
            lacking = (all(v["name"] != name for v in s.run.study["variables"]) for s in solves)
            if count := sum(lacking):
                yield (
                    f"assume gives {name} = {value:g}, but its range is {variable}. So {count} "
                    "stored solves count toward the budget, and are not used."
                )
