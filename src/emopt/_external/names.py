"""Finds a name among those that a solver wrote, and the unit that it wrote beside a name."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from emopt._external.text import UNDECODED, UnreadableError
from emopt._support import checks, units

_UNIT = re.compile(r"( ?\[[^][]*\]| \([^()]*\))$")
# The point of a sweep, as COMSOL and Ansys add it to a heading
_VARIATION = re.compile(r" (?:@ [^=]{1,80}=|- [^\s=]{1,80}=).*")
_BRACKETS = re.compile(r" ?\[([^][]*)\]| \(((?:[^()]|\([^()]*\))*)\)|(?<=\w{3})\(([^()]*)\)")
_LAST_WORD = re.compile(r"(?: / |, | in )(\S+)$")  # as in CST's "Frequency / GHz"
# Units with less around them: "F(mN)", "F/mN", "F_mN" and "F mN". "I(L1)" and "P_in" have none.
_TAIL = re.compile(r"(?<=\S)(?=\(([^()]+)\)$|[/_ ]([^()]+(?:\([^()]+\))?)$)")
_SUBSCRIPT = re.compile(r"m?in|[A-Z]\d")
_SCALE = re.compile(r"[x×*]? ?1(?:0\^|0\*\*|[Ee][+-]?\d|000\b)")
_LONGEST = 300  # characters of a name that are searched for its unit
_LONGEST_SYMBOL = 2  # B and b, or Rs and rs, are different quantities


def matches(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that are `wanted` itself, or else differ in spacing, letter case, unit or tail."""
    names = list(names)
    for form in (str, _spaced, _folded):
        if found := [name for name in names if form(name) == form(wanted)]:
            return found
    wanted = _folded(wanted)
    names = [name for name in names if name.lstrip()[:1].casefold()[:1] == wanted.casefold()[:1]]
    found = [name for name in names if _folded(_UNIT.sub("", _spaced(name))) == wanted]
    return found or [name for name in names if wanted in map(_folded, _stems(name))]


def find(kind: str, wanted: str, names: Iterable[str]) -> str:
    """The one name that matches."""
    names = list(names)
    return only(kind, wanted, matches(wanted, names), names)


def only(kind: str, wanted: str, found: list[str], names: Iterable[str]) -> str:
    if not found:
        raise missing(kind, wanted, names)
    if len(found) > 1:
        raise UnreadableError(f"the {kind} {wanted!r} could be any of {checks.shown(found)}")
    return found[0]


def missing(kind: str, wanted: str, names: Iterable[str]) -> UnreadableError:
    sample = [name[:40] for name in islice(names, 1000)]
    return UnreadableError(checks.unknown(kind, wanted, sample))


def unit_in(name: str) -> str:
    """A known unit in a name's brackets or at its end, or else brackets that may hold a unit."""
    name = _without_variation(name)
    inside = [(m[m.lastindex or 0].strip(), m.lastindex) for m in _BRACKETS.finditer(name)][::-1]
    for text in (*(text for text, _ in inside), name):
        last = _LAST_WORD.search(text)
        if text is not name and units.is_known(text):
            return text
        if last and units.is_known(last[1]):
            return last[1]
    apart = (text for text, kind in inside if kind != 3)
    unknown = (text for text in apart if _may_be_unit(text) or _ends_in_unit(text))
    tails = (match[1] or match[2] for match in _TAIL.finditer(name))
    known = (tail for tail in tails if units.is_known(tail) and not _SUBSCRIPT.fullmatch(tail))
    return next(unknown, "") or next(known, "")


def unit_after(rest: str) -> str:
    """The unit in what follows a number on its line: a known one, or else a word that is alone."""
    rest = re.split(r"[,;#!]|\S+\s*[=:]", rest[:_LONGEST], maxsplit=1)[0]
    words = rest.strip().rstrip(".").split()
    for count in (3, 2, 1):
        text = " ".join(words[:count])
        text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
        is_preposition = words[count - 1 : count] == ["in"] and words[count:]  # "5 kN in x"
        if units.is_known(text) and not (is_preposition or (words[0] == "in" and words[1:])):
            return text
    return text if len(words) == 1 and _may_be_unit(text) else ""


def unit_around(before: str, rest: str) -> str:
    """Of the unit in a number's name and that in what follows it, the more certain."""
    after = unit_after(rest)
    return after if units.is_known(after) else before or after


def _may_be_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"(?:[^\W\d]|{UNDECODED})[^\s=,]*", text))


def _ends_in_unit(text: str) -> bool:
    """As "10^-3 N" and "milli Nm" do, but not "phase A" or "at 50 Hz"."""
    scale = _SCALE.match(text)
    last = re.split(r"[\s*/]", text)[-1]
    return units.is_known(last) and bool(scale or (last[1:] and not re.search(r"[\d=]", text)))


def _without_variation(name: str) -> str:
    return _VARIATION.sub("", _spaced(name)[:_LONGEST])


def _stems(name: str) -> Iterator[str]:
    """A name without more and more of what solvers add to it, from the end."""
    name = _without_variation(name)
    yield name
    for match in reversed(list(_BRACKETS.finditer(name))):
        if match[3] is None or units.is_known(match[3]):  # the brackets of abs(B) are its own
            name = name[: match.start()] + name[match.end() :]
            yield name
    if (last := _LAST_WORD.search(name)) and units.is_known(last[1]):
        yield name[: last.start()]


def _spaced(name: str) -> str:
    return " ".join(name.split())


def _folded(name: str) -> str:
    name = _spaced(name)
    return name.casefold() if len(name) > _LONGEST_SYMBOL else name
