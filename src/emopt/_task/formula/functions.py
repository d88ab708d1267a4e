"""The operations of a formula.

Every value has one more axis than its user sees. That last axis holds *cases*, such as the
predictions at many designs; it has length 1 for one solve, and for what all cases share.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from emopt._support.types import Array

MOST_POINTS = 1_000_000  # of `linspace`
NOTHING = "a mask or a slice selects no element"


class NothingSelectedError(ValueError):
    """A mask or a slice left no element."""


class Operation(NamedTuple):
    apply: Callable[..., Array]
    fewest: int = 1  # arguments
    most: float = 1
    elementwise: bool = True
    real_only: bool = False
    # The arguments that decide which elements are used. All cases must share them.
    selectors: slice = slice(0)


def elements(x: Array) -> Array:
    """[elements, cases]"""
    if not x.size:
        raise NothingSelectedError(NOTHING)
    return x.reshape(-1, x.shape[-1])


def _over_elements(function: Callable[..., Array], x: Array) -> Array:
    return function(elements(x), axis=0)


def _extreme(function: np.ufunc, *values: Array) -> Array:
    return reduce(function, values) if values[1:] else function.reduce(elements(values[0]))


def _rms(x: Array) -> Array:
    return np.sqrt(np.square(np.abs(elements(x))).mean(axis=0))


def _db(x: Array) -> Array:
    return 20 * np.log10(np.abs(x))


def _hypot(*values: Array) -> Array:
    return reduce(lambda right, left: np.hypot(left, right), map(np.abs, reversed(values)))


def _interp(at: Array, xs: Array, ys: Array) -> Array:
    if xs.ndim != 2 or ys.shape[:-1] != xs.shape[:-1] or len(elements(xs)) < 2:
        raise ValueError(
            "interp(at, xs, ys) needs two curves of one length, 2 or more, as xs and ys; "
            f"got the shapes {xs.shape[:-1]} and {ys.shape[:-1]}"
        )
    if np.iscomplexobj(at) or np.iscomplexobj(xs):
        raise ValueError("interp(at, xs, ys) needs real numbers as at and xs")
    order = np.argsort(xs[:, 0], kind="stable")
    known = xs[order, 0]
    # Beyond the ends there is no value, apart from what rounding of the axis explains.
    room = 1e-9 * (known[-1] - known[0])
    inside = (known[0] - room <= at[..., 0]) & (at[..., 0] <= known[-1] + room)
    place = np.interp(np.where(inside, at[..., 0], known[0]), known, np.arange(len(known)))
    left = np.nan_to_num(place).astype(int)
    share = np.where(inside, place - left, math.nan)[..., None]
    below, above = ys[order[left]], ys[order[np.minimum(left + 1, len(known) - 1)]]
    return np.where(share == 0, below, below + share * (above - below))


def _harmonic(curve: Array, n: Array) -> Array:
    count, orders = len(elements(curve)), n[..., 0]
    if curve.ndim != 2 or not np.isin(orders, np.arange(count // 2 + 1)).all():
        raise ValueError(
            "harmonic(curve, n) needs one curve, and a whole n from 0 to half its length; "
            f"got the shape {curve.shape[:-1]} and n = {np.ravel(orders)[:5].tolist()}"
        )
    # Every other harmonic has a twin at the negative frequency.
    weights = np.where((orders == 0) | (2 * orders == count), 1, 2) / count
    return weights[..., None] * np.abs(np.fft.rfft(curve, axis=0)[orders.astype(int)])


def _linspace(first: Array, last: Array, count: Array) -> Array:
    if first.ndim + last.ndim + count.ndim > 3 or not (1 <= count[0] <= MOST_POINTS):
        raise ValueError(f"linspace needs three numbers, the last from 1 to {MOST_POINTS}")
    return np.linspace(first, last, _whole(count))


def _list(*items: Array) -> Array:
    return np.stack(np.broadcast_arrays(*items))


def _whole(x: Array) -> Any:
    if x.dtype.kind != "f" or not (np.abs(x) < 2**53).all() or (x != np.floor(x)).any():
        raise ValueError(f"expected whole numbers; got {np.ravel(x)[:3].tolist()}")
    return x[..., 0].astype(int)[()]


def select(layout: tuple[tuple[bool, ...] | None, ...], x: Array, *parts: Array) -> Array:
    """`layout` has None for each index or mask, and for each slice which of its parts are given."""
    given, key = iter(parts), list[Any]()
    for entry in layout:
        if entry:
            key.append(slice(*(_whole(next(given)) if present else None for present in entry)))
        else:
            part = next(given)
            key.append(part[..., 0] if part.dtype == bool else _whole(part))
    if x.ndim == 1:  # a solve's array of one element is stored as a number
        x, key = x[None], [k[None] if np.shape(k) == () and _is_mask(k) else k for k in key]
    if (count := sum(k.ndim if _is_mask(k) else 1 for k in key)) >= x.ndim:
        raise ValueError(f"an array of the shape {x.shape[:-1]} has no {count} axes to select on")
    return x[(*key, Ellipsis, slice(None))]


def _is_mask(index: Any) -> bool:
    return not isinstance(index, slice) and index.dtype == bool


def _weighted_sum(weights: tuple[float, ...], *terms: Array) -> Any:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))


def _logical(function: np.ufunc, a: Array, b: Array) -> Array:
    if a.dtype != bool or b.dtype != bool:
        raise ValueError("'and' and 'or' join comparisons, as in (f < 2) or (f > 3)")
    return function(a, b)


def _reduction(function: Callable[..., Array], real_only: bool = False) -> Operation:
    return Operation(partial(_over_elements, function), elementwise=False, real_only=real_only)


FUNCTIONS: dict[str, Operation] = {
    **{n: Operation(getattr(np, n)) for n in ("abs", "sqrt", "exp", "log", "log10")},
    **{n: Operation(getattr(np, n)) for n in ("sin", "cos", "tan", "real", "imag", "angle")},
    "db": Operation(_db),
    "atan2": Operation(np.arctan2, 2, 2, real_only=True),
    "hypot": Operation(_hypot, 2, math.inf),
    "max": Operation(partial(_extreme, np.maximum), 1, math.inf, real_only=True),
    "min": Operation(partial(_extreme, np.minimum), 1, math.inf, real_only=True),
    **{name: _reduction(getattr(np, name)) for name in ("mean", "sum", "std")},
    "ptp": _reduction(np.ptp, real_only=True),
    "rms": Operation(_rms, elementwise=False),
    "interp": Operation(_interp, 3, 3, elementwise=False, selectors=slice(2)),
    "harmonic": Operation(_harmonic, 2, 2, False, real_only=True, selectors=slice(1, 2)),
    "linspace": Operation(_linspace, 3, 3, False, real_only=True, selectors=slice(2, 3)),
}
# What picks values out of an array, and which of its arguments that is
PICKERS = {"select": 0, "interp": 2}
COMPARISONS = {
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "<": np.less,
    ">": np.greater,
    "==": np.equal,
    "!=": np.not_equal,
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
OPERATIONS: dict[str, Operation] = {
    **FUNCTIONS,
    **{sign: Operation(function) for sign, function in _ARITHMETIC.items()},
    **{sign: Operation(function, real_only=True) for sign, function in COMPARISONS.items()},
    "negative": Operation(np.negative),
    "and": Operation(partial(_logical, np.logical_and)),
    "or": Operation(partial(_logical, np.logical_or)),
    "list": Operation(_list, elementwise=False),
    "weighted sum": Operation(_weighted_sum),
    "apply": Operation(operator.call, elementwise=False),  # no text can spell this one
    "select": Operation(select, elementwise=False, selectors=slice(1, None)),
}
