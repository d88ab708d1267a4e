"""Turns a study file into the arguments of `minimize` or `pareto`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emopt._api.arguments import Sides
from emopt._api.sought import Sought
from emopt._external import Command, arguments
from emopt._study_file.document import read_document
from emopt._support import checks
from emopt._support.checks import shown
from emopt._task.goal import Goal
from emopt._task.objectives import named_objectives, several_objectives
from emopt._task.space import Space
from emopt._task.variables import Choice, Integer, Real

# These go to `minimize` as they are, and it checks them.
_KEYWORDS = (
    "method",
    "options",
    "x0",
    "max_evals",
    "max_time",
    "target",
    "patience",
    "noisy",
    "seed",
    "workers",
    "asynchronous",
    "timeout",
    "retries",
    "max_failures",
    "cache",
    "tolerances",
    "min_yield",
    "assume",
)
_TABLES = ("variables", "command", "outputs")
_SIDES = ("minimize", "maximize")
_KEYS = (*_SIDES, "constraints", "journal", "known", "prior", "define", *_TABLES, *_KEYWORDS)
_COMMAND_KEYS = ("run", "files", "templates", "stdin", "fail_on", "folder", "keep")
_RANGE_KEYS = ("lo", "hi", "step", "log")


@dataclass(frozen=True)
class StudyFile:
    command: Command
    bounds: dict[str, Any]
    sought: Sought
    keywords: dict[str, Any]  # of `minimize`, with the method and without the objective


def read_study(path: Path, *, keep: bool = False) -> StudyFile:
    """`keep` keeps the folders of successful solves, whatever the file says."""
    try:
        return _study(read_document(path), path, keep)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _study(document: dict[str, Any], path: Path, keep: bool) -> StudyFile:
    _check_layout(document)
    bounds = {name: _variable(name, item) for name, item in document["variables"].items()}
    space, outputs, define = Space(bounds), document["outputs"], document.get("define")

    settings = {"folder": f"{path.stem}-solves", "keep": False} | document["command"]
    settings["keep"] = checks.flag("keep", settings["keep"]) or keep
    command = Command(
        settings.pop("run", None), outputs, define=define, base=path.parent, **settings
    )
    command._over(space)._check_variables(space.names)

    sides = Sides(*(_side(key, document.get(key, [])) for key in _SIDES))
    journal = arguments.text("journal", document.get("journal", f"{path.stem}.db"))
    limits = arguments.listed("constraints", document.get("constraints", []))
    keywords: dict[str, Any] = {key: document[key] for key in _KEYWORDS if key in document} | {
        "constraints": [arguments.text("a constraint", item) for item in limits],
        "journal": path.parent / journal,
    }
    if tables := arguments.listed("known", document.get("known", [])):
        keywords["known"] = [path.parent / arguments.text("known", item) for item in tables]
    if "prior" in document:
        keywords["prior"] = path.parent / arguments.text("prior", document["prior"])
    _check_formulas(sides, keywords["constraints"], space, command._output_names)
    return StudyFile(command, bounds, Sought.of(None, *sides), keywords)


def _check_layout(document: Mapping[str, Any]) -> None:
    if "objective" in document:
        raise ValueError('in place of objective, write minimize = "..." or maximize = "..."')
    arguments.table("at the top", document, _KEYS)
    sides = [key for key in _SIDES if isinstance(document.get(key), dict)]
    for name in (*_TABLES, *sides, "define", "options", "tolerances", "assume"):
        for key, value in arguments.table(name, document.get(name, {})).items():
            # TOML gives a key to the table above it, however many blank lines lie between.
            if key in _KEYS and not _may_belong(name, value):
                raise ValueError(f"{key} stands under [{name}]; move it above the first table")
    for name in _TABLES:
        if not document.get(name):
            raise ValueError(f"a study needs a [{name}] table with something in it")
    arguments.table("command", document["command"], _COMMAND_KEYS)
    if all(document.get(key) in (None, [], {}) for key in _SIDES):
        raise ValueError('a study needs minimize = "..." or maximize = "...", or both')


def _side(key: str, given: Any) -> list[str] | dict[str, str]:
    if isinstance(given, dict):
        return {name: arguments.text(f"{key}.{name}", text).strip() for name, text in given.items()}
    if not isinstance(given, str | list):
        raise TypeError(
            f'{key} must be a formula such as "loss", a list of formulas, or a table of named '
            f"formulas; got {shown(given)}"
        )
    return [arguments.text(key, text).strip() for text in arguments.listed(key, given)]


def _may_belong(table: str, value: Any) -> bool:
    """A variable or an output may well be called `target`."""
    if table == "variables" and isinstance(value, list):
        return all(map(checks.is_number, value))
    return table in ("options", "tolerances") or isinstance(value, dict)


def _variable(variable: str, given: Any) -> Real | Integer | Choice:
    name = f"variables.{variable}"
    if isinstance(given, list) and len(given) == 2:
        return Real(*given)
    if isinstance(given, dict):
        keys = set(arguments.table(name, given, (*_RANGE_KEYS, "integer", "choices", "when")))
        keys, when = keys - {"when"}, given.get("when")
        if keys == {"choices"}:
            return Choice(_choices(f"{name}.choices", given["choices"]), when=when)
        whole = checks.flag(f"{name}.integer", given.get("integer", False))
        keys.discard("integer")
        if {"lo", "hi"} <= keys <= ({"lo", "hi"} if whole else set(_RANGE_KEYS)):
            return (Integer if whole else Real)(**{key: given[key] for key in keys}, when=when)
    raise ValueError(
        f"{name} must be [lo, hi], a table of lo and hi (with integer, or with step or log), or "
        f"a table of choices; got {shown(given)}"
    )


def _choices(name: str, given: Any) -> list[Any]:
    if not isinstance(given, list) or not all(
        isinstance(item, str) or checks.is_number(item) for item in given
    ):
        raise TypeError(f"{name} must be a list of numbers or strings; got {shown(given)}")
    return given


def _check_formulas(sides: Sides, limits: list[str], space: Space, outputs: Any) -> None:
    """Each objective alone, so that a message can name its key; and then all with the limits."""
    objectives = named_objectives(*sides)
    parts = [(_SIDES[aim.sign < 0], [(aim, text)], list[str]()) for aim, text in objectives]
    together = several_objectives(*sides) if objectives[1:] else objectives
    for key, sought, constraints in (*parts, ("constraints", together, limits)):
        try:
            Goal(space, sought, constraints).program_for(outputs)
        except ValueError as error:
            words = str(error).removeprefix("objective: ").removeprefix("constraints: ")
            words = words.replace("unknown output", "unknown name") if constraints else words
            raise ValueError(f"{key}: {words}") from None
