"""A local search: models of the solves nearest its best design, trusted as far as those reach."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from emopt._search.auto.acquisition import Merit, most_promising
from emopt._search.auto.archive import Archive
from emopt._search.auto.candidates import candidates, geometry_step, local_optimum, wider_optima
from emopt._search.auto.goal_model import GoalModel
from emopt._support.types import Array, Floats

# The penalty grows with each solve that fails to cut the least violation to this share.
PENALTY, PENALTY_GROWTH, PROGRESS = 10.0, 1.3, 0.8
OUTSIDE_ROUNDS, OUTSIDE_GROWTH = 3, 3.0  # the same, once a solve has been feasible
# The radius is this share of the way to a near solve, or a multiple of the last stride.
RADIUS_SHARE, STRIDES, STRIDE_DECAY = 0.8, 2.0, 0.5
# That solve is the (dim + 1)th nearest. It moves out as misses add up, since a region that shrinks
# at once on a kink or in a curved valley can only creep afterwards.
MISSES_PER_RANK, FARTHEST_RANK = 8, 2.5
FIRST_RADIUS = 0.15
IDLE_SHRINK, CUT_SHRINK = 0.9, 0.85
# Solves beyond this many radii are left out: rounding would hide the near ones' differences.
HORIZON = 300.0
PATIENCE = 6  # solves a variable without a better design
FINEST_COST, FINEST_REACH = 1e-12, 1e-11  # relative; rounding rules below these
# It has stalled if this many solves a variable gain less than this share of the cost, or of how far
# the best lies below the first solves if that is less.
WINDOW, LEAST_GAIN = 3, 1e-3
CLOSE_REACH = 1e-4  # within this, models that promise nothing are believed
ROUGH_MISSES = 1.5  # for each hit; a smooth basin has fewer than one
# Relative spreads of the near costs: below these, misses end the search, and don't show roughness
SETTLED_COST, FINE_COST = 1e-9, 1e-7
STILL, SIDE_STEP = 0.02, 0.2  # in radii: an aim that stays, and the step that checks it


class LocalSearch:
    def __init__(
        self, archive: Archive, start: int, weigh: Callable[[Floats], Floats] | None = None
    ) -> None:
        """`weigh` makes one cost of several objectives."""
        self._archive = archive
        self.path = [start]  # its best solves, one after the other
        self.members = {start}
        self._costs = [math.inf]  # its best feasible one, after each round
        self.models = GoalModel(archive)
        self.models.weigh = weigh or self.models.weigh
        self.promise = math.inf  # what its last proposal was expected to gain
        self.idle = 0  # solves since the last hit
        self._hits = self._misses = self._coarse_misses = self._hopeless_rounds = 0
        self._stride: Floats = np.zeros(archive.dim)
        self._least_radius = FINEST_REACH**2
        # Until a design is feasible: the violation to get below, and the solves that haven't
        self._next_violation, self._stuck = archive.table.violation[start], 0
        self._penalty, self._violations = PENALTY, deque[float](maxlen=OUTSIDE_ROUNDS)
        self._fit()
        self._set_trust()

    @property
    def best(self) -> int:
        return self.path[-1]

    @property
    def _first_radius(self) -> float:
        """After a prior, the solves are at first too few to show how far models hold."""
        archive = self._archive
        early = archive.task.prior and len(archive.usable) < archive.dim + 2
        return FIRST_RADIUS * IDLE_SHRINK**self._misses if early else 0.0

    def update(self) -> None:
        """Take in the archive's fresh solves, but for worse ones of other catalogue values."""
        fresh, table = self._archive.fresh, self._archive.table
        if not (same := self._archive.shares_labels(fresh, self.best)).all():
            fresh = fresh[
                same | np.array([table.score(i) < table.score(self.best) for i in fresh], bool)
            ]
        if not len(fresh):
            return
        self.members.update(fresh.tolist())
        violation = table.violation[fresh].min()
        if violation <= self._next_violation or not self._next_violation:
            self._next_violation, self._stuck = PROGRESS * min(violation, self._next_violation), 0
        else:
            self._stuck += 1
        self._review_penalty()
        self._fit()
        own = np.array([row for row in self._rows.tolist() if row in self.members])
        best = int(own[np.argmin(self._merit(*self.models.observed(own)))])
        if best in fresh:
            self._hits, self.idle = self._hits + 1, 0
            self._stride = table.points[best] - table.points[self.best]
        else:
            self._misses, self.idle = self._misses + 1, self.idle + min(len(fresh), 2)
            self._coarse_misses += self.spread >= FINE_COST * abs(table.cost[self.best])
            self._stride *= STRIDE_DECAY
        if best != self.best:
            self.path.append(best)
        feasible = table.cost[fresh[table.violation[fresh] == 0]]
        self._costs.append(feasible.min(initial=self._costs[-1]))
        self._set_trust()

    def _review_penalty(self) -> None:
        """If it stays outside a limit after it has been inside, the penalty is too low."""
        recent = self._violations
        recent.append(self._archive.table.violation[self.best])
        is_outside = len(recent) == OUTSIDE_ROUNDS and min(recent) > 0
        if is_outside and not self._next_violation and recent[-1] > PROGRESS * recent[0]:
            self._penalty *= OUTSIDE_GROWTH

    def _fit(self) -> None:
        archive, table, models = self._archive, self._archive.table, self.models
        centre = table.points[self.best]
        nearest, distances = archive.nearest(centre, models.shape)
        # Other values of a catalogue may depend on other sizes, so they only fill in.
        if (own := archive.shares_labels(nearest, self.best)).sum() >= archive.dim + 2:
            nearest, distances = nearest[own], distances[own]
        within = np.searchsorted(distances, HORIZON * distances[: archive.dim + 3][-1], "right")
        nearest = nearest[: min(int(within), archive.neighbourhood)]
        fresh = archive.fresh[archive.worked(archive.fresh)]
        fresh = fresh[[row in self.members for row in fresh.tolist()]]
        extra = {self.best, *table.ranked(fresh)[: archive.dim].tolist()} - set(nearest.tolist())
        self._rows = np.array([*nearest.tolist(), *sorted(extra)])
        models.fit(self._rows, centre)

        near = slice(2 * archive.dim + 2)
        costs, margins = models.observed(self._rows[near])
        self.spread = float(np.ptp(costs))
        # Solves that hug a limit say little of how fast its margin changes. The slopes do.
        axes = np.linalg.inv(models.shape) * max(distances[near][-1], self._first_radius)
        _, slope, _, slopes = models.tangent(centre)
        ranges = np.fmax(np.ptp(margins, axis=0), np.linalg.norm(slopes @ axes, axis=1))
        weight = float(np.fmax(self.spread, np.linalg.norm(slope @ axes)))
        self.spread = weight if self._first_radius else self.spread
        self._merit = Merit(models, ranges, weight * self._penalty * PENALTY_GROWTH**self._stuck)

    def _set_trust(self) -> None:
        archive, shape, dim = self._archive, self.models.shape, self._archive.dim
        centre = archive.table.points[self.best]
        distances = archive.distances_from(centre, shape, archive.known)
        rank = (
            int(min(dim + self._misses / MISSES_PER_RANK, FARTHEST_RANK * dim)) + archive.parallel
        )
        near = np.sort(distances)[: rank + 1][-1] * IDLE_SHRINK ** max(0, self.idle - dim)
        stride = np.linalg.norm(self._stride @ shape)
        radius = float(
            max(RADIUS_SHARE * near, STRIDES * stride, self._least_radius, self._first_radius)
        )
        self.trust = archive.trust(centre, shape, radius)
        # Short steps at a fence don't mean that the optimum is near: long ones along it tell more.
        self._least_radius = CUT_SHRINK * radius if self.trust.cuts else FINEST_REACH**2

    @property
    def exhausted(self) -> bool:
        violation, cost = self._archive.table.score(self.best)
        continuous = self.trust.reach[self._archive.space.cells == 0]
        enough = SETTLED_COST if self.idle > self._archive.dim else FINEST_COST
        return bool(
            (not violation and self.spread <= enough * abs(cost))
            or (not violation and self._hopeless_rounds >= 2)
            or (continuous.any() and continuous.max() < FINEST_REACH)
            or max(self.idle, self._stuck) > PATIENCE * self._archive.dim + 5
        )

    @property
    def stalled(self) -> bool:
        """Whether it only polishes, or creeps."""
        window = WINDOW * max(self._archive.dim, 3) // math.isqrt(self._archive.parallel)
        if len(self._costs) <= window:
            return False
        first, last = self._costs[-1 - window], self._costs[-1]
        return first - last < LEAST_GAIN * min(abs(last), self._archive.depth)

    @property
    def rough(self) -> bool:
        """Whether its models were wrong more often than they are on smooth ground."""
        return self._coarse_misses > max(ROUGH_MISSES * self._hits, 2 * self._archive.dim + 8)

    def holds(self, points: Floats) -> Array:
        """Which points lie in the inner half of the trust region."""
        return np.less(np.linalg.norm(self.trust.coordinates(points), axis=1), 0.5)

    def _is_worth_solving(self, aim: Floats, level: float) -> bool:
        """A curve at the models' optimum teaches most, even if it is likely to be no better.

        Expected improvement would take short steps, since errors only raise a maximum.
        """
        archive, point = self._archive, self._archive.snap(aim[None])
        others = np.vstack([archive.table.points[self._rows], archive.pending])
        gap = np.linalg.norm(self.trust.coordinates(others) - self.trust.coordinates(point), axis=1)
        return bool(
            gap.min() > STILL / 10
            and archive.chance(point)[0] > 0.5
            and self._merit(*self.models.mean(point))[0] < level
            and archive.is_new(archive.design_at(aim))
        )

    def propose(self, count: int) -> list[Floats]:
        archive, models, trust = self._archive, self.models, self.trust
        blind = count == 1 and not models.is_guided
        if blind and (designs := geometry_step(archive, trust, self._rows, 0.5)):
            return designs
        aim = local_optimum(archive, models, self._merit, trust, self.best)
        others = []
        if trust.distance(aim) < STILL:
            # Far solves may have given the wrong slope off a face that the near ones all lie on.
            others = geometry_step(archive, trust, self._rows[: 2 * archive.dim], SIDE_STEP)
        if len(others) == count:
            return others
        others += wider_optima(archive, models, trust, self.best, aim, count - len(others))
        level = float(self._merit(*models.observed(np.array([self.best])))[0])
        self.promise = level - float(self._merit(*models.mean(aim[None]))[0])
        if models.has_curves and len(others) < count and self._is_worth_solving(aim, level):
            others.append(archive.design_at(aim))
        if len(others) == count:
            return others
        points = candidates(archive, trust, aim, self.path, self._rows, count)
        designs, gain = most_promising(
            archive, models, self._merit, level, points, count - len(others)
        )
        self.promise = gain
        hopeless = gain < FINEST_COST * abs(level) and trust.reach.max() < CLOSE_REACH
        self._hopeless_rounds = self._hopeless_rounds + 1 if hopeless else 0
        return designs + others
