"""Numbers as solvers print them. A text is a number as a whole, or not at all."""

import math
import re

from emopt._external.text import UnreadableError
from emopt._support.checks import shown

MINUS = "\N{MINUS SIGN}"

# Fortran writes D or Q for E, and drops the letter to make room for a three-digit exponent.
_NUMBER = re.compile(
    r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:[EDQ]([+-]?\d++))?|([+-]?\d*+\.\d++)([+-]\d{3})",
    re.IGNORECASE,
)
_NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|1[.,]#\w+)", re.IGNORECASE)
_OVERFLOW = re.compile(r"\*+")
_DIGITS = re.compile(rf"[+{MINUS}-]?[.,]?\d[\d\s.,;:|/'*+{MINUS}EDQ-]*", re.IGNORECASE)


def to_number(text: str, decimal: str, line: int | None = None) -> float:
    value = _value(text, decimal)
    if value is not None and math.isfinite(value):
        return value
    other = "," if decimal == "." else "."
    if _OVERFLOW.fullmatch(text):
        problem = "is a value that overflowed its field"
    elif value is not None or _NOT_FINITE.fullmatch(text):
        problem = "is not finite"
    elif _value(text, other) is not None:
        problem = f'has a "{other}"; if that is its decimal mark, give decimal = "{other}"'
    elif _value(re.sub(rf"[\s'{other}]", "", text), decimal) is not None:
        problem = "has grouped digits, or is several numbers"
    else:
        problem = "is not a number"
    place = f" on line {line}" if line else ""
    raise UnreadableError(f"{shown(text)}{place} {problem}")


def stands_for_number(text: str) -> bool:
    """True for a number with either decimal mark, and for what a solver prints in its place."""
    return bool(
        _value(text.replace(",", "."), ".") is not None
        or _OVERFLOW.fullmatch(text)
        or _NOT_FINITE.fullmatch(text)
    )


def looks_numeric(text: str) -> bool:
    """True also for numbers that have run together, and for dates and times."""
    return stands_for_number(text) or bool(_DIGITS.fullmatch(text))


def _value(text: str, decimal: str) -> float | None:
    if decimal != "." and "." in text:
        return None
    match = _NUMBER.fullmatch(text.replace(decimal, ".").replace(MINUS, "-"))
    return match and float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
