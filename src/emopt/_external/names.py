"""Finds a name among those that a solver wrote."""

import re
from collections.abc import Iterable
from itertools import islice

from emopt._external.text import UnreadableError
from emopt._support import checks

_UNIT = re.compile(r"( ?\[[^][]*\]| \([^()]*\))$")
_LONGEST_SYMBOL = 2  # B and b, or Rs and rs, are different quantities


def matches(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that are `wanted` itself, or else differ in spacing, unit or letter case alone."""
    names = list(names)
    for form in (str, _spaced, _folded):
        if found := [name for name in names if form(name) == form(wanted)]:
            return found
    return [name for name in names if _folded(_UNIT.sub("", _spaced(name))) == _folded(wanted)]


def find(kind: str, wanted: str, names: Iterable[str]) -> str:
    """The one name that matches."""
    names = list(names)
    found = matches(wanted, names)
    if not found:
        raise missing(kind, wanted, names)
    if len(found) > 1:
        raise UnreadableError(f"the {kind} {wanted!r} could be any of {checks.shown(found)}")
    return found[0]


def missing(kind: str, wanted: str, names: Iterable[str]) -> UnreadableError:
    sample = [name[:40] for name in islice(names, 1000)]
    return UnreadableError(checks.unknown(kind, wanted, sample))


def _spaced(name: str) -> str:
    return " ".join(name.split())


def _folded(name: str) -> str:
    name = _spaced(name)
    return name.casefold() if len(name) > _LONGEST_SYMBOL else name
