"""`emopt run`."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from emopt._api.arguments import Sides
from emopt._api.known import known_rows
from emopt._api.minimize import optimize, read_call
from emopt._api.prior import with_prior
from emopt._api.result import Result
from emopt._cli import flags
from emopt._cli.checking import print_check
from emopt._cli.output import print_result, print_warning
from emopt._external import Command
from emopt._run.known import admit
from emopt._study_file.study import StudyFile, read_study
from emopt._task.task import Task

MOST_FAILURES_SHOWN = 5


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("run", help="optimize with external programs, from a study file")
    parser.add_argument("study", metavar="STUDY.toml", type=Path, help="flags override its keys")
    parser.add_argument(
        "--check", action="store_true", help="validate, solve one design and show what was read"
    )
    flags.add_formula_flags(parser)
    flags.add_run_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    study = read_study(arguments.study, keep=arguments.check)
    flagged = flags.keywords_from(arguments)
    objective, sense = study.sought.overridden(flagged)
    keywords = _merged(study.keywords, flagged | {"objective": objective})
    method = keywords.pop("method", "auto")
    if arguments.check:
        task = read_call(study.bounds, method, keywords, sense)[0]
        return _check(study, task, sense, keywords, arguments.json)
    result = _optimize(study, method, sense, keywords)
    _list_failures(result)
    return print_result(result, arguments.json)


def _optimize(
    study: StudyFile, method: str, sense: bool | Sides, keywords: dict[str, Any]
) -> Result:
    try:
        return optimize(study.command, study.bounds, method, keywords, maximize=sense)
    except FileNotFoundError as error:
        # A missing program is the study's mistake, so the worker's traceback would only hide it.
        raise FileNotFoundError(str(error)) from None


def _merged(written: dict[str, Any], flagged: dict[str, Any]) -> dict[str, Any]:
    written = dict(written)
    if "method" in flagged and flagged["method"].lower() != str(written.get("method")).lower():
        written.pop("options", None)  # they are another method's
    tables = {
        key: written[key] | flagged[key]
        for key in flags.TABLES.values()
        if key in written and key in flagged
    }
    return written | flagged | tables


def _check(
    study: StudyFile, task: Task, sense: bool | Sides, keywords: dict[str, Any], as_json: bool
) -> int:
    """Solve `x0`, or else the middle of the box, moved inside the rules. No journal is written."""
    space = task.space
    command = study.command._over(space)
    names, journal = list(command._output_names), keywords["journal"]
    with_prior(task, keywords.get("prior"), journal, names, command._revised)
    known = _count_known(command, task, keywords.get("known"))
    middle = space.from_unit(task.rules.repair(np.full(space.dim, 0.5)))
    params = space.params(task.x0[0] if task.x0 else middle)
    once = {key: keywords.get(key) for key in ("objective", "constraints", "timeout")}
    once |= {"x0": params, "max_evals": 1, "progress": False}
    # Any method would do, since it never gets to propose a design.
    result = _optimize(study, "pso", sense, once)
    return print_check(study.command, params, result, known, as_json)


def _count_known(command: Command, task: Task, given: Any) -> dict[str, int] | None:
    """How many known solves there are, and how many a run would take. It warns of the others."""
    if given is None:
        return None
    rows = known_rows(given, task, list(command._output_names))
    used, notes = admit(task, rows, command._revised)
    for note in notes:
        print_warning(note)
    return {"read": len(rows), "used": len(used)}


def _list_failures(result: Result) -> None:
    history = result.history
    failed = np.flatnonzero(history["status"] != "ok").tolist()
    for index in failed[:MOST_FAILURES_SHOWN]:
        print("solve {solve} failed: {cause}".format_map(history[index]), file=sys.stderr)
    if (more := len(failed) - MOST_FAILURES_SHOWN) > 0:
        print(f"{more} more failed; `emopt export` lists every cause", file=sys.stderr)
