"""What to read after a solve: its outputs, and the words that mean it failed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from emopt._external import arguments, arrays, table, touchstone
from emopt._external.json_paths import from_json
from emopt._external.keys import from_lines
from emopt._external.patterns import from_pattern
from emopt._external.reading import Reading, Request
from emopt._external.text import UNDECODED, Source, UnreadableError, line_at
from emopt._support import checks, units
from emopt._support.checks import shown

_FORMS = {
    "key": ("key",),
    "json": ("json",),
    "pattern": ("pattern",),
    "table": ("row", "column", "separator"),
    "touchstone": ("touchstone",),
}
_COMMON = ("all", "unit", "decimal", "encoding")
_KEYS = ("file", *(key for keys in _FORMS.values() for key in keys), *_COMMON)
_BINARY = (".npy", ".npz")

Reader = Callable[[Source, Request], Reading]


@dataclass(frozen=True)
class Output:
    file: str | None  # None for the last program's standard output
    encoding: str
    reader: Reader
    request: Request
    is_ascii: bool  # whether all that it looks for is

    def read(self, source: Source) -> Reading:
        if str(self.file).lower().endswith(_BINARY):
            return self.reader(source, self.request)
        if not (text := source.text).strip():
            raise UnreadableError("it is empty")
        try:
            return self.reader(source, self.request)
        except UnreadableError as error:
            in_the_way = not self.is_ascii or UNDECODED in str(error).partition("Known:")[0]
            if not (in_the_way and UNDECODED in text):
                raise
            raise UnreadableError(
                f"{error}. Line {line_at(text, text.index(UNDECODED))} is not {self.encoding}; "
                'give the encoding, such as encoding = "cp1252"'
            ) from None

    def unit_of(self, value: Any, written: str | None) -> str | None:
        """The unit that a study watches. A bare number has none if it is 0, or `unit` is given."""
        if written:
            return self.request.unit or written
        return None if self.request.unit or not np.any(value) else written

    def revised(self, value: Any, unit: str | None) -> Any:
        """A value that was read earlier, in the unit that is asked for now."""
        if not (unit and self.request.unit):
            return value
        if (exponent := units.shift(unit, self.request.unit)) is None:
            raise UnreadableError(f"it is in {unit!r}, which can't become {self.request.unit!r}")
        return units.shifted(value, exponent)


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
    file, encoding = _source(name, given)
    request = Request(
        _one_of(f"{name}.decimal", given.get("decimal", "."), (".", ",")),
        arguments.text(f"{name}.unit", given["unit"]).strip() if "unit" in given else None,
        checks.flag(f"{name}.all", given.get("all", "touchstone" in given)),
    )
    choose = _array_reader if str(file).lower().endswith(_BINARY) else _text_reader
    reader = choose(name, output, given, request)
    return Output(file, encoding, reader, request, str(reader.keywords).isascii())


def _text_reader(
    name: str, output: str, given: Mapping[str, Any], request: Request
) -> "partial[Reading]":
    forms = [form for form, keys in _FORMS.items() if given.keys() & keys]
    if len(forms) > 1:
        raise ValueError(
            f"{name} must have just one of key, json, pattern, touchstone, or row and column; "
            f"got {', '.join(given)}"
        )
    is_json = str(given.get("file")).lower().endswith(".json")
    match forms[0] if forms else "json" if is_json else "key":
        case "key":
            return partial(from_lines, key=arguments.text(f"{name}.key", given.get("key", output)))
        case "json":
            return partial(from_json, path=_json_path(f"{name}.json", given.get("json", [output])))
        case "pattern":
            pattern = _with_one_group(f"{name}.pattern", given["pattern"])
            return partial(from_pattern, pattern=pattern)
        case "touchstone":
            if "file" not in given or not request.all:
                raise ValueError(
                    f'{name} must have a file, such as "filter.s2p", and is always the whole '
                    f"curve; got {shown(given)}"
                )
            ports = touchstone.read_ports(f"{name}.touchstone", given["touchstone"])
            return partial(touchstone.from_touchstone, ports=ports)
    separators = (*table.SEPARATORS, None)
    return partial(
        table.from_table,
        row=_row(f"{name}.row", given["row"], request) if "row" in given else None,
        column=_place(f"{name}.column", given.get("column", output)),
        separator=_one_of(f"{name}.separator", given.get("separator"), separators),
    )


def _array_reader(
    name: str, output: str, given: Mapping[str, Any], request: Request
) -> "partial[Reading]":
    is_archive = str(given["file"]).lower().endswith(".npz")
    arguments.table(name, given, ("file", *["key"] * is_archive, "row", "column", "all", "unit"))
    row, column = (
        _place(f"{name}.{k}", given[k]) if k in given else None for k in ("row", "column")
    )
    if isinstance(row, str):
        raise TypeError(f"{name}.row must be a number in a NumPy file; got {shown(row)}")
    key = arguments.text(f"{name}.key", given.get("key", output)) if is_archive else None
    return partial(arrays.from_numpy, key=key, row=row, column=column)


def _row(name: str, given: Any, request: Request) -> int | float | str:
    """A float that can't be a count is the value of a first cell, as text is."""
    if isinstance(given, float) and not (given.is_integer() and given):
        return repr(checks.number(name, given))
    row = _place(name, given)
    if request.all and not isinstance(row, str):
        raise ValueError(
            f"{name} can't be a count with all = true, which reads a whole column. Leave it out, "
            f'or give the rows\' first cell as text, as in "{given}"; got {shown(given)}'
        )
    return given if isinstance(given, float) else row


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
