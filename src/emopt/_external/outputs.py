"""What to read after a solve: its outputs, and the words that mean it failed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from emopt._external import arguments, readers, table
from emopt._external.text import UNDECODED, UnreadableError, line_at
from emopt._support import checks
from emopt._support.checks import shown

_FORMS = {
    "key": ("key",),
    "json": ("json",),
    "pattern": ("pattern",),
    "table": ("row", "column", "separator"),
}
_KEYS = ("file", *(key for keys in _FORMS.values() for key in keys), "decimal", "encoding")


@dataclass(frozen=True)
class Output:
    file: str | None  # None for the last program's standard output
    encoding: str
    reader: Callable[[str], float]

    def read(self, text: str) -> float:
        if not text.strip():
            raise UnreadableError("it is empty")
        try:
            return self.reader(text)
        except UnreadableError as error:
            if UNDECODED not in text:
                raise
            raise UnreadableError(
                f"{error}. Line {line_at(text, text.index(UNDECODED))} is not {self.encoding}; "
                'give the encoding, such as encoding = "cp1252"'
            ) from None


@dataclass(frozen=True)
class Alarm:
    """Words that fail a solve, whatever its exit code."""

    file: str | None  # None for all that the programs print
    encoding: str
    pattern: re.Pattern[str]

    def line_in(self, text: str) -> str | None:
        if match := self.pattern.search(text):
            start = text.rfind("\n", 0, match.start()) + 1
            return text[start:].partition("\n")[0].strip()
        return None


def read_outputs(given: Any) -> dict[str, Output]:
    if not isinstance(given, Mapping):
        given = {arguments.text("outputs", name): {} for name in arguments.listed("outputs", given)}
    if not given:
        raise ValueError("outputs must name at least one output; got none")
    return {arguments.text("outputs", name): _output(name, item) for name, item in given.items()}


def read_alarms(given: Any) -> list[Alarm]:
    alarms = []
    for index, item in enumerate(arguments.listed("fail_on", given)):
        name = f"fail_on[{index}]"
        item = {"pattern": item} if isinstance(item, str) else item
        item = arguments.table(name, item, ("pattern", "file", "encoding"))
        pattern = arguments.pattern(f"{name}.pattern", item.get("pattern"), re.IGNORECASE)
        alarms.append(Alarm(*_source(name, item), pattern))
    return alarms


def _source(name: str, given: Mapping[str, Any]) -> tuple[str | None, str]:
    file = arguments.inner_path(f"{name}.file", given["file"]) if "file" in given else None
    return file, arguments.encoding(f"{name}.encoding", given.get("encoding", "utf-8"))


def _output(output: str, given: Any) -> Output:
    name = f"outputs.{output}"
    given = arguments.table(name, given, _KEYS)
    forms = [form for form, keys in _FORMS.items() if given.keys() & keys]
    if len(forms) > 1:
        raise ValueError(
            f"{name} must have just one of key, json, pattern, or row and column; "
            f"got {', '.join(given)}"
        )
    decimal = _one_of(f"{name}.decimal", given.get("decimal", "."), (".", ","))
    is_json = str(given.get("file")).lower().endswith(".json")
    reader: Callable[..., float]
    match forms[0] if forms else "json" if is_json else "key":
        case "key":
            key = arguments.text(f"{name}.key", given.get("key", output))
            reader = partial(readers.from_lines, key=key)
        case "json":
            path = _json_path(f"{name}.json", given.get("json", [output]))
            reader = partial(readers.from_json, path=path)
        case "pattern":
            pattern = _with_one_group(f"{name}.pattern", given["pattern"])
            reader = partial(readers.from_pattern, pattern=pattern)
        case _:
            reader = partial(
                table.from_table,
                row=_place(f"{name}.row", given.get("row", -1)),
                column=_place(f"{name}.column", given.get("column", output)),
                separator=_one_of(
                    f"{name}.separator", given.get("separator"), (*table.SEPARATORS, None)
                ),
            )
    return Output(*_source(name, given), partial(reader, decimal=decimal))


def _one_of(name: str, value: Any, allowed: tuple[str | None, ...]) -> Any:
    if value not in allowed:
        choices = ", ".join(repr(item) for item in allowed if item)
        raise ValueError(f"{name} must be one of {choices}; got {shown(value)}")
    return value


def _json_path(name: str, given: Any) -> list[str]:
    steps = given.split(".") if isinstance(given, str) else arguments.listed(name, given)
    if not steps or not all(isinstance(step, str | int) and step != "" for step in steps):
        raise ValueError(
            f'{name} must be keys and indices, as "coils.0.loss" or as a list; got {shown(given)}'
        )
    return [str(step) for step in steps]


def _with_one_group(name: str, given: Any) -> re.Pattern[str]:
    pattern = arguments.pattern(name, given)
    if pattern.groups != 1:
        raise ValueError(
            f"{name} must have one group around the value, as in 'Force: (\\S+)'; "
            f"got {pattern.groups} in {shown(given)}"
        )
    return pattern


def _place(name: str, given: Any) -> int | str:
    if isinstance(given, str):
        return arguments.text(name, given)
    if not checks.is_number(given) or not checks.integer(name, given):
        raise ValueError(
            f"{name} must be a name, or count from 1, or from -1 at the end; got {shown(given)}"
        )
    return int(given)
