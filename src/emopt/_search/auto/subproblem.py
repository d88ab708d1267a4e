"""Turns the models' optimum into a point that is legal, valid and likely to be feasible."""

from collections.abc import Callable

import numpy as np

from emopt._core.descent import Descent
from emopt._search.auto.archive import Archive
from emopt._search.auto.cuts import cut_invalid
from emopt._search.auto.goal_model import Tangent
from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Array, Floats

MOST_CUTS = 2
NEAR_ENOUGH = 1e-3  # trust radii outside the limits


def descend(
    tangent: Callable[[Floats], Tangent],
    trust: TrustRegion,
    start: Floats,
    equal: Array,
    back_off: Floats | float = 0.0,
) -> Floats:
    """Minimize the cost with each margin at least `back_off`, or just that if `equal`.

    If the region holds no such point, minimize the shortfall instead.
    """
    back_off = np.full(len(equal), back_off)
    descent = Descent(tangent, trust.centre, trust.axes, *trust.walls, equal, back_off)
    return np.clip(trust.points(descent.run(trust.coordinates(start))), 0, 1)


def solve_subproblem(
    archive: Archive,
    tangent: Callable[[Floats], Tangent],
    room: Callable[[Floats], Floats],
    trust: TrustRegion,
    equal: Array,
    start: Floats,
) -> Floats:
    """`room` gives how much each margin should keep in hand at a point."""
    aim = descend(tangent, trust, start, equal)
    for _ in range(MOST_CUTS):
        if not archive.allows(aim):
            trust = cut_invalid(trust, aim, archive.allows, archive.rng)
            aim = descend(tangent, trust, trust.centre, equal)
    discrete = archive.cells > 0
    if not discrete.any():
        return _backed_off(tangent, room, trust, aim, equal)

    def rank(point: Floats) -> tuple[float, float]:
        cost, _, margins, slopes = tangent(point)
        excess = np.where(equal, np.abs(margins), np.maximum(-margins, 0))
        distance = float(np.sum(excess / (np.linalg.norm(slopes @ trust.axes.T, axis=1) + 1e-300)))
        return max(distance - NEAR_ENOUGH, 0.0), float(cost)

    def completed(point: Floats) -> Floats:
        if discrete.all():
            return point
        held = trust.holding(discrete, np.where(discrete, point, trust.centre))
        return descend(tangent, held, point, equal, room(point) * ~equal)

    # The nearest values may break a limit that those on the aim's other side keep.
    nearest = archive.snap(aim)
    steps = np.diag(archive.cells * np.where(aim < nearest, -1, 1))[discrete]
    others = archive.snap(nearest + np.vstack([steps, steps.sum(axis=0)]))
    first = completed(nearest)
    return min(first, completed(min(others, key=rank)), key=rank) if rank(first)[0] else first


def _backed_off(
    tangent: Callable[[Floats], Tangent],
    room: Callable[[Floats], Floats],
    trust: TrustRegion,
    aim: Floats,
    equal: Array,
) -> Floats:
    back_off = room(aim) * ~equal
    tight = (tangent(aim).margins < back_off)[~equal].any()
    return descend(tangent, trust, aim, equal, back_off) if tight else aim
