"""Units as solvers spell them.

Only SI prefixes are converted. Other units, such as inches and degrees, are known so that they can
be told from a remark, and from each other.
"""

import re
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

_LONGEST = 40  # characters
_PREFIXES = {
    spelling: exponent
    for exponent, spellings in {
        0: [""],
        -15: ["f", "femto"],
        -12: ["p", "pico"],
        -9: ["n", "nano"],
        -6: ["u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}", "micro"],
        -3: ["m", "milli"],
        -2: ["c", "centi"],
        3: ["k", "K", "kilo"],
        6: ["M", "meg", "mega"],
        9: ["G", "giga"],
    }.items()
    for spelling in spellings
}
# Each unit's symbol and its other spellings. Those of over two letters may have any letter case.
_WITH_PREFIX = """
    m meter metre; g gram; s sec second; A amp ampere; K kel kelvin; Hz HZ hertz; N newton;
    Pa pascal; J joule; W watt; C coulomb; V volt; F farad; S sie siemens mho; Wb weber; T tesla;
    ohm \N{GREEK CAPITAL LETTER OMEGA} \N{OHM SIGN}; H henry henries; rad radian; G gauss;
    Oe oersted; At; var; eV; rpm; bar; L liter litre
"""
_WITHOUT_PREFIX = """
    % percent; dB DB; dBi; dBm; dBW; dBc; deg ° degr degree; degC °C cel; degF °F; min minute;
    h hour; in inch inches; mil; ft foot feet; lb; lbf; oz; ozf; kgf; psi; hp; ppm
"""
_JOINED = {"Nm": "N*m", "Vs": "V*s", "VA": "V*A", "Wh": "W*h", "Ah": "A*h", "Am": "A*m"}
_REWRITTEN = {
    r"(?i)[_ ]per[_ ]": "/",
    r"(?i)(?<=newton|ampere)(?=met)|(?<=ohm)(?=m)": "*",  # as in Ansys's NewtonMeter
    rf"({'|'.join(_JOINED)})\b": lambda match: _JOINED[match[0]],
    r"\*\*": "^",
    "²": "^2",
    "³": "^3",
}
_FACTOR = re.compile(r"([^\W\d_]++|%|°[CF]?)(?:\^?(-?\d))?")
_TIMES = re.compile(r"\s*[*·⋅.]\s*|[\s_]+|-(?!\d)")


class _Unit(NamedTuple):
    exponent: int  # of ten
    powers: frozenset[tuple[str, int]]  # of symbols


def _symbols(table: str) -> dict[str, str]:
    return {name: names.split()[0] for names in table.split(";") for name in names.split()}


_PREFIXED, _PLAIN = _symbols(_WITH_PREFIX), _symbols(_WITHOUT_PREFIX)


def is_known(text: str) -> bool:
    return _parsed(text) is not None


@lru_cache(maxsize=1024)
def shift(unit: str, target: str) -> int | None:
    """The power of ten that takes a value from `unit` to `target`; None if there is none."""
    ours, theirs = _parsed(unit), _parsed(target)
    if ours and theirs:
        return ours.exponent - theirs.exponent if ours.powers == theirs.powers else None
    if unit == target:
        return 0
    if ours or theirs or not (unit and target):
        return None
    stems = dict(_without_prefix(target))  # an unknown unit may have a prefix too
    shifts = (exponent - stems[stem] for stem, exponent in _without_prefix(unit) if stem in stems)
    return next(shifts, None)


def shifted(value: Any, exponent: int) -> Any:
    """Dividing gives 900 mN as exactly 0.9 N, which multiplying by 0.001 need not."""
    return value * 10.0**exponent if exponent >= 0 else value / 10.0**-exponent


def conflict(one: str, other: str) -> bool:
    """Whether these are surely two units. Two unknown words may be remarks."""
    exponent = shift(one, other)
    return is_known(one) or is_known(other) if exponent is None else exponent != 0


@lru_cache(maxsize=1024)
def _parsed(text: str) -> _Unit | None:
    if len(text) > _LONGEST:
        return None
    for old, new in _REWRITTEN.items():
        text = re.sub(old, new, text)  # type: ignore[call-overload]
    exponent, powers = 0, Counter[str]()
    for depth, product in enumerate(text.split("/")):
        if product == "1" and text != "1" and not depth:
            continue
        for part in _TIMES.split(product.strip().removeprefix("(").removesuffix(")")):
            match = _FACTOR.fullmatch(part)
            if not match or not (factor := _factor(match[1])):
                return None
            power = int(match[2] or 1) * (-1 if depth else 1)
            exponent += factor[1] * power
            powers[factor[0]] += power
    return _Unit(exponent, frozenset(powers.items()))


def _factor(word: str) -> tuple[str, int] | None:
    if word == "THz":  # no other unit takes tera, which would be mistaken for tesla
        return "Hz", 12
    if symbol := _symbol(word, _PLAIN):
        return symbol, 0
    found = ((_symbol(stem, _PREFIXED), exponent) for stem, exponent in _without_prefix(word))
    return next(((symbol, exponent) for symbol, exponent in found if symbol), None)


def _symbol(word: str, table: dict[str, str]) -> str | None:
    names = (name for name in (word.lower(), word.lower().removesuffix("s")) if len(name) > 2)
    return table.get(word) or next(filter(None, map(table.get, names)), None)


def _without_prefix(word: str) -> list[tuple[str, int]]:
    return [
        (word[len(prefix) :], exponent)
        for prefix, exponent in _PREFIXES.items()
        if (word.lower() if prefix[1:] else word).startswith(prefix) and word != prefix
    ]
