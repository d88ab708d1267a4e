"""Numbers as solvers print them. A text is a number as a whole, or not at all."""

import cmath
import math
import re
from collections.abc import Sequence

import numpy as np

from emopt._external.text import UNDECODED, UnreadableError
from emopt._support import units
from emopt._support.checks import shown
from emopt._support.types import Array

MINUS = "\N{MINUS SIGN}"

# Fortran writes D or Q for E, and drops the letter to make room for a three-digit exponent.
_NUMBER = re.compile(
    r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:[EDQ]([+-]?\d++))?|([+-]?\d*+\.\d++)([+-]\d{3})",
    re.IGNORECASE,
)
_UNSIGNED = rf"(?:\d++[.,]?+\d*+|[.,]\d++)(?:[EeDdQq][+{MINUS}-]?\d++)?"  # with either mark
_REAL = rf"[+{MINUS}-]?{_UNSIGNED}"
_POINTED = r"[+-]?\d*+\.\d++(?:[EeDd][+-]?\d++)?"
_SCIENTIFIC = r"[+-]?\d\.\d++[Ee][+-]\d++"
_PART = r"[+-]?[\d.]++(?:[Ee][+-]?\d++)?"

_SUM = re.compile(rf"(\()?(?:({_REAL})(?=[+{MINUS}-]))?({_REAL})[ij](?(1)\))")  # COMSOL, Python
_POLAR = re.compile(rf"\(({_PART})(dB)?,({_PART})[°{UNDECODED}]\)")  # LTspice
_PAIR = re.compile(rf"\(({_POINTED}), ?({_POINTED})\)|({_SCIENTIFIC}),({_SCIENTIFIC})")
_WITH_UNIT = re.compile(rf"({_REAL}(?:[+-]{_UNSIGNED}[ij])?+) ?(\S.*)")

_NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|inf(inity)?|1[.,]#\w+)", re.IGNORECASE)
_OVERFLOW = re.compile(r"\*+")
_DIGITS = rf"[+{MINUS}-]?[.,]?\d[\d\s.,;:|/'*+{MINUS}EDQedq-]*+"
_STAND_INS = (
    rf"{_REAL}|[+{MINUS}-]?\d*+[.,]\d++[+{MINUS}-]\d{{3}}|{_SUM.pattern}|{_POLAR.pattern}"
    rf"|\({_POINTED}, ?{_POINTED}\)|{_OVERFLOW.pattern}|(?i:{_NOT_FINITE.pattern})"
)
# A number with either decimal mark, or what a solver prints in its place
stands_for_number = re.compile(_STAND_INS).fullmatch
# Also numbers that have run together, and dates and times
looks_numeric = re.compile(f"{_DIGITS}|{_STAND_INS}").fullmatch


def to_number(text: str, decimal: str, line: int | None = None) -> float | complex:
    value: float | complex | None = _real(text, decimal)
    if value is None:
        value = _complex(text, decimal)
    if value is not None and cmath.isfinite(value):
        return value
    other = "," if decimal == "." else "."
    if _OVERFLOW.fullmatch(text):
        problem = "is a value that overflowed its field"
    elif value is not None or _NOT_FINITE.fullmatch(text):
        problem = "is not finite"
    elif _real(text, other) is not None or _complex(text, other) is not None:
        problem = f'has a "{other}"; if that is its decimal mark, give decimal = "{other}"'
    elif _real(re.sub(rf"[\s'{other}]", "", text), decimal) is not None:
        problem = "has grouped digits, or is several numbers"
    else:
        problem = "is not a number"
    place = f" on line {line}" if line else ""
    raise UnreadableError(f"{shown(text)}{place} {problem}")


def plain_numbers(texts: Sequence[str], decimal: str) -> Array | None:
    """Many numbers at once; None if any needs `to_number`, to read it or to refuse it."""
    joined = "\n".join(texts)
    if re.search(rf"[^0-9{decimal}EeDdij+\n \t-]", joined):
        return None
    joined = joined.translate(str.maketrans(",Ddi", ".eej"))
    kind = complex if "j" in joined else float
    if kind is complex and re.search(r"j(?<![\d.]j)", joined):  # Python takes a bare j for 1j
        return None
    try:
        values = np.fromiter(map(kind, joined.split("\n")), kind, len(texts))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def split_unit(text: str) -> tuple[str, str]:
    """A number and its known unit, as in "12.5mN"; else the text as it is, and ""."""
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match and units.is_known(match[2]) else (text, "")


def _real(text: str, decimal: str) -> float | None:
    if decimal != "." and "." in text:
        return None
    match = _NUMBER.fullmatch(text.replace(decimal, ".").replace(MINUS, "-"))
    return match and float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")


def _complex(text: str, decimal: str) -> complex | None:
    if match := _SUM.fullmatch(text):
        parts = [match[2] or "0", match[3]]
    elif match := _POLAR.fullmatch(text):
        parts = [match[1], match[3]]
    elif match := _PAIR.fullmatch(text):
        parts = list(filter(None, match.groups()))
    else:
        return None
    first, second = (_real(part, decimal) for part in parts)
    if first is None or second is None:
        return None
    if match.re is not _POLAR:
        return complex(first, second)
    try:
        return cmath.rect(10 ** (first / 20) if match[2] else first, math.radians(second))
    except (OverflowError, ValueError):
        return complex(math.inf)
