"""Turns curves into a few numbers each, which a Gaussian process can follow, and back.

A response is seldom smooth as a solver gives it. A level in dB has a cusp at each null, where the
power has none; and near a resonance, the reciprocal moves evenly with the design. So each curve is
first transformed, and then expressed by its principal components.
"""

import math
from typing import NamedTuple

import numpy as np

from emopt._core.signs import smoothest
from emopt._models.warp import LARGEST_VALUE
from emopt._support.types import Array, Floats

NEPERS_PER_DB = math.log(10) / 20
LARGEST_DB = 500.0
SMOOTHNESS_WEIGHT = 0.25  # of what signs do for a curve's smoothness, beside the errors of fits
FLOOR = 0.01  # of an element's least power: how far below it a prediction may go
LEAST_SPREAD = 1e-3  # of the widest element's, so that rounding errors are not magnified
LEAST_VARIANCE = 1e-11  # of a component, relative to the first
SAMPLE, MOST_SEEN = 48, 256  # elements by which transforms are compared, and from which they stem


class Curves(NamedTuple):
    """Arrays as [elements, curves]."""

    whole: Array
    used: Array
    indices: Array | slice  # of the used elements
    one_unit: bool  # whether the sizes of its elements can be compared

    @classmethod
    def of(cls, values: Array, indices: Array | None = None, one_unit: bool = True) -> "Curves":
        """Each infinity becomes the most extreme finite value."""
        flat, index = (
            values.reshape(-1, values.shape[-1]),
            slice(None) if indices is None else indices,
        )
        if not np.abs(flat.sum()) < LARGEST_VALUE:
            fine = np.abs(flat) < LARGEST_VALUE
            low, high = flat[fine].real.min(initial=0), flat[fine].real.max(initial=0)
            flat = np.where(fine, flat, np.where(flat.real < 0, low, high))
        return cls(flat, flat[index], index, one_unit)

    def thinned(self) -> "Curves":
        """With evenly spread elements, at most MOST_SEEN of them used."""
        stride = math.ceil(len(self.used) / MOST_SEEN)
        indices = np.arange(len(self.whole))[self.indices]
        indices = np.unique(indices // stride)
        return Curves(self.whole[::stride], self.whole[::stride][indices], indices, self.one_unit)


class Transform(NamedTuple):
    """`power` of a real magnitude, given as it is or in `db`; 0 is the logarithm.

    A `signed` magnitude passes through its nulls. For complex values, 0 is the logarithm too, and
    -1 is 1 / (value - `pole`). With a pole of 1 or -1, that turns a reflection coefficient into an
    impedance or an admittance.
    """

    power: int = 1
    db: bool = False
    signed: bool = False
    pole: float = 0.0

    def forward(self, curves: Curves) -> Array:
        # The whole curve shows its signs best.
        values = curves.whole if self.signed else curves.used
        if self.power == 0:
            return np.log(values / values[:, :1])
        if self.db:
            values = np.exp(self.power * NEPERS_PER_DB * values)
        elif self.power != 1:
            values = (values - self.pole) ** self.power
        return _with_signs(values)[curves.indices] if self.signed else values

    def log_slopes(self, values: Array) -> Floats:
        if self.db:
            rate = self.power * NEPERS_PER_DB
            return math.log(abs(rate)) + rate * values
        logs = np.log(np.abs(values - self.pole)) if self.power != 1 else np.zeros(values.shape)
        return math.log(abs(self.power) or 1) + (self.power - 1) * logs

    def backward(self, levels: Array, first: Array) -> Array:
        """`first` is the first column of the values that went forward."""
        if self.power == 0:
            return first * np.exp(levels)
        levels = np.abs(levels) + 1e-300 if self.signed else levels
        if self.db:
            return np.log(levels) / (self.power * NEPERS_PER_DB)
        root = np.sqrt(levels) if abs(self.power) == 2 else levels
        return root if self.power > 0 else np.reciprocal(root) + self.pole

    def suits(self, curves: Curves) -> bool:
        values = curves.whole if self.signed else curves.used
        if self == Transform():
            return True
        if values.dtype == complex:
            return bool(np.abs(values - self.pole).min() > 1e-50)
        if self.db:
            return bool(np.abs(values).max() < LARGEST_DB)
        return bool(values.min() > (1e-50 if self.power < 1 else -1e-300))


REAL = (
    *map(Transform, (1, 2, 0, -1, -2)),
    *(Transform(power, db=True) for power in (2, -2)),
    *(Transform(1, db, signed=True) for db in (False, True)),
)
COMPLEX = (Transform(1), Transform(0), *(Transform(-1, pole=pole) for pole in (0.0, 1.0, -1.0)))


def _with_signs(magnitudes: Floats) -> Floats:
    """A whole curve's sign follows that of the earlier curve which is most like it."""
    curves = smoothest(magnitudes.T)
    gram, signs = curves @ curves.T, np.ones(len(curves))
    likeness = np.abs(gram) / np.sqrt(np.diag(gram) + 1e-300)
    for i in range(1, len(curves)):
        nearest = likeness[i, :i].argmax()
        signs[i] = math.copysign(1, gram[i, nearest] * signs[nearest])
    return curves.T * signs


class Sample(NamedTuple):
    """Some transformed elements, as real rows."""

    levels: Floats
    log_units: Floats  # the logarithm of what a change of 1 in each level is to the curve


def sample_of(curves: Curves, transform: Transform) -> Sample:
    """Evenly spread elements, of those that vary."""
    values = curves.used
    varying = np.flatnonzero((values != values[:, :1]).any(axis=1))
    count = min(len(varying), SAMPLE // (1 + (values.dtype == complex)))
    chosen = varying[np.linspace(0, len(varying) - 1, count).astype(int)] if count else [0]
    whole = transform.forward(curves)
    levels, values = whole[chosen], values[chosen]
    levels = levels - levels[:, :1]
    spreads = np.abs(levels).max(axis=1, keepdims=True) + 1e-300
    log_units = np.log(spreads) - transform.log_slopes(values)
    if transform.signed and len(whole) > 3:
        # Early on, no fit is good. How much smoother the signs make each curve tells more.
        rough, smooth = (np.square(np.diff(each, 3, 0)).sum(0) for each in (np.abs(whole), whole))
        log_units -= SMOOTHNESS_WEIGHT * np.log((rough + 1e-300) / (smooth + 1e-300)).mean()
    return Sample(
        _real_rows(levels / spreads), np.repeat(log_units, 1 + (values.dtype == complex), 0)
    )


class Components:
    """`levels` has a row for each component, and a column for each curve."""

    def __init__(self, curves: Curves, transform: Transform) -> None:
        values, one_unit = curves.used, curves.one_unit
        self._transform, self._first = transform, values[:, :1].copy()
        self._whole, self._indices = curves.whole[:, 0].copy(), curves.indices
        transformed = transform.forward(curves)
        self._origin, self._complex = transformed[:, :1], values.dtype == complex
        bounded = not self._complex and transform.power not in (0, 1)
        self._floor = FLOOR * transformed.min(axis=1, keepdims=True) if bounded else None
        offsets = _real_rows(transformed - self._origin)
        spreads = np.maximum(offsets.max(axis=1), -offsets.min(axis=1))[:, None]
        if self._complex:
            spreads = np.repeat(np.maximum(spreads[::2], spreads[1::2]), 2, axis=0)
        spreads = np.maximum(spreads, one_unit * LEAST_SPREAD * spreads.max()) + 1e-300
        offsets /= spreads
        # Each curve counts alike, so that the near ones keep their small differences.
        gram = offsets.T @ offsets
        lengths = np.sqrt(np.diag(gram)) + 1e-150
        variances, axes = np.linalg.eigh(gram / lengths / lengths[:, None])
        kept = variances >= LEAST_VARIANCE * variances[-1]
        kept[: -len(offsets)] = False
        sizes, axes = np.sqrt(variances[kept]) + 1e-150, axes[:, kept]
        self.levels: Floats = (axes * sizes * lengths[:, None]).T
        self._basis = (axes / sizes / lengths[:, None]).T @ offsets.T * spreads.T

    def decode(self, levels: Floats) -> Array:
        """[elements, cases], from [components, cases]."""
        offsets = (levels.T @ self._basis).view(complex if self._complex else float).T
        offsets += self._origin
        if self._floor is not None:
            np.maximum(offsets, self._floor, out=offsets)
        used = self._transform.backward(offsets, self._first)
        if len(used) == len(self._whole):
            return used
        whole = np.tile(self._whole, (used.shape[1], 1)).T
        whole[self._indices] = used
        return whole


def _real_rows(values: Array) -> Floats:
    """The real and the imaginary part of each complex row, one after the other."""
    if values.dtype != complex:
        return values
    return np.ascontiguousarray(values.T).view(float).T
