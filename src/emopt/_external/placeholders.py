"""`@name@` in templates and arguments.

Braces, dollars and per cent signs all mean something in Gmsh, GetDP, APDL, Lua or MATLAB. A name
between two at signs means nothing in any of them.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from emopt._external.text import encoding_of, read_bytes
from emopt._support.checks import shown

_NAME = r"[^\W\d]\w*+(?:\[\d+\])?"
_PLACEHOLDER = re.compile(rf"@(@{_NAME}@)@|@({_NAME})@")  # doubled signs stand for single ones


def names_in(text: str) -> list[str]:
    return [match[2] for match in _PLACEHOLDER.finditer(text) if match[2]]


def fill(text: str, design: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: match[1] or design[match[2]], text)


def as_text(values: Mapping[str, Any]) -> dict[str, str]:
    """Each value as it is written out. A float's `str` is the shortest text that gives it back."""
    return {name: str(value) for name, value in values.items()}


def by_name(x: Any, named: Mapping[str, Any], whole: Iterable[str]) -> dict[str, Any]:
    """A design, however it was passed."""
    values = dict(named)
    if x is not None:
        if np.ndim(x) != 1:
            raise TypeError(f"a Command takes one design, as a sequence or by name; got {shown(x)}")
        values |= {f"x[{i}]": value for i, value in enumerate(x)}
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            raise TypeError(f"a Command is not vectorized; got an array for {name}")
    values |= {name: int(values[name]) for name in whole}
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}


class Template:
    """A file that is copied with its placeholders filled in, and every other byte as it was."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self.mode = path.stat().st_mode  # a script stays executable
        self._name, self._encoding = path.name, encoding_of(data)
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "surrogatepass"
        self._text = data.decode(self._encoding, self._errors)
        self._in_code_page = bool(re.search("[\udc80-\udcff]", self._text))
        self.names = list(dict.fromkeys(names_in(self._text)))

    def filled(self, design: Mapping[str, str]) -> bytes:
        for name in self.names:
            if self._in_code_page and not design[name].isascii():
                raise ValueError(
                    f"{self._name} is in an unknown code page, so {name} = {design[name]!r} can't "
                    "be written into it; save it as UTF-8"
                )
        return fill(self._text, design).encode(self._encoding, self._errors)
