"""Tells, from one process to the next, whether an object in a catalogue is still the same."""

import dis
import hashlib
import numbers
from collections.abc import Mapping, Set
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

DEEPEST = 6  # containers and attributes within one another


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(repr(_essence(values, DEEPEST)).encode()).hexdigest()[:12]


def _essence(value: Any, depth: int) -> Any:
    """Plain data, whose `repr` holds no address."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bytes | numbers.Number):
        return value
    if isinstance(value, type | ModuleType):
        return value.__name__
    return _parts(value, depth - 1) if depth else type(value).__name__


def _parts(value: Any, depth: int) -> Any:
    if isinstance(value, list | tuple):
        return [_essence(item, depth) for item in value]
    if isinstance(value, Set):
        return sorted(repr(_essence(item, depth)) for item in value)
    if isinstance(value, Mapping):
        return sorted(repr(_parts(item, depth)) for item in value.items())
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _parts(value.co_consts, depth)
    if isinstance(value, partial):
        return _parts((value.func, value.args, value.keywords), depth)
    if isinstance(value, FunctionType):
        return _function(value, {}, depth)
    if isinstance(value, MethodType):
        return _function(value.__func__, _attributes(value.__self__), depth)
    if callable(value):
        name = getattr(value, "__name__", type(value).__name__)
        return name, _function(type(value).__call__, _attributes(value), depth)
    return type(value).__name__, _parts(_attributes(value), depth)


def _attributes(value: Any) -> dict[str, Any]:
    slots = getattr(type(value), "__slots__", ())
    return {name: getattr(value, name, None) for name in slots} | dict(
        getattr(value, "__dict__", {})
    )


def _function(function: Any, attributes: dict[str, Any], depth: int) -> Any:
    """Its code, its defaults and the numbers that it reads. One that it sets is only its state."""
    if not isinstance(function, FunctionType):
        return None
    code = function.__code__
    known = function.__globals__ | attributes
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            known[name] = cell.cell_contents
    written = {step.argval for step in dis.get_instructions(code) if "STORE" in step.opname}
    read = [
        known[name]
        for name in (*code.co_freevars, *code.co_names)
        if name not in written and isinstance(known.get(name), numbers.Number | np.ndarray | tuple)
    ]
    return _parts((code, function.__defaults__, function.__kwdefaults__, read), depth)
