"""Rescales an output, so that values that span decades suit a Gaussian process."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from emopt._support.types import Floats

LARGEST_VALUE = 1e150  # so that squares stay finite
TIED = 1e-10  # of the range. Values this close to the extreme lie on a limit, and show no floor.
# "floor" and "ceiling" take the logarithm of the distance from just beyond the extreme value.
KINDS = ("plain", "log", "floor", "ceiling")


class Warp(NamedTuple):
    """Standardises values y, after taking sign * log(sign * (y - origin)) if `sign` isn't 0."""

    sign: float
    origin: float
    middle: float
    spread: float


class Warped(NamedTuple):
    warp: Warp
    levels: Floats
    stretch: float  # what the warp adds to a process's misfit, so that warps can be compared


def warped(kind: str, values: Floats) -> Warped | None:
    """None if this kind doesn't suit the values."""
    sign, origin, bent, stretch = 0.0, 0.0, values, 0.0
    if kind != "plain":
        sign = math.copysign(1, values[0]) if kind == "log" else 1.0 if kind == "floor" else -1.0
        ordered = np.sort(sign * values)
        if kind != "log":
            quartile = ordered[len(values) // 4]
            if quartile - ordered[0] <= TIED * (ordered[-1] - ordered[0]):
                return None
            origin = sign * (2 * ordered[0] - quartile)
        if not ordered[0] > sign * origin:
            return None
        logs = np.log(sign * (values - origin))
        bent, stretch = sign * logs, float(logs.mean())
    spread = float(bent.max() - bent.min()) or 1.0
    return Warped(
        Warp(sign, origin, float(bent[0]), spread),
        (bent - bent[0]) / spread,
        (len(values) - 1) * (stretch + math.log(spread)),
    )


def unwarped(warps: Iterable[Floats], levels: Floats) -> Floats:
    """`warps` holds the four fields of a Warp, each shaped to fit the levels."""
    sign, origin, middle, spread = warps
    values = middle + spread * levels
    if not (count := np.count_nonzero(sign)):
        return values
    bent = origin + sign * np.exp(sign * values)
    return bent if count == sign.size else np.where(sign, bent, values)
