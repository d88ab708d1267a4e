"""Flags that several commands share. Each is a keyword of `minimize`, with dashes."""

import argparse
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emopt.problems import Problem


def assignment(text: str) -> tuple[str, Any]:
    """NAME=VALUE, with the value read as JSON or a number if it is one."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE; got {text!r}")
    words = {"true": True, "false": False, "none": None}
    if value.lower() in words:
        return name, words[value.lower()]
    for read in (json.loads, float):
        try:
            return name, read(value)
        except ValueError:
            pass
    return name, value


def count(text: str) -> float:
    """A number that may be written as 1e5. The function that gets it checks that it is whole."""
    value = float(text)
    return int(value) if value.is_integer() else value


def add_pairs(parser: argparse.ArgumentParser, flag: str, metavar: str, help: str) -> None:
    parser.add_argument(
        flag, type=assignment, action="append", metavar=metavar, help=f"{help}; may be repeated"
    )


def add_problem_flags(parser: argparse.ArgumentParser) -> argparse.Action:
    """Returns the argument PROBLEM."""
    problem = parser.add_argument("problem", metavar="PROBLEM", help="a name from `emopt list`")
    add_pairs(parser, "--setting", "NAME=VALUE", "a setting of the problem, such as shift=20")
    parser.add_argument("--dim", type=int, help="short for --setting dim=DIM")
    return problem


def problem_from(arguments: argparse.Namespace) -> "Problem":
    from emopt import problems

    if arguments.problem.lower().endswith(".toml"):
        raise ValueError(
            f"PROBLEM must be built in; for a study, use `emopt run {arguments.problem}`"
        )
    settings = dict(arguments.setting or ())
    if arguments.dim is not None:
        settings["dim"] = arguments.dim
    return problems.get(arguments.problem, **settings)


def add_journal(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("journal", metavar="JOURNAL", help="the file that keeps a study's solves")


def journal_from(arguments: argparse.Namespace) -> Path:
    path = Path(arguments.journal)
    if path.suffix.lower() == ".toml":
        raise ValueError(
            f"JOURNAL must be a journal; got the study file {path}. Unless it names another, its "
            f"journal is {path.with_suffix('.db')}"
        )
    return path


def add_formula_flags(parser: argparse.ArgumentParser, bare_maximize: bool = False) -> None:
    """With `bare_maximize`, that flag may also stand without a formula, and then means true."""
    parser.add_argument("--objective", metavar="FORMULA", help="in place of the problem's own")
    side: dict[str, Any] = {"action": "append", "metavar": "FORMULA"}
    several = "an objective, also as NAME=FORMULA; give several for a front"
    parser.add_argument("--minimize", help=several, **side)
    if bare_maximize:
        side |= {"nargs": "?", "const": True}
        several += ". Without a formula, the one objective is maximized"
    parser.add_argument("--maximize", help=several, **side)
    parser.add_argument(
        "--constraint",
        dest="constraints",
        action="append",
        metavar="TEXT",
        help='as in "max(loss) <= 2", in place of the problem\'s own; may be repeated',
    )


def add_goal_flags(parser: argparse.ArgumentParser, target_help: str) -> None:
    parser.add_argument("--max-evals", type=count, metavar="N", help="the budget, in solves")
    parser.add_argument("--target", type=float, help=target_help)
    add_pairs(parser, "--tolerance", "NAME=SIGMA", "a variable's standard deviation as built")
    parser.add_argument("--min-yield", type=float, metavar="P", help="such as 0.99")
    parser.add_argument("--progress", action=argparse.BooleanOptionalAction, help="show a bar")
    parser.add_argument("--json", action="store_true", help="print the result for scripts")


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", help="a name from `emopt list` (default: auto)")
    add_pairs(parser, "--option", "NAME=VALUE", "an option of the method")
    add_goal_flags(parser, "stop at a feasible design this good")
    parser.add_argument("--max-time", type=float, metavar="SECONDS", help="start no solve later")
    parser.add_argument("--seed", "--rng", type=int, help="makes the run repeatable")
    parser.add_argument("--workers", type=int, metavar="N", help="solves at once; -1 for all cores")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for one solve")
    parser.add_argument("--retries", type=int, metavar="N", help="further tries of a failed solve")
    parser.add_argument("--max-failures", type=int, metavar="N", help="failures in a row")
    parser.add_argument("--journal", metavar="FILE", help="keep every solve here, and continue it")
    parser.add_argument(
        "--known",
        action="append",
        metavar="FILE",
        help="solves from a table or a journal; may be repeated",
    )
    add_pairs(parser, "--assume", "NAME=VALUE", "what earlier solves had for a new variable")
    parser.add_argument(
        "--prior", metavar="FILE", help="the journal of a related study, as a guide"
    )
    parser.add_argument("--patience", type=int, metavar="N", help="solves without improvement")
    for flag, help in {
        "--noisy": "the same design gives different outputs",
        "--asynchronous": "give a free worker its next design at once",
        "--history": "keep every solve in memory",
        "--cache": "solve no design twice",
    }.items():
        parser.add_argument(flag, action=argparse.BooleanOptionalAction, help=help)


TABLES = {"option": "options", "tolerance": "tolerances", "assume": "assume"}  # flags' keywords
_SIDES = ["minimize", "maximize"]
_KEYWORDS = [
    "method",
    "objective",
    "constraints",
    "max_evals",
    "target",
    "min_yield",
    "progress",
    "max_time",
    "patience",
    "noisy",
    "seed",
    "workers",
    "timeout",
    "retries",
    "max_failures",
    "journal",
    "known",
    "prior",
    "asynchronous",
    "history",
    "cache",
]


def keywords_from(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords whose flags were given."""
    given = vars(arguments)
    keywords = {name: given[name] for name in _KEYWORDS if given.get(name) is not None}
    for flag, keyword in TABLES.items():
        if given.get(flag):
            keywords[keyword] = dict(given[flag])
    return keywords | {name: _side(name, given[name]) for name in _SIDES if given.get(name)}


def _side(flag: str, texts: list[Any]) -> bool | dict[str, str]:
    """The objectives of --minimize or of --maximize, by name."""
    if all(text is True for text in texts):
        return True
    side = {}
    for text in texts:
        if text is True or not text.strip():
            raise ValueError(f"each --{flag} needs a formula; one has none")
        named = re.fullmatch(r"\s*(\w+)\s*=(?!=)(.+)", text, re.DOTALL)
        name, formula = map(str.strip, named.groups() if named else (text, text))
        if name in side:
            raise ValueError(f"the objectives must have different names; got --{flag} {name} twice")
        side[name] = formula
    return side
