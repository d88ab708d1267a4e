"""Each variable's share of a quantity's variation, and whether the data really show it.

The share is the total effect of Sobol', by the estimator of Jansen (1999). A search moves variables
together, and a model may then credit the wrong one. But it is in doubt about a move of either one
alone, and an effect counts only if it stands out from that doubt.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from emopt._models.ensemble import SPREAD_WEIGHT
from emopt._support.types import Array, Floats

NEGLIGIBLE = 0.1  # the share that a variable without a sure effect may have at most, to count as 0

# From points and the moved points to pairs of values, as `Ensemble.cases` gives them
Cases = Callable[[Floats, Floats], list[tuple[Array, Array]]]


class Effect(NamedTuple):
    """Root mean squares of the change when one variable is drawn anew."""

    size: float
    doubt: float


def free_travel(points: Floats) -> Floats:
    """How far each coordinate has moved in all, beyond what follows linearly from the others."""
    centred = points - points.mean(axis=0)
    gram = centred.T @ centred + 1e-12 * np.eye(points.shape[1])
    travel: Floats = np.diag(np.linalg.inv(gram)) ** -0.5
    return travel


def effect(cases: Cases, points: Floats, moved: Floats, travel: float) -> Effect:
    """No model is believed about a move that is longer than its variable's `free_travel`."""
    mean, *others = (after - before for before, after in cases(points, moved))
    squares = [_mean_square(other - mean) for other in others]
    doubt = np.mean(squares[:2]) + SPREAD_WEIGHT**2 * np.mean(squares[2:]) if others else 0
    doubt = np.inf if others and np.linalg.norm(moved - points, axis=1).mean() > travel else doubt
    return Effect(float(np.sqrt(_mean_square(mean))), float(np.sqrt(doubt)))


def _mean_square(changes: Array) -> float:
    """A formula may have no value at a few points."""
    squares = np.square(np.abs(changes))
    finite = squares[np.isfinite(squares)]
    return float(finite.mean()) if 2 * finite.size > squares.size else np.inf


def shares(effects: Iterable[Effect]) -> Floats:
    """They add up to 1 or less. NaN for a variable that may matter, for all that the data show."""
    size, doubt = np.transpose(list(effects))
    total = np.square(size).sum() or 1e-300
    small = (size + doubt) ** 2 <= NEGLIGIBLE * total
    found = np.where(size > doubt, size**2 / total, np.where(small, 0, np.nan))
    return found if np.isfinite(total) else np.full(len(size), np.nan)
