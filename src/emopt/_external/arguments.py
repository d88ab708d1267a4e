"""Checks of the plain data that describes a command."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from emopt._support import checks
from emopt._support.checks import shown


def text(name: str, value: Any) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string; got {shown(value)}")
    if not value.strip() or "\0" in value:
        raise ValueError(f"{name} must be a string with some text and no NUL; got {shown(value)}")
    return value


def listed(name: str, value: Any) -> list[Any]:
    """A list, for which its one item may stand."""
    if isinstance(value, str | os.PathLike | Mapping):
        return [value]
    if not isinstance(value, list | tuple):
        raise TypeError(f"{name} must be a list; got {shown(value)}")
    return list(value)


def table(name: str, value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        allowed = f" with keys among {', '.join(keys)}" if keys else ""
        raise TypeError(f"{name} must be a table of keys and values{allowed}; got {shown(value)}")
    for key in value:
        if keys is not None and key not in keys:
            raise ValueError(f"{name}: {checks.unknown('key', key, keys)}")
    return dict(value)


def inner_path(name: str, value: Any) -> str:
    """A path within a solve's folder, spelt so that it holds on every platform."""
    path = PureWindowsPath(text(name, value))
    if path.anchor or ".." in path.parts:
        raise ValueError(
            f"{name} must be a path inside the solve's own folder, which no other solve writes "
            f"to; got {shown(value)}"
        )
    return str(PurePosixPath(*path.parts))


def pattern(name: str, value: Any, flags: int = 0) -> re.Pattern[str]:
    try:
        return re.compile(text(name, value), flags | re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(
            f"{name} must be a regular expression; got {shown(value)}: {error}"
        ) from None


def encoding(name: str, value: Any) -> str:
    try:
        "a".encode(text(name, value))
    except LookupError:
        raise ValueError(f"{name} must be one such as 'cp1252'; got {shown(value)}") from None
    return str(value)
