"""Planes that keep a trust region away from designs that are invalid, or that fail."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Array, Floats
from emopt._task.rules import last_allowed

BISECTIONS = 18
RAY_SPREAD = 0.01  # of the rays that locate an edge, relative to their length
FEWEST_FAILURES = 3  # any one or two can be cut off, though they may be chance
NEAR_SOLVES = 8  # a variable
GAP_SHARE = 0.3  # of the way from the solves that worked to those that failed
RETREAT, RECENT = 0.3, 10  # trust radii back from there, if all of this many solves have failed


def cut_invalid(
    trust: TrustRegion,
    inside: Floats,
    outside: Floats,
    allows: Callable[[Floats], Array],
    rng: np.random.Generator,
) -> TrustRegion:
    """Finds the edge of what a cheap predicate allows, on the way to a point `outside`."""
    dim = len(trust.centre)
    trials = np.clip(trust.points(trust.scatter(2 * dim + 4, 0.2, rng)), 0, 1)
    if allows(deeper := np.mean([inside, *trials[allows(trials)]], axis=0)):
        inside = deeper
    length = np.linalg.norm(trust.coordinates(outside) - trust.coordinates(inside))
    spread = RAY_SPREAD * length * trust.scatter(dim + 2, 1, rng) @ trust.axes
    ends = 1.5 * outside - 0.5 * inside + spread
    ends = ends[~allows(ends)]
    if len(ends) < dim:
        return trust
    edge = last_allowed(inside, ends, allows, BISECTIONS)
    middle = edge.mean(axis=0)
    held = np.diag(trust.reach == 0)  # the edge is taken to run along these
    normal = np.linalg.svd(np.vstack([edge - middle, held]))[2][-1]
    # A little room keeps the next aim off an edge that curves.
    return trust.cut(
        middle + 1e-3 * (inside - middle), normal * np.sign((inside - middle) @ normal)
    )


def cut_failures(trust: TrustRegion, points: Floats, failed: Array) -> TrustRegion:
    """Parts the near solves that failed from those that worked, if a plane can."""
    if failed.sum() < FEWEST_FAILURES:
        return trust
    steps = trust.coordinates(points)
    near = np.argsort(np.linalg.norm(steps, axis=1), kind="stable")
    near = near[: NEAR_SOLVES * (len(trust.centre) + 1)]
    # An edge that curves can still be cut off close by.
    for rows in (near, near[: len(near) // 2]):
        good, bad = steps[rows[~failed[rows]]], steps[rows[failed[rows]]]
        if len(good) and len(bad) >= FEWEST_FAILURES:
            normal = _widest_gap(good, bad)
            inner, outer = (good @ normal).min(), (bad @ normal).max()
            if inner > outer:
                level = inner + GAP_SHARE * (outer - inner) + RETREAT * failed[-RECENT:].mean()
                return trust.cut(trust.points(level * normal), trust.inverse @ normal)
    return trust


def _widest_gap(good: Floats, bad: Floats) -> Floats:
    """The direction that best separates two sets of points, by least-distance programming."""
    gaps = (good[:, None] - bad).reshape(-1, good.shape[1])
    system = np.vstack([gaps.T, np.ones(len(gaps))])
    try:
        normal: Floats = gaps.T @ nnls(system, np.eye(len(system))[-1])[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return np.zeros(good.shape[1])
    return normal / (np.linalg.norm(normal) or 1.0)
