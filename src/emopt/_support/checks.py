"""Argument checks. Each error names the argument, what is allowed and what arrived."""

import difflib
import math
import numbers
import os
import reprlib
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80
shown = _short.repr

# What other optimizers call our arguments, where the nearest spelling would mislead
_OTHER_SPELLINGS = dict.fromkeys(
    ["maxiter", "max_iter", "maxfev", "maxfun", "n_trials"], "max_evals"
)


def is_number(value: object) -> bool:
    return isinstance(value, float | int | numbers.Real) and not isinstance(value, bool)


def integer(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """Whole floats pass, so that a budget can be written as 1e5."""
    if is_number(value) and least <= value <= most and abs(value) < 2**62 and value == int(value):
        return int(value)
    raise _refusal(f"{name} must be an integer", value, least, most)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if is_number(value) and least <= value <= most and abs(value) <= sys.float_info.max:
        return float(value)
    raise _refusal(f"{name} must be a finite number", value, least, most)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be a number above 0; got {shown(value)}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {shown(value)}")
    return bool(value)


def function(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be callable; got {shown(value)}")


def no_journal(name: str, path: str | os.PathLike[str]) -> None:
    """For a file that is about to be replaced."""
    if os.path.isfile(path):
        with open(path, "rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise ValueError(f"{name} must not be a journal, which would be lost; got {path}")


def unknown(kind: str, name: object, known: Iterable[object]) -> str:
    """The message for a name that is not among `known`, with the nearest that is."""
    names = {str(item).lower(): item for item in known}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    if (ours := _OTHER_SPELLINGS.get(str(name))) in names:
        nearest = [ours]
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(str(item) for item in list(names.values())[:40]) or "none"
    return f"unknown {kind} {shown(name)}.{hint} Known: {listed}"


def seed_from(rng: Any, seed: Any) -> int | None:
    """One integer for either of SciPy's two arguments. A generator is advanced."""
    if rng is not None and seed is not None:
        raise TypeError("give rng or seed, not both: they are the same argument")
    name, value = ("seed", seed) if rng is None else ("rng", rng)
    if value is None:
        return None
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    try:
        source = value if isinstance(value, np.random.RandomState) else np.random.default_rng(value)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{name} must be an integer of at least 0, a SeedSequence or a NumPy generator; "
            f"got {shown(value)}"
        ) from None
    return int.from_bytes(source.bytes(16), "little")


def _refusal(wanted: str, value: Any, least: float, most: float) -> Exception:
    if most < math.inf:
        wanted += f" from {least:g} to {most:g}"
    elif least > -math.inf:
        wanted += f" of at least {least:g}"
    return (ValueError if is_number(value) else TypeError)(f"{wanted}; got {shown(value)}")
