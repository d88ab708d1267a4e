"""The points that a local search considers for its next solves."""

import math
from dataclasses import replace

import numpy as np

from emopt._search.auto.acquisition import Merit
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.subproblem import solve_subproblem
from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Array, Floats

RANDOM_STEPS, SHORTEST_STEP = 60, 0.03  # the length is in trust radii, as are those below
PARTS_OF_AIM = 0.7, 0.4
PARTS_OF_PATH = 0.25, 0.6, 1.5
STALLED, AT_EDGE = 0.08, 0.9
BOLD_GROWTH, MOST_BOLD, FAR_START = 2.5, 3, 0.2
# A solve tells a slope in full up to this far away, and a direction needs this much told of it.
SIGHT, LEAST_SEEN = 30.0, 0.05


def local_optimum(
    archive: Archive, models: GoalModel, merit: Merit, trust: TrustRegion, best: int
) -> Floats:
    aim = _model_optimum(archive, models, trust, best, trust.centre)
    if not models.parts.functions or trust.distance(aim) >= STALLED:
        return aim
    # A descent that starts on a kink of the objective function may not get off it.
    aims = np.array(
        [aim, _model_optimum(archive, models, trust, best, _start_in(trust, 0.5, archive))]
    )
    return aims[np.argmin(merit(*models.mean(aims)))]


def wider_optima(
    archive: Archive, models: GoalModel, trust: TrustRegion, best: int, aim: Floats, count: int
) -> list[Floats]:
    """Designs for spare workers, who can afford to trust the models too far.

    Half of them try wider regions, if this one held the aim back. One more tries the whole box.
    """
    points = []
    for k in range(min(count // 2, MOST_BOLD) if trust.distance(aim) > AT_EDGE else 0):
        wider = replace(trust, axes=trust.axes * BOLD_GROWTH ** (k + 1))
        point = _model_optimum(archive, models, wider, best, trust.centre)
        if wider.distance(point) > 1.1 / BOLD_GROWTH:
            points.append(point)
    if len(points) + 1 < count:
        whole = archive.trust(trust.centre, models.shape, math.inf)
        point = _model_optimum(archive, models, whole, best, _start_in(whole, FAR_START, archive))
        if trust.distance(point) > 1:
            points.append(point)
    designs = {design.tobytes(): design for design in map(archive.design_at, points)}
    return list(filter(archive.is_new, designs.values()))


def _start_in(trust: TrustRegion, distance: float, archive: Archive) -> Floats:
    return np.clip(trust.points(distance * trust.scatter(1, 1, archive.rng)[0]), 0, 1)


def _model_optimum(
    archive: Archive, models: GoalModel, trust: TrustRegion, best: int, start: Floats
) -> Floats:
    if not models.sides:
        return solve_subproblem(archive, models, lambda _: np.empty(0), trust, start)
    margins = models.margins(np.array([best]))
    # Models that smooth their solves can miss that the best design is just outside a limit.
    missed = np.maximum(models.mean(trust.centre[None])[1] - margins, 0)[0]
    excess = models.excess(margins)[0]

    def room(point: Floats) -> Floats:
        deviations = models.std(point[None])[1][0]
        return deviations + 2 * missed + np.minimum(excess, 3 * deviations)

    return solve_subproblem(archive, models, room, trust, start)


def candidates(
    archive: Archive, trust: TrustRegion, aim: Floats, path: list[int], rows: Array, count: int
) -> Floats:
    """The aim, points on the way to it and beyond it along the path, and random steps."""
    steps = trust.scatter(RANDOM_STEPS + 2 * (count - 1), SHORTEST_STEP, archive.rng)
    steps[1::2] += trust.coordinates(aim)
    steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True))
    strides = trust.centre - archive.table.points[path[-2:-14:-2]]
    ahead = np.clip(np.vstack([aim + part * strides for part in PARTS_OF_PATH]), 0, 1)
    others = [
        trust.centre + np.outer(PARTS_OF_AIM, aim - trust.centre),
        # The models know only `rows`. Beside any other solve, they would promise what it refuted.
        ahead[(archive.neighbours(ahead)[:, None] == rows).any(axis=1)],
        trust.points(steps),
    ]
    points = archive.snap(np.vstack([aim, trust.inside_cuts(np.vstack(others))]))
    return archive.drawn_inside(points, trust.centre)


def geometry_step(archive: Archive, trust: TrustRegion, rows: Array, step: float) -> list[Floats]:
    """A design `step` radii away, in a direction that none of these solves has taken, if any.

    Solves that all lie on one face tell nothing of the slope away from it, and a model that has
    never seen a variable matter isn't curious about it either.
    """
    steps = trust.coordinates(np.vstack([archive.table.points[rows], archive.pending]))
    lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-3)
    steps *= np.minimum(1, SIGHT / lengths) / lengths
    # No solve can go in these directions.
    fixed = np.eye(archive.dim) - trust.axes @ trust.inverse
    if len(normals := archive.equalities_at(trust.centre) @ trust.axes.T):
        fixed += np.linalg.pinv(normals) @ normals
    spans, directions = np.linalg.eigh(steps.T @ steps + fixed)
    if spans[0] > LEAST_SEEN**2:
        return []
    ends = archive.snap(trust.points(np.outer([step, -step], directions[:, 0])))
    ends = archive.drawn_inside(ends, trust.centre)
    gone = np.abs(trust.coordinates(ends) @ directions[:, 0])
    ends = ends[np.argsort(-gone)][np.sort(-gone) < -LEAST_SEEN * step * archive.is_confined]
    return list(filter(archive.is_new, archive.space.from_unit(ends)))[:1]
