"""Reads what a user's function returned."""

import copy
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.types import Array

PLAIN = "fun"  # the name of the one output of a function that returns a number


class MissingOutputError(KeyError, ValueError):
    def __str__(self) -> str:
        return str(self.args[0])


class Outputs(dict[str, Any]):
    """A solve's outputs, with a helpful error for a name that is not among them."""

    variables: Sequence[str] = ()

    def __missing__(self, name: str) -> Any:
        message = missing(name, self)
        if name in self.variables:
            message += f". To use the variable {name}, write a formula, or return it as an output"
        raise MissingOutputError(message)


def missing(name: str, names: Collection[str]) -> str:
    hint = " (the function returned a plain number)" if list(names) == [PLAIN] else ""
    return checks.unknown("output", name, names) + hint


def read_outputs(value: Any) -> dict[str, Any]:
    if type(value) is dict or isinstance(value, Mapping):
        return {str(k): item if type(item) is float else _output(item) for k, item in value.items()}
    number = as_number(value)
    if number is None:
        raise TypeError(
            "the function must return a real number or a mapping of named outputs; "
            f"got {describe(value)}"
        )
    return {PLAIN: number}


def _output(value: Any) -> Any:
    number = math.nan if value is None else as_number(value)
    return copied(value) if number is None else number


def copied(value: Any) -> Any:
    """A copy at any depth, since solvers reuse their buffers. What allows none is shared."""
    if type(value) is float:
        return value
    if type(value) is dict:
        return {key: copied(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    try:
        return copy.deepcopy(value)
    except Exception:
        return value


def as_number(value: Any) -> float | None:
    """A real number, a NumPy scalar or a one-element array as a float; None for anything else."""
    if isinstance(value, float | numbers.Real):
        return float(value)
    if isinstance(value, str | bytes | tuple | list | numbers.Complex):
        return None
    if unit_of(value) is not None:
        pure = getattr(value, "dimensionless", False) is True
        return as_number(value.m_as("")) if pure else None
    if hasattr(value, "__array__"):
        if np.ma.is_masked(value) and np.size(value) == 1:
            return math.nan
        array = np.asarray(value)
        return float(array.item()) if array.size == 1 and array.dtype.kind in "biuf" else None
    return float(value) if hasattr(value, "__float__") else None


def as_array(name: str, value: Any) -> Array:
    """An output as doubles, complex doubles or truth values. Masked elements are NaN."""
    if hasattr(value, "columns") or has_own_index(value):  # a journal keeps these as named columns
        raise TypeError(
            f"the output {name!r} must be an array, but is a {type(value).__name__} with labels; "
            "return each column, and the index, as an output of its own, by .to_numpy()"
        )
    with suppress(ValueError, TypeError):  # rows of different lengths, for one
        if unit_of(value) is None and (array := np.asarray(value)).dtype.kind in "biufc":
            if np.ma.is_masked(value):
                array = np.where(np.ma.getmaskarray(value), math.nan, array)
            return np.asarray(array, {"b": bool, "c": complex}.get(array.dtype.kind, float))
    raise TypeError(
        f"the output {name!r} must be a real number, or an array of numbers; got {describe(value)}"
    )


def has_own_index(value: Any) -> bool:
    """Whether it is a pandas object whose index holds data."""
    return hasattr(value, "reset_index") and not value.index.equals(type(value)(value.values).index)


def is_axis(value: Any) -> bool:
    """Whether an output is a row of real numbers that rises or falls throughout."""
    with suppress(TypeError):
        array = as_array("", value)
        if array.ndim == 1 and array.size > 1 and array.dtype == float:
            return bool((array[1:] > array[:-1]).all() or (array[1:] < array[:-1]).all())
    return False


def unit_of(value: Any) -> str | None:
    """The unit of a quantity of pint, astropy, unyt or their like. NumPy would drop it."""
    if isinstance(value, list | tuple):
        units = (unit_of(item) for item in value if type(item) is not float)
        return next((unit for unit in units if unit is not None), None)
    for name in ("units", "unit") if hasattr(value, "__array__") else ():
        unit = getattr(value, name, None)
        if any(word in type(unit).__name__ for word in ("Unit", "Quantity")):
            return str(unit)
    return None


def describe(value: Any) -> str:
    if (unit := unit_of(value)) is not None:
        return (
            f"a quantity in {unit}, whose unit could differ from one solve to the next. Give its "
            "magnitude in a unit of your choice, as in mass.m_as('kg')"
        )
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape} and type {value.dtype}"
    return f"{type(value).__name__} {checks.shown(value)}"
