"""Takes a number by a regular expression. Of several matches, the last one counts."""

import re
from collections import deque

from emopt._external import names
from emopt._external.numbers import MINUS
from emopt._external.reading import Reading, Request
from emopt._external.text import Source, UnreadableError
from emopt._support import units
from emopt._support.checks import shown

_NEAR = 60  # characters on each side of a number, in which its unit may stand
_LABEL = re.compile(r"[\[(]([^][()]+)[\])][ \t]*(?:[=:]|is)?[ \t]*\Z")  # as in "Force [mN] = "
# Signs that a pattern's group has cut into a number
_NUMBER_BEFORE = re.compile(rf"(?:[\d+{MINUS}-]|(?<![^\W\d]|\.)\.|\d\.?[EeDd])\Z")
_DIGITS_BEFORE = re.compile(r"\d[,']\Z")
_NUMBER_AFTER = re.compile(rf"\.?(?:\d|[EeDdQq][+{MINUS} -]?\d|[+-]\d{{3}}(?![\d.])|#)")
_DIGITS_AFTER = re.compile(r"[,']\d|[^\S\n\t]\d{3}(?!\d)")


def from_pattern(source: Source, request: Request, pattern: re.Pattern[str]) -> Reading:
    text = source.text
    found = deque(enumerate(pattern.finditer(text), 1), maxlen=None if request.all else 1)
    if not found:
        raise UnreadableError(f"the pattern {pattern.pattern!r} finds nothing")
    readings, line, position = [], 1, 0
    for _, match in found:
        if not (value := (match[1] or "").strip()):
            line += text.count("\n", position, match.start())
            raise UnreadableError(f"the pattern {pattern.pattern!r} finds nothing on line {line}")
        start = text.index(value, match.start(1))
        line, position = line + text.count("\n", position, start), start
        readings.append(_value(request, text, start, start + len(value), line))
    return request.joined(readings) if request.all else readings[0]._replace(matches=found[0][0])


def _value(request: Request, text: str, start: int, end: int, line: int) -> Reading:
    before, value = text[max(0, start - _NEAR) : start], text[start:end]
    after = text[end : end + _NEAR]
    label = _LABEL.search(before)
    unit = label[1] if label and units.is_known(label[1]) else ""
    reading = request.number(value, line, names.unit_around(unit, after.partition("\n")[0]))
    if _is_cut(before[-3:], value, after[:6]):
        raise UnreadableError(
            f"the pattern takes {value!r} out of what may be a longer number on line {line}: "
            f"{shown(before[-10:] + value + after[:10])}"
        )
    return reading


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
