"""Finds a problem by its name."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from emopt._api.problem import Problem
from emopt._support import checks
from emopt.problems import (
    _control,
    _functions,
    _ladder,
    _peaks,
    _team22,
    _team35,
    _wheel_motor,
    pole_shoe,
)

BUILDERS: dict[str, Callable[..., Problem]] = {
    "wheel-motor": _wheel_motor.build,
    "wheel-motor-2": _wheel_motor.build_front,
    "team22": partial(_team22.build, False),
    "team22-8": partial(_team22.build, True),
    "team35": _team35.build,
    "team35-2": _team35.build_front,
    "lc-ladder": _ladder.build,
    "pole-shoe": pole_shoe.build,
    "five-peaks": _peaks.five_peaks,
    "gaussian-peaks": _peaks.random_peaks,
    "tuned-mass-damper": _control.tuned_mass_damper,
    "avr-fopid": _control.avr_fopid,
    **{name: partial(_functions.build, name) for name in _functions.FUNCTIONS},
}


def names() -> list[str]:
    """The names that `get` takes."""
    return list(BUILDERS)


def get(name: str, **settings: Any) -> Problem:
    """The problem of this name. docs/problems.md lists each one's settings."""
    if not isinstance(name, str) or name.lower() not in BUILDERS:
        raise ValueError(checks.unknown("problem", name, BUILDERS))
    build = BUILDERS[name.lower()]
    known = inspect.signature(build).parameters
    for setting in settings:
        if setting not in known:
            raise ValueError(checks.unknown(f"setting of {name}", setting, known))
    changed = {k: v for k, v in settings.items() if repr(v) != repr(known[k].default)}
    for setting in ("bounds", "dim"):  # a journal knows these from the variables
        changed.pop(setting, None)
    return replace(build(**settings), settings=changed)
