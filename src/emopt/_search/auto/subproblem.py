"""Turns the models' optimum into a point that is legal, valid and likely to be feasible."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from emopt._core.descent import Descent
from emopt._search.auto.archive import Archive
from emopt._search.auto.cuts import cut_invalid
from emopt._search.auto.epigraph import Epigraph
from emopt._search.auto.goal_model import GoalModel, Tangent
from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Array, Floats

MOST_STEPS = 30  # of a descent
NEAR_ENOUGH = 1e-3  # trust radii outside the limits


class Model(Protocol):
    @property
    def equal(self) -> Array:
        """Which margins must be 0."""

    def tangent(self, point: Floats, /) -> Tangent: ...


def descend(
    model: Model, trust: TrustRegion, start: Floats, back_off: Floats | float = 0.0
) -> Floats:
    """Minimize the cost with each margin at least `back_off`, or just that if it is an equality.

    If the region holds no such point, minimize the shortfall instead.
    """
    tangent, centre, axes, (walls, room) = model.tangent, trust.centre, trust.axes, trust.walls
    equal, back_off, u = model.equal, np.full(len(model.equal), back_off), trust.coordinates(start)
    if isinstance(model, GoalModel) and (epigraph := Epigraph(model, start, axes)):
        extra = 0, len(epigraph.start)
        tangent, centre = epigraph.tangent, np.append(centre, epigraph.start)
        axes = np.pad(axes, extra) + np.diag(np.append(0 * start, epigraph.units))
        walls, u = np.pad(walls, ((0, 0), extra)), np.pad(u, extra)
        equal, back_off = (np.pad(each, (0, epigraph.n_pieces)) for each in (equal, back_off))
    descent = Descent(tangent, centre, axes, walls, room, equal, back_off, len(start))
    return np.clip(trust.points(descent.run(u, MOST_STEPS)), 0, 1)


def solve_subproblem(
    archive: Archive,
    model: Model,
    room: Callable[[Floats], Floats],
    trust: TrustRegion,
    start: Floats,
) -> Floats:
    """`room` gives how much each margin should keep in hand at a point."""
    aim, equal = descend(model, trust, start), model.equal
    for _ in range(archive.dim):
        if archive.is_valid(aim):
            break
        inside = archive.interior(trust.centre)
        cut = cut_invalid(trust, inside, aim, archive.is_valid, archive.rng)
        if cut is trust:
            break
        trust, aim = cut, descend(model, cut, cut.centre)
    cells = archive.space.cells * ~archive.space.held(trust.centre)
    discrete = cells > 0
    if not discrete.any():
        return _backed_off(model, room, trust, aim)

    def rank(point: Floats) -> tuple[float, float]:
        cost, _, margins, slopes = model.tangent(point)
        excess = np.where(equal, np.abs(margins), np.maximum(-margins, 0))
        distance = float(np.sum(excess / (np.linalg.norm(slopes @ trust.axes.T, axis=1) + 1e-300)))
        return max(distance - NEAR_ENOUGH, 0.0), float(cost)

    def completed(point: Floats) -> Floats:
        if archive.space.cells.all():
            return point
        held = trust.holding(discrete, np.where(discrete, point, trust.centre))
        return descend(model, held, point, room(point) * ~equal)

    # The nearest values may break a limit that those on the aim's other side keep.
    nearest = archive.snap(aim)
    steps = np.diag(cells * np.where(aim < nearest, -1, 1))[discrete]
    others = archive.snap(nearest + np.vstack([steps, steps.sum(axis=0)]))
    first = completed(nearest)
    return min(first, completed(min(others, key=rank)), key=rank) if rank(first)[0] else first


def _backed_off(
    model: Model, room: Callable[[Floats], Floats], trust: TrustRegion, aim: Floats
) -> Floats:
    if model.equal.all():
        return aim
    back_off = room(aim) * ~model.equal
    tight = (model.tangent(aim).margins < back_off)[~model.equal].any()
    return descend(model, trust, aim, back_off) if tight else aim
