"""`emopt list`."""

import argparse
from typing import Any

from emopt import problems
from emopt._api.arguments import Sides
from emopt._cli.output import print_json
from emopt._support import display
from emopt._task.objectives import named_objectives
from emopt.methods._registry import METHODS


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="show the methods and the built-in problems")
    parser.add_argument("--json", action="store_true", help="print the lists for scripts")
    parser.set_defaults(run=_list)


def _list(arguments: argparse.Namespace) -> int:
    methods = {name: (kind.__doc__ or "").splitlines()[0] for name, kind in METHODS.items()}
    summaries = {name: _summary(name) for name in problems.names()}
    if arguments.json:
        print_json({"methods": methods, "problems": summaries})
    else:
        grids = {"method": methods, "problem": summaries}
        print(
            display.plain([display.TextTable([k, ""], list(v.items())) for k, v in grids.items()])
        )
    return 0


def _summary(name: str) -> str:
    try:
        problem = problems.get(name)
    except ImportError as error:
        return f"Not available: {error}"
    sense = problem._sought.sense
    several = f", {len(named_objectives(*sense))} objectives" if isinstance(sense, Sides) else ""
    return f"{problem.summary} ({len(problem.bounds)} variables{several})"
