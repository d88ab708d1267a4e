"""Finds a method by its name."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from emopt._support import checks
from emopt.methods._auto import Auto
from emopt.methods._base import Method
from emopt.methods._ica import ESICA, ICA, ICA2, IICA1, IICA2, IICA3, MICA, AdaptICA
from emopt.methods._swarm import IPSO, PSO
from emopt.methods._tabu import ConventionalRobustTabu, RobustTabu, Tabu

_EMPIRES = (ICA, MICA, ESICA, AdaptICA, ICA2, IICA1, IICA2, IICA3)
METHODS: dict[str, type[Method]] = {
    kind.name: kind
    for kind in (Auto, *_EMPIRES, PSO, IPSO, Tabu, RobustTabu, ConventionalRobustTabu)
}
ALIASES = {"ar-ica": "mica"}


def resolve(method: str | Method, options: Mapping[str, Any] | None) -> Method:
    if isinstance(method, str):
        name = ALIASES.get(method.lower(), method.lower())
        if name not in METHODS:
            raise ValueError(checks.unknown("method", method, [*METHODS, *ALIASES]))
        method = METHODS[name]()
    if not isinstance(method, Method):
        raise TypeError(
            "method must be a name or a settings object such as emopt.methods.MICA(); "
            f"got {checks.shown(method)}"
        )
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict; got {checks.shown(options)}")
    known = [field.name for field in fields(method)]
    for option in options or ():
        if option not in known:
            raise ValueError(checks.unknown(f"option of {method.name}", option, known))
    return replace(method, **(options or {}))


def label(method: Method) -> str:
    """The name, with the options that differ from the defaults."""
    defaults = vars(type(method)())
    changed = [f"{key}={value}" for key, value in vars(method).items() if value != defaults[key]]
    return method.name + (f"({', '.join(changed)})" if changed else "")
