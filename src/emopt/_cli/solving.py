"""`emopt solve`."""

import argparse
from typing import Any

from emopt._cli import flags
from emopt._cli.output import print_result


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("solve", help="optimize a built-in problem")
    flags.add_problem_flags(parser)
    flags.add_formula_flags(parser)
    flags.add_run_flags(parser)
    parser.set_defaults(run=_solve)


def _solve(arguments: argparse.Namespace) -> int:
    result = flags.problem_from(arguments).solve(**flags.keywords_from(arguments))
    return print_result(result, arguments.json)
