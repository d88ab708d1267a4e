"""Takes a number from the lines that give it a name, such as `name = value`.

Solvers print a value at every iteration, so where there are several, the last one counts.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from emopt._external import names
from emopt._external.numbers import MINUS, split_unit, stands_for_number
from emopt._external.reading import Reading, Request
from emopt._external.text import COMMENT, Source, UnreadableError

# A line may hold several pairs, as "a = 1, b = 2" or as "a=1 b=2".
_BARE_GAP = re.compile(r"([=:]\s*+[^\s=:]++(?<=\d))\s++(?=[^\W\d]\w*+\s*+[=:])")
_NEXT_PAIR = re.compile(r"[,;]\s*+(?=[^\W\d][^=:,;]{0,80}[=:])")
_PAIR = re.compile(r"([^=:]++)(?::?=|:)(.*)")
# What may follow a value: a unit or a remark, but no more digits, exponent or imaginary part
_VALUE = re.compile(
    rf"(\S+?)[,;]?(?:\s++(?![\d.,+*^{MINUS}-]|[EeDd] ?[+-]?\d|[x×·] ?10|[ij]\b|/ ?\d).*)?"
)
# LTspice puts a measurement's formula between its name and its value.
_MEASUREMENT = re.compile(
    r"\s*+(\w++): (?![+-]?[\d.]++[^*/])(?=[^\s=]*[(*/+-])[^\s=]++=(\S++)(?: (FROM|at|AT) (\S+).*)?"
)
_SECOND_PERCENTAGE = re.compile(r"(?<=%)\([\d.]+%\)$")  # LTspice's, over all harmonics

Places = dict[str, list[tuple[int, str]]]  # for each name: its lines, and what follows it there


def from_lines(source: Source, request: Request, key: str) -> Reading:
    numbered = enumerate(source.text.split("\n"), 1)
    lines = [(number, line) for number, line in numbered if not COMMENT.match(line)]
    places = _pairs(lines, key, request.all)
    if not names.matches(key, places):
        places |= _bare_pairs(lines, key)
    if not places:
        raise UnreadableError(f'no line reads "{key} = value"')
    name = names.find("key", key, places)
    unit = names.unit_in(name)
    if request.all:
        return request.joined([_value(request, *place, unit) for place in places[name]])
    return _value(request, *places[name][-1], unit)._replace(matches=len(places[name]))


def _pairs(lines: list[tuple[int, str]], key: str, every: bool) -> Places:
    places: Places = defaultdict(list)
    trailing = 0
    for number, line in lines:
        whole = _MEASUREMENT.fullmatch(line.rstrip())
        for part in [line] if whole else _NEXT_PAIR.split(_BARE_GAP.sub(r"\1;", line)):
            if pair := _PAIR.match(part):
                rest = part if whole else pair[2]
                places[pair[1].strip().strip("\"'")].append((number, rest.strip()))
                trailing = number if _has_pair(pair[2], key) else trailing
    own = [number for name in names.matches(key, places) for number, _ in places[name]]
    if trailing > max(own, default=0) or (every and trailing and trailing not in own):
        raise UnreadableError(
            f"{key} last stands on line {trailing}, after another name, and may be another "
            "quantity there; give a pattern"
        )
    return places


def _has_pair(rest: str, key: str) -> bool:
    """Whether what follows a line's first name gives `key` a value, as in "done: force = 5"."""
    heads = (head.split() for head in re.split("[=:]", rest)[:-1])
    count = len(key.split())
    # With a unit, the name is one word longer.
    return any(names.matches(key, [" ".join(w[-count:]), " ".join(w[-count - 1 :])]) for w in heads)


def _bare_pairs(lines: list[tuple[int, str]], key: str) -> Places:
    """Lines with no sign between name and value, as FEMAG and Dakota write them."""
    places: Places = defaultdict(list)
    line_by_order, word = {}, key.split()[0].casefold()
    for number, line in lines:
        for name_first, name, rest in _halves(line.strip()) if word in line.casefold() else ():
            if names.matches(key, [name]):
                places[name].append((number, rest))
                line_by_order[name_first] = number
    if len(line_by_order) > 1:
        raise UnreadableError(
            f"{key} stands before a number on line {line_by_order[True]} and after one on line "
            f"{line_by_order[False]}; give a pattern"
        )
    return places


def _halves(line: str) -> Iterator[tuple[bool, str, str]]:
    """The ways to take a line as a name and a value, and whether the name is first."""
    first, *name = line.split(maxsplit=1)
    if name and stands_for_number(first):
        yield False, name[0], first
    for count in (1, 2):  # with a unit, the value is one word longer
        head, *rest = line.rsplit(maxsplit=count)
        if len(rest) < count or not stands_for_number(split_unit(rest[0])[0]):
            continue
        # After one space, a whole number may be part of a title, as in "Coil 2".
        apart = not rest[0].isdigit() or not line.startswith(f"{head} {rest[0]}")
        if apart and (count == 1 or names.unit_after(rest[1])):
            yield True, head, " ".join(rest)


def _value(request: Request, line: int, rest: str, unit: str) -> Reading:
    if measurement := _MEASUREMENT.fullmatch(rest):
        name, rest, word, place = measurement.groups()
        if word == "AT":
            raise UnreadableError(
                f"{name} on line {line} could be the level {rest}, or the place {place} where that "
                "is reached; give a pattern"
            )
    rest = _SECOND_PERCENTAGE.sub("", rest)
    if value := _VALUE.fullmatch(rest):
        rest, unit = value[1], names.unit_around(unit, rest[value.end(1) :])
    return request.number(rest.strip("\"'"), line, unit)
