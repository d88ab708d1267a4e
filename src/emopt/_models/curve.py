"""Turns curves into a few numbers each, which a Gaussian process can follow, and back.

A response is seldom smooth as a solver gives it. A level in dB has a cusp at each null, where the
power has none; and near a resonance, the reciprocal moves evenly with the design. So each curve is
first transformed, and then expressed by its principal components.
"""

import math
from typing import NamedTuple

import numpy as np

from emopt._models.warp import LARGEST_VALUE
from emopt._support.types import Array, Floats

NEPERS_PER_DB = math.log(10) / 20
LARGEST_DB = 500.0
FLOOR = 0.01  # of an element's least power: how far below it a prediction may go
LEAST_SPREAD = 1e-3  # of the widest element's, so that rounding errors are not magnified
LEAST_VARIANCE = 1e-14  # of a component, relative to the first. Rounding hides smaller ones.
SAMPLE = 48  # elements by which transforms are compared


class Transform(NamedTuple):
    """`power` of a real magnitude, given as it is or in `db`; 0 is the logarithm.

    For complex values, 0 is the logarithm too, and -1 is 1 / (value - `pole`). With a pole of 1 or
    -1, that turns a reflection coefficient into an impedance or an admittance.
    """

    power: int = 1
    db: bool = False
    pole: float = 0.0

    def forward(self, values: Array) -> Array:
        if self.db:
            return np.exp(self.power * NEPERS_PER_DB * (values - values[:, :1]))
        if self.power == 0:
            return np.log(values / values[:, :1])
        return (values - self.pole) ** self.power

    def log_slopes(self, values: Array) -> Floats:
        if self.db:
            rate = self.power * NEPERS_PER_DB
            return math.log(abs(rate)) + rate * (values - values[:, :1])
        logs = np.log(np.abs(values - self.pole)) if self.power != 1 else np.zeros(values.shape)
        return math.log(abs(self.power) or 1) + (self.power - 1) * logs

    def backward(self, levels: Array, first: Array) -> Array:
        """`first` is the first column of the values that went forward."""
        if self.db:
            return first + np.log(levels) / (self.power * NEPERS_PER_DB)
        if self.power == 0:
            return first * np.exp(levels)
        root = np.sqrt(levels) if abs(self.power) == 2 else levels
        return root if self.power > 0 else 1 / root + self.pole

    def suits(self, values: Array) -> bool:
        if values.dtype == complex:
            return self.power == 1 or bool(np.abs(values - self.pole).min() > 1e-100)
        if self.db:
            return bool(np.abs(values).max() < LARGEST_DB)
        return self.power == 1 or bool(values.min() > (1e-50 if self.power < 1 else -1e-300))


REAL = (*map(Transform, (1, 2, 0, -1, -2)), Transform(2, db=True), Transform(-2, db=True))
COMPLEX = (Transform(1), Transform(0), *(Transform(-1, pole=pole) for pole in (0.0, 1.0, -1.0)))


def flattened(curves: Array) -> Array:
    """[elements, curves], with each infinity as the most extreme finite value."""
    flat = curves.reshape(-1, curves.shape[-1])
    if np.abs(flat.view(float) if flat.flags.c_contiguous else flat).max() < LARGEST_VALUE:
        return flat
    fine = np.abs(flat) < LARGEST_VALUE
    low, high = flat[fine].real.min(initial=0), flat[fine].real.max(initial=0)
    return np.where(fine, flat, np.where(flat.real < 0, low, high))


def sampled(values: Array, transform: Transform) -> tuple[Floats, float]:
    """Some transformed elements, and what the transform adds to a process's misfit."""
    varying = np.flatnonzero((values != values[:, :1]).any(axis=1))
    count = min(len(varying), SAMPLE // (1 + (values.dtype == complex)))
    sample = values[varying[np.linspace(0, len(varying) - 1, count).astype(int)]]
    if not count:
        return np.zeros((1, values.shape[1])), 0.0
    levels = transform.forward(sample)
    levels = levels - levels[:, :1]
    spreads = np.abs(levels).max(axis=1, keepdims=True) + 1e-300
    stretch = np.log(spreads).mean() - transform.log_slopes(sample).mean()
    return _real_rows(levels / spreads), (values.shape[1] - 1) * float(stretch)


class Components:
    """`levels` has a row for each component, and a column for each curve."""

    def __init__(self, values: Array, transform: Transform, one_unit: bool) -> None:
        """`values` are [elements, curves]. Without `one_unit`, their sizes can't be compared."""
        self._transform, self._first = transform, values[:, :1]
        transformed = transform.forward(values)
        self._origin, self._complex = transformed[:, :1], values.dtype == complex
        bounded = not self._complex and (transform.db or transform.power not in (0, 1))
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
        self._basis = spreads * (offsets @ (axes / sizes / lengths[:, None]))

    def decode(self, levels: Floats) -> Array:
        """[elements, cases], from [components, cases]."""
        offsets = (levels.T @ self._basis.T).view(complex if self._complex else float).T
        transformed = self._origin + offsets
        if self._floor is not None:
            transformed = np.maximum(transformed, self._floor)
        return self._transform.backward(transformed, self._first)


def _real_rows(values: Array) -> Floats:
    """The real and the imaginary part of each complex row, one after the other."""
    if values.dtype != complex:
        return values
    return np.ascontiguousarray(values.T).view(float).T
