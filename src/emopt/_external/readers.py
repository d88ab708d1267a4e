"""Takes a number from `name = value` lines, from JSON, or by a regular expression.

Solvers print a value at every iteration, so where there are several, the last one counts.
"""

import json
import re
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from emopt._external import names
from emopt._external.numbers import MINUS, to_number
from emopt._external.table import COMMENT
from emopt._external.text import UnreadableError, line_at
from emopt._support.checks import shown

# A line may hold several pairs, as "a = 1, b = 2" or as "a=1 b=2".
_BARE_GAP = re.compile(r"([=:]\s*+[^\s=:]++(?<=\d))\s++(?=[^\W\d]\w*+\s*+[=:])")
_NEXT_PAIR = re.compile(r"[,;]\s*+(?=[^\W\d][^=:,;]{0,80}[=:])")
_PAIR = re.compile(r"([^=:]++)(?::?=|:)(.*)")
# What may follow a value: a unit or a remark, but no more digits, exponent or imaginary part
_VALUE = re.compile(
    rf"(\S+?)[,;]?(?:\s++(?![\d.,+*^{MINUS}-]|[EeDd] ?[+-]?\d|[x×·] ?10|[ij]\b|/ ?\d).*)?"
)
_DOCUMENT = re.compile(r'^[ \t]*+(?=\{|\[\s*+[][{"\d-])', re.MULTILINE)
# Signs that a pattern's group has cut into a number
_NUMBER_BEFORE = re.compile(rf"(?:[\d+{MINUS}-]|(?<![^\W\d]|\.)\.|\d\.?[EeDd])\Z")
_DIGITS_BEFORE = re.compile(r"\d[,']\Z")
_NUMBER_AFTER = re.compile(rf"\.?(?:\d|[EeDdQq][+{MINUS} -]?\d|[+-]\d{{3}}(?![\d.])|#)")
_DIGITS_AFTER = re.compile(r"[,']\d|[^\S\n\t]\d{3}(?!\d)")


def from_lines(text: str, decimal: str, key: str) -> float:
    values, trailing = {}, 0
    for number, line in enumerate(text.split("\n"), 1):
        if COMMENT.match(line):
            continue
        for part in _NEXT_PAIR.split(_BARE_GAP.sub(r"\1;", line)):
            if pair := _PAIR.match(part):
                values[pair[1].strip().strip("\"'")] = number, pair[2].strip()
                trailing = number if _has_pair(pair[2], key) else trailing
    if not values:
        raise UnreadableError(f'no line reads "{key} = value"')
    if trailing > max((values[name][0] for name in names.matches(key, values)), default=0):
        raise UnreadableError(
            f"{key} last stands on line {trailing}, after another name, and may be another "
            "quantity there; give a pattern"
        )
    number, rest = values[names.find("key", key, values)]
    value = _VALUE.fullmatch(rest)
    return to_number((value[1] if value else rest).strip("\"'"), decimal, number)


def _has_pair(rest: str, key: str) -> bool:
    """Whether what follows a line's first name gives `key` a value, as in "done: force = 5"."""
    heads = (head.split() for head in re.split("[=:]", rest)[:-1])
    count = len(key.split())
    # With a unit, the name is one word longer.
    return any(names.matches(key, [" ".join(w[-count:]), " ".join(w[-count - 1 :])]) for w in heads)


def from_json(text: str, decimal: str, path: Sequence[str]) -> float:
    value = _last_document(text)
    for step in path:
        if isinstance(value, dict):
            value = value[names.find("key", step, value)]
        elif isinstance(value, list) and re.fullmatch(r"-?\d{1,9}", step):
            if not -len(value) <= int(step) < len(value):
                raise UnreadableError(f"a list of {len(value)} items has no index {step}")
            value = value[int(step)]
        else:
            raise UnreadableError(f"{shown(value)} has no key {step!r}")
    if isinstance(value, bool):
        return float(value)
    if isinstance(value, float):
        return to_number(repr(value), ".")
    return to_number(value.strip() if isinstance(value, str) else json.dumps(value), decimal)


def from_pattern(text: str, decimal: str, pattern: re.Pattern[str]) -> float:
    found = deque(pattern.finditer(text), maxlen=1)
    if not found or not (value := (found[0][1] or "").strip()):
        raise UnreadableError(f"the pattern {pattern.pattern!r} finds nothing")
    start = text.index(value, found[0].start(1))
    end, line = start + len(value), line_at(text, start)
    number = to_number(value, decimal, line)
    if _is_cut(text[max(0, start - 3) : start], value, text[end : end + 6]):
        raise UnreadableError(
            f"the pattern takes {value!r} out of what may be a longer number on line {line}: "
            f"{shown(text[max(0, start - 10) : end + 10])}"
        )
    return number


def _is_cut(before: str, value: str, after: str) -> bool:
    if _NUMBER_BEFORE.search(before) or _NUMBER_AFTER.match(after):
        return True
    # Beside a number with a decimal point, a comma separates, unless it leaves a group of three.
    may_start_earlier = "." not in value or re.match(r"\d{3}\.", value)
    may_go_on = not re.search("[.,]", value)
    return bool(
        (may_start_earlier and _DIGITS_BEFORE.search(before))
        or (may_go_on and _DIGITS_AFTER.match(after))
    )


def _last_document(text: str) -> Any:
    """Documents begin lines, so that a banner above them and JSON Lines are both read."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=float)
    document, end = None, 0
    while start := _DOCUMENT.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.end())
        except json.JSONDecodeError as error:
            line = text.split("\n")[error.lineno - 1].strip()
            raise UnreadableError(f"it is not valid JSON: {error}, in {shown(line)}") from None
        except RecursionError:
            raise UnreadableError("its JSON is nested too deeply") from None
    if document is None:
        raise UnreadableError("no line begins a JSON object or list")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise UnreadableError(f"a JSON object has the key {shown(key)} more than once")
    return members
