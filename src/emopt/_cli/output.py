"""Prints results, for people and for scripts."""

import io
import json
import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from emopt._record.export import as_lists
from emopt._record.plain import as_data

if TYPE_CHECKING:
    from emopt._api.result import Result
    from emopt._record.history import History

_FIELDS = [
    "success",
    "status",
    "message",
    "method",
    "fun",
    "stderr",
    "x",
    "params",
    "outputs",
    "feasible",
    "maxcv",
    "nfev",
    "nfail",
    "nit",
]


def print_any_text() -> None:
    """Files and pipes get UTF-8, where Windows would give them a code page that lacks Greek.

    A terminal keeps its encoding, and shows an escape for a character that it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or stream.encoding.lower().startswith("utf")
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Without a place in emopt's code, which means nothing to the user of a command."""
    print(f"emopt: warning: {message}", file=sys.stderr)


def print_result(result: "Result", as_json: bool) -> int:
    """Returns the exit status."""
    if as_json:
        more = {
            "margins": [m._asdict() | {"place": m.place} for m in result.margins],
            "robust": result.robust and asdict(result.robust),
            "objectives": objectives_of(result),
            "front": None if result.front is None else _members(result.front),
        }
        print_json({name: result[name] for name in _FIELDS} | more)
    else:
        print(result)
    return 0 if result.success else 1


def objectives_of(result: "Result") -> list[dict[str, Any]]:
    """In the order of `fun`."""
    return [{"name": aim.name, "maximize": aim.sign < 0} for aim in result.history._statement.aims]


def _members(front: "History") -> list[dict[str, Any]]:
    columns, space, funs = front._columns, front._statement.space, front.fun
    return [
        {
            "solve": columns.number[i],
            "fun": funs[i],
            "params": space.params(columns.designs[i]),
            "outputs": {name: column[i] for name, column in columns.outputs.items()},
            **{name: column[i] for name, column in columns.extra.items()},
        }
        for i in range(len(front))
    ]


def print_json(value: Any) -> None:
    print(json.dumps(_strict(as_lists(as_data(value))), indent=2, default=str))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
