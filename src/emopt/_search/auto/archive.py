"""What every part of the search shares: the solves that it remembers, in the unit cube."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from emopt._record.table import Table
from emopt._search.auto.cuts import cut_failures
from emopt._search.auto.decomposition import Decomposition
from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Array, Floats
from emopt._task.task import Task
from emopt._task.variables import Range

MEMORY = 2000  # solves. Past this, the best and the latest are kept, which bounds the thinking.
FEWEST_SPACED = 50
LARGEST_RATIO = 100  # of a variable's bounds, as far as its logarithm is concerned
HAZARD_POWER = 6  # a solve's say in whether a point fails falls with this power of distance


class Archive:
    def __init__(self, task: Task, table: Table) -> None:
        self.space, self.goal, self.dim = task.space, task.goal, task.space.dim
        self.table, self._is_valid, self._seen = table, task.is_valid, 0
        self.rng = np.random.default_rng(task.seed)
        self.decomposition: Decomposition | None = None  # once a solve has succeeded
        self.pending: Floats = np.empty((0, self.dim))  # the points that are out
        self._batch = self.parallel = task.batch  # solves that go at once
        self.known: Array = np.empty(0, int)  # rows of the table, as are the next two
        self.usable, self.fresh = self.known, self.known
        # How many solves a local model is fitted to
        self.neighbourhood = min(9 * self.dim + 4, 4 * self.dim + 100)
        # The width of one value of each discrete variable
        self.cells: Floats = np.zeros(self.dim)
        # Where each variable that keeps its sign would be 0
        self._zeros = np.full(self.dim, math.inf)
        for j, variable in enumerate(self.space.variables[i] for i in self.space.free):
            self.cells[j] = 1 / variable.levels
            lower, upper = variable.lower, variable.upper
            if isinstance(variable, Range) and not variable.log and (lower > 0 or upper < 0):
                gap = max(min(abs(lower), abs(upper)) / (upper - lower), 1 / LARGEST_RATIO)
                self._zeros[j] = -gap if lower > 0 else 1 + gap

    def update(self) -> None:
        self.fresh = self.table.arrivals(self._seen)
        self._seen += len(self.fresh)
        self.pending = self.table.points[list(self.table.out)]
        self.parallel = self._batch + len(self.pending)
        self.known = np.append(self.known, self.fresh)
        if len(self.known) > MEMORY:
            best = self.table.ranked(self.known)[: MEMORY // 4]
            self.known = np.union1d(best, self.known[-MEMORY // 2 :])
            self.fresh = np.intersect1d(self.known, self.fresh)
            if self.decomposition:
                self.decomposition.forget(self.known)
        self.usable = self.table.usable(self.known)
        if len(usable := self.table.usable(self.fresh)):
            self.decomposition = self.decomposition or Decomposition(self.goal, self.table)
            self.decomposition.update(usable, self.usable)
            self.table.note(self.decomposition.fallback)

    def is_new(self, design: Floats) -> bool:
        return not self.table.is_cached(design) and self._is_valid(design)

    @property
    def best(self) -> int:
        return int(self.table.ranked(self.usable)[0])

    def log_rates_at(self, centre: Floats) -> Floats:
        """What turns offsets from `centre` into differences of logarithms."""
        return 1 / (centre - self._zeros)

    def nearest(self, centre: Floats, shape: Floats) -> tuple[Array, Floats]:
        """The usable solves and their distances under a metric, nearest first."""
        distances = np.linalg.norm((self.table.points[self.usable] - centre) @ shape, axis=1)
        order = np.argsort(distances, kind="stable")
        return self.usable[order], distances[order]

    def neighbours(self, points: Floats) -> Array:
        """The usable solve nearest to each point."""
        rows: Array = self.usable[cdist(points, self.table.points[self.usable]).argmin(axis=1)]
        return rows

    def spaced(self, centre: Floats, shape: Floats, gap: float) -> Array:
        """A neighbourhood of usable solves, without those within `gap` of a later one."""
        rows = self.nearest(centre, shape)[0][: 3 * self.neighbourhood]
        points = self.table.points[rows] @ shape
        crowded = ((cdist(points, points) < gap) & (rows > rows[:, None])).any(axis=1)
        spaced: Array = rows if (~crowded).sum() < self.dim + 2 else rows[~crowded]
        return spaced[: max(self.neighbourhood, FEWEST_SPACED)]

    def snap(self, points: Floats) -> Floats:
        """The points of the nearest legal designs."""
        return self.space.to_unit(self.space.from_unit(np.clip(points, 0, 1)))

    def allows(self, points: Floats) -> Array:
        """Whether the nearest legal design is valid, at one point or at each of several."""
        designs = np.atleast_2d(self.space.from_unit(np.clip(points, 0, 1)))
        return np.fromiter(map(self._is_valid, designs), bool).reshape(points.shape[:-1])

    def chance(self, points: Floats) -> Floats:
        """How likely a solve is to succeed at each point, judging by its neighbours."""
        if len(self.usable) in (0, len(self.known)):
            return np.ones(len(points))
        distances = cdist(points, self.table.points[self.known]) + 1e-300
        weights = (distances.min(axis=1, keepdims=True) / distances) ** HAZARD_POWER
        return weights @ np.isfinite(self.table.cost[self.known]) / weights.sum(axis=1)

    def safest(self, points: Floats) -> Floats:
        """Those that are worth exploring. Each failure makes the search more careful."""
        chance, failures = self.chance(points), len(self.known) - len(self.usable)
        enough = min(1 - (1 + failures) ** -2.5, np.quantile(chance, 0.8))
        return points[chance >= enough]

    def trust(self, centre: Floats, shape: Floats, radius: float) -> TrustRegion:
        """A region that reaches each discrete variable's next values, and avoids failures."""
        trust = TrustRegion.around(centre, shape, radius, 1.5 * self.cells)
        failed = ~np.isfinite(self.table.cost[self.known])
        return cut_failures(trust, self.table.points[self.known], failed)
