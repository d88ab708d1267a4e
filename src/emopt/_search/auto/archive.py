"""What every part of the search shares: the solves that it remembers, in the unit cube."""

import math

import numpy as np

from emopt._models.spacing import LABEL_GAP, distances_between, landmarks, separated
from emopt._record.table import Table
from emopt._search.auto.cuts import cut_failures
from emopt._search.auto.decomposition import Decomposition
from emopt._search.auto.sentinels import Sentinels
from emopt._search.auto.trust_region import TrustRegion
from emopt._search.confinement import Walk, allowed
from emopt._support.types import Array, Floats
from emopt._task.rules import last_allowed
from emopt._task.task import Task

MEMORY = 2000  # solves. Past this, the best and the latest are kept, which bounds the thinking.
FEWEST_SPACED = 50
FEWEST_VALID = 0.1  # of some random points, or else others are sought
HAZARD_POWER = 6  # a solve's say in whether a point fails falls with this power of distance


class Archive:
    def __init__(self, task: Task, table: Table) -> None:
        self.task, self.space, self.dim = task, task.space, task.space.dim
        self.table, self._seen, self._sentinels = table, 0, Sentinels(table)
        self.is_confined = bool(task.rules or task.valid)
        self._walk: Walk | None = None
        self.rng = np.random.default_rng(task.seed)
        self.decomposition: Decomposition | None = None  # once a solve has succeeded
        self.pending: Floats = np.empty((0, self.dim))  # the points that are out
        self._batch = self.parallel = task.batch  # solves that go at once
        self.known: Array = np.empty(0, int)  # rows of the table, as are the next two
        self.usable, self.fresh = self.known, self.known
        # How many solves a local model is fitted to
        self.neighbourhood = min(9 * self.dim + 4, 4 * self.dim + 100)
        self.gaps: Floats = LABEL_GAP * self.space.unordered
        self._zeros = self.space.zeros(task.prior.designs if task.prior else table.designs[:0])

    def update(self) -> None:
        self.fresh = self.table.arrivals(self._seen)
        self._seen += len(self.fresh)
        self.pending = self.table.points[list(self.table.out)]
        self.parallel = self._batch + len(self.pending)
        self.known = np.append(self.known, self.fresh)
        if len(self.known) > MEMORY:
            best = self.table.ranked(self.known)[: MEMORY // 4]
            if self.task.goal.is_front and len(
                front := np.intersect1d(self.table.front(), self.known)
            ):
                best = self.rng.permutation(front)[: MEMORY // 4]
            self.known = np.union1d(best, self.known[-MEMORY // 2 :])
            self.fresh = np.intersect1d(self.known, self.fresh)
            if self.decomposition:
                self.decomposition.forget(self.known)
        if len(outside := self.table.designs[self.fresh[self.table.is_outside(self.fresh)]]):
            self._zeros[np.isinf(self.space.zeros(outside))] = math.inf
        self.usable = self.table.usable(self.known)
        if len(usable := self.table.usable(self.fresh)):
            self.decomposition = self.decomposition or Decomposition(self.task, self.table)
            self.decomposition.update(usable, self.usable)
            self.table.note(self.decomposition.fallback)
            self._sentinels.update(usable, self.decomposition.reads)
        if failed := self._sentinels.among(self.usable):
            self.usable = self.usable[~np.isin(self.usable, failed)]

    def worked(self, rows: Array) -> Array:
        """Which of these rows are usable."""
        is_usable = np.zeros(len(self.table.ledger), bool)
        is_usable[self.usable] = True
        return is_usable[rows]

    def is_new(self, design: Floats) -> bool:
        return not self.table.is_cached(design) and self.task.allows(design)

    @property
    def best(self) -> int:
        return int(self.table.ranked(self.usable)[0])

    @property
    def depth(self) -> float:
        """How far the best cost lies from those of the first solves."""
        cost = self.table.cost
        return float(np.median(np.abs(cost[self.usable[: self.dim + 2]] - cost[self.best])))

    def shares_labels(self, rows: Array, row: int) -> Array:
        """Which of these have the same value as `row` in each catalogue without an order."""
        points = self.table.points[:, self.space.unordered]
        return (points[rows] == points[row]).all(axis=1)

    def log_rates_at(self, centre: Floats) -> Floats:
        """What turns offsets from `centre` into differences of logarithms."""
        return 1 / (centre - self._zeros)

    def distances_from(self, centre: Floats, shape: Floats, rows: Array) -> Floats:
        offsets = separated(self.table.points[rows] - centre, self.gaps)
        return np.linalg.norm(offsets @ shape, axis=1)

    def distances(self, a: Floats, b: Floats, shape: Floats | None = None) -> Floats:
        return distances_between(a, b, self.gaps, shape)

    def nearest(self, centre: Floats, shape: Floats) -> tuple[Array, Floats]:
        """The usable solves and their distances under a metric, nearest first."""
        distances = self.distances_from(centre, shape, self.usable)
        order = np.argsort(distances, kind="stable")
        return self.usable[order], distances[order]

    def neighbours(self, points: Floats) -> Array:
        """The usable solve nearest to each point."""
        rows: Array = self.distances(points, self.table.points[self.usable]).argmin(axis=1)
        return self.usable[rows]

    def spaced(self, centre: Floats, shape: Floats, gap: float) -> Array:
        """A neighbourhood of usable solves, without those within `gap` of a later one."""
        rows = self.nearest(centre, shape)[0][: 3 * self.neighbourhood]
        points = self.table.points[rows]
        crowded = ((self.distances(points, points, shape) < gap) & (rows > rows[:, None])).any(
            axis=1
        )
        spaced: Array = rows if (~crowded).sum() < self.dim + 2 else rows[~crowded]
        return spaced[: max(self.neighbourhood, FEWEST_SPACED)]

    def design_at(self, points: Floats) -> Floats:
        """The nearest legal designs inside the rules."""
        return self.space.from_unit(self.task.rules.repair(np.clip(points, 0, 1)))

    def snap(self, points: Floats) -> Floats:
        return self.space.to_unit(self.design_at(points))

    def is_valid(self, points: Floats) -> Array:
        """Whether `valid` passes the design at one point, or at each of several."""
        if not self.task.valid:
            return np.ones(points.shape[:-1], bool)
        return allowed(self.task, self.task.rules.repair(np.clip(points, 0, 1)))

    def equalities_at(self, point: Floats) -> Floats:
        """The normals of the rules that are equalities."""
        rules = self.task.rules
        return (
            rules.tangent(point[None])[1][0, rules.equal] if rules.equal.any() else point[None][:0]
        )

    def interior(self, point: Floats) -> Floats:
        """A valid point near a valid one, which may lie on the edge."""
        rows = self.nearest(point, np.eye(self.dim))[0][: 2 * self.dim + 2]
        mean = np.where(self.space.unordered, point, self.table.points[rows].mean(axis=0))
        return mean if self.is_valid(mean) else point

    def drawn_inside(self, points: Floats, centre: Floats) -> Floats:
        """If few of these are valid, the others are drawn toward a valid centre until they are."""
        valid = self.is_valid(points)
        if valid.mean() > FEWEST_VALID:
            return points
        inside = last_allowed(self.interior(centre), points[~valid], self.is_valid, 8)
        return np.vstack([points[valid], self.snap(inside)])

    def scatter(self, count: int) -> Floats:
        """Random points inside the rules. If few of them are valid, some valid ones follow."""
        points = self.task.rules.blend(self.rng.random((count, self.dim)), self.rng)
        if self.is_valid(points).mean() < FEWEST_VALID:
            self._walk = self._walk or Walk(self.task, self.table, self.rng)
            points = np.vstack([points, self._walk.visit(self.dim)])
        return self.snap(points)

    def stepped(self, points: Floats, lengths: Floats) -> Floats:
        """Random steps. A catalogue takes any other value, the more often the longer the step."""
        moved = points + self.rng.standard_normal(points.shape) * lengths[:, None]
        if (labels := self.space.unordered).any():
            other = self.rng.random(points.shape) < 2 * lengths[:, None]
            moved[:, labels] = np.where(other, self.rng.random(points.shape), points)[:, labels]
        return moved

    def landmarks(self, count: int, closest: float, order: Array | None = None) -> Array:
        """Solves that lie far apart, and closer where they are good. The best come first."""
        order = self.table.ranked(self.usable) if order is None else order
        return order[landmarks(self.table.points[order], self.gaps, count, closest)]

    def chance(self, points: Floats) -> Floats:
        """How likely a solve is to succeed at each point, judging by its neighbours."""
        if len(self.usable) in (0, len(self.known)):
            return np.ones(len(points))
        distances = self.distances(points, self.table.points[self.known]) + 1e-300
        weights = (distances.min(axis=1, keepdims=True) / distances) ** HAZARD_POWER
        return weights @ self.worked(self.known) / weights.sum(axis=1)

    def safest(self, points: Floats) -> Floats:
        """Those that are worth exploring. Each failure makes the search more careful."""
        chance, failures = self.chance(points), len(self.known) - len(self.usable)
        enough = min(1 - (1 + failures) ** -2.5, np.quantile(chance, 0.8))
        return points[chance >= enough]

    def trust(self, centre: Floats, shape: Floats, radius: float) -> TrustRegion:
        """A region that reaches each discrete variable's next values, and avoids failures."""
        trust = TrustRegion.around(centre, shape, radius, 1.5 * self.space.cells)
        if (held := self.space.held(centre)).any():
            trust = trust.holding(held, centre)
        failed = ~self.worked(self.known)
        return cut_failures(trust, self.table.points[self.known], failed)
