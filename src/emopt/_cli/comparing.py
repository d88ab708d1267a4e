"""`emopt compare`."""

import argparse
import importlib
import sys
from pathlib import Path
from typing import Any

from emopt._cli import flags
from emopt._cli.output import print_json
from emopt._compare import compare
from emopt.methods._base import Method
from emopt.methods._registry import resolve


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="run several methods over many seeds",
        epilog="PROBLEM may also be MODULE:FUNCTION, a function of your own, with --bounds.",
    )
    flags.add_problem_flags(parser).required = False  # see `_find_problem`
    parser.add_argument(
        "--methods",
        nargs="+",
        default=["mica", "ipso", "tabu"],
        metavar="METHOD",
        help="names, each with any options, as in: pso mica:n_countries=40,n_empires=4",
    )
    parser.add_argument("--seeds", type=int, default=30, metavar="N", help="runs (default: 30)")
    flags.add_goal_flags(parser, "a run succeeds at this objective or share of hypervolume")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="runs at once (default: all cores)"
    )
    parser.add_argument("--csv", metavar="FILE", help="write the table here too")
    parser.add_argument(
        "--bounds", metavar="JSON", help='of your function: [[0, 1], ...] or {"gap": [0, 1], ...}'
    )
    flags.add_formula_flags(parser, bare_maximize=True)
    parser.set_defaults(run=_compare)


def _compare(arguments: argparse.Namespace) -> int:
    if arguments.csv and not Path(arguments.csv).resolve().parent.is_dir():
        raise FileNotFoundError(f"--csv must be in a folder that exists; got {arguments.csv}")
    _find_problem(arguments)
    own = ":" in arguments.problem
    comparison = compare(
        _function(arguments.problem) if own else flags.problem_from(arguments),
        [method for text in arguments.methods for method in _methods(text)],
        bounds=arguments.bounds and flags.assignment(f"bounds={arguments.bounds}")[1],
        seeds=arguments.seeds,
        **flags.keywords_from(arguments),
    )
    if arguments.json:
        print_json(comparison.rows)
    else:
        print(comparison)
    if arguments.csv:
        comparison.to_csv(arguments.csv)
    return 0


def _find_problem(arguments: argparse.Namespace) -> None:
    """In `compare --maximize PROBLEM`, argparse takes the problem for a formula."""
    if arguments.problem is None:
        if not (arguments.maximize and isinstance(arguments.maximize[-1], str)):
            raise ValueError(
                "compare needs a PROBLEM: a name from `emopt list`, or MODULE:FUNCTION"
            )
        arguments.problem, arguments.maximize[-1] = arguments.maximize[-1], True


def _methods(text: str) -> list[Method]:
    names, _, options = text.partition(":")
    try:
        pairs = dict(flags.assignment(pair) for pair in options.split(",") if pair)
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"--methods: {error}") from None
    return [resolve(name, pairs) for name in names.split(",")]


def _function(text: str) -> Any:
    module, _, name = text.rpartition(":")
    path = Path(module.removesuffix(".py"))
    sys.path.insert(0, str(path.parent.resolve()))
    function = getattr(importlib.import_module(path.name), name, None)
    if function is None:
        raise ValueError(f"{module} has no function {name!r}")
    return function
