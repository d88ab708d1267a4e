"""Which costs no others beat, and what such a front is worth."""

from typing import NamedTuple

import numpy as np

from emopt._support.types import Array, Floats

MARGIN = 0.1  # of each objective's range over the front, from its worst to the reference point


class Expected(NamedTuple):
    """A front under tolerances, as models estimate it."""

    rows: list[int]
    funs: list[list[float]]
    yields: list[float]


def unbeaten(costs: Floats, among: Array | np.bool_ | bool = True) -> Array:
    """The indices of the finite rows that no other dominates, by their first cost."""
    import moocore

    rows = np.flatnonzero(np.isfinite(costs).all(axis=1) & among)
    if len(rows) > 1:
        rows = rows[moocore.is_nondominated(costs[rows], keep_weakly=True)]
    return rows[np.argsort(costs[rows, 0], kind="stable")]


def scaled(costs: Floats, front: Floats) -> Floats:
    """So that the front spans 0 to 1 in each objective that varies on it."""
    spans = np.ptp(front, axis=0)
    return (costs - front.min(axis=0)) / np.where(spans > 0, spans, np.abs(front[0]) + 1e-300)


def balanced(front: Floats) -> int:
    """The member whose worst objective is best, once each is scaled."""
    shares = scaled(front, front)
    return int(np.lexsort((shares.sum(axis=1), shares.max(axis=1)))[0])


def hypervolume(costs: Floats, front: Floats) -> float:
    """On the scale of `front`. Above four objectives it is estimated, which bounds the time."""
    import moocore

    points, reference = scaled(costs, front), np.full(front.shape[1], 1 + MARGIN)
    points = points[unbeaten(points, (points < reference).all(axis=1))]
    if len(points) > 100 and len(reference) > 4:
        return float(moocore.hv_approx(points, ref=reference, nsamples=4096, method="DZ2019-HW"))
    return float(moocore.hypervolume(points, ref=reference)) if len(points) else 0.0


def spread_along(front: Floats, count: int, in_order: bool = True) -> Array:
    """The indices of the ends, the balanced member, and then of others far from those."""
    points = scaled(front, front)
    chosen = list(dict.fromkeys([*points.argmin(axis=0).tolist(), balanced(front)]))
    gaps = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
    while len(chosen) < count and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.sort(chosen) if in_order else np.array(chosen)
