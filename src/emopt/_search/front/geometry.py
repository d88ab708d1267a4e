"""Where a front can gain, and single costs that lead a search there."""

from dataclasses import dataclass

import numpy as np

from emopt._core import hypervolume
from emopt._record.front import MARGIN, scaled, unbeaten
from emopt._support.types import Floats

RAYS = 1024  # for two objectives, and twice as many for more
NEIGHBOURS, MOST_MEMBERS = 2, 200  # an objective; and of those that are paired
SOFTNESS = 0.5  # of a gap's cost, as a share of the gap
STEEPEST = 0.003  # the gain that is worth a loss of 1, as shares of the front's extent
TIE_BREAK = 1e-3  # the weight of the other objectives at an end


@dataclass(frozen=True)
class Weighing:
    """A smooth maximum of the costs over `level`, each in its `unit`; or else their sum."""

    level: Floats
    unit: Floats
    is_sum: bool = False

    def __call__(self, costs: Floats) -> Floats:
        """From [objectives, cases]. It rises with each."""
        shares = (costs - self.level[:, None]) / self.unit[:, None]
        if self.is_sum:
            return shares.sum(axis=0)
        return SOFTNESS * np.logaddexp.reduce(shares / SOFTNESS, axis=0)


def proper(front: Floats) -> Floats:
    """Without the members that pay much in one objective for next to nothing in the others."""
    shares = scaled(front, front)
    return front[unbeaten(shares + STEEPEST * shares.sum(axis=1, keepdims=True))]


class Outline:
    """Of the costs of a front. `spread` is the scale of an objective in which it has no extent."""

    def __init__(self, costs: Floats, spread: Floats, rng: np.random.Generator) -> None:
        self._costs, self._rng, width = costs, rng, costs.shape[1]
        self.worst = proper(costs).max(axis=0)
        spans = self.worst - costs.min(axis=0)
        self.unit: Floats = np.where(spans > 1e-6 * spread, spans, spread) + 1e-300
        if width == 2:
            angles = (np.arange(RAYS) + rng.random()) * (np.pi / 2 / RAYS)
            self._rays = np.array([np.cos(angles), np.sin(angles)])
        else:
            self._rays = np.abs(rng.standard_normal((width, 2 * RAYS)))
            self._rays /= np.linalg.norm(self._rays, axis=0)
        self._measure()

    def widen(self, costs: Floats) -> None:
        """Move the reference point beyond these too."""
        self.worst = np.vstack([self.worst, costs]).max(axis=0)
        self.unit = np.maximum(self.unit, self.worst - self._costs.min(axis=0))
        self._measure()

    def _measure(self) -> None:
        self._inverse = 1 / (self._rays + 1e-12)
        self._taken = hypervolume.covered(self._depths(self._costs), self._inverse)

    def _depths(self, costs: Floats) -> Floats:
        return MARGIN + (self.worst - costs) / self.unit

    def gains(self, costs: Floats) -> Floats:
        """What each of these would add to the hypervolume. Their last axis is the objectives'."""
        depths = self._depths(costs).reshape(-1, costs.shape[-1])
        return hypervolume.gains(depths, self._inverse, self._taken).reshape(costs.shape[:-1])

    def gaps(self, count: int) -> list[tuple[int, int]]:
        """Pairs of neighbours. The more their midpoint would add, the likelier a pair is."""
        chosen = self._rng.permutation(len(self._costs))[:MOST_MEMBERS]
        points, width = self._costs / self.unit, self._costs.shape[1]
        distances = np.linalg.norm(points[chosen, None] - points, axis=2)
        near = np.argsort(distances, axis=1)[:, 1 : 1 + NEIGHBOURS * width]
        pairs = np.column_stack([np.repeat(chosen, near.shape[1]), near.ravel()])
        if width == 2:  # the costs are in order
            pairs = np.column_stack([chosen, chosen + 1])[chosen + 1 < len(points)]
        pairs = np.unique(np.sort(pairs, axis=1), axis=0)[: 3 * MOST_MEMBERS]
        gains = self.gains(self._costs[pairs].mean(axis=1)) + 1e-300
        order = np.argsort(-2 * np.log(gains) - self._rng.gumbel(size=len(pairs)))
        return [(a, b) for a, b in pairs[order[:count]].tolist()]

    def between(self, a: int, b: int) -> Weighing:
        costs = self._costs[[a, b]]
        sizes = np.ptp(costs, axis=0) / self.unit
        return Weighing(costs.mean(axis=0), self.unit * (sizes + 0.05 * sizes.max() + 1e-9))

    def around(self, costs: Floats) -> Weighing:
        """Leads straight on from these costs."""
        nearest = np.abs((self._costs - costs) / self.unit).max(axis=1).min()
        return Weighing(costs, self.unit * max(nearest, 0.02))

    def end(self, k: int) -> tuple[int, Weighing]:
        """The member that is best in one objective, and the cost that leads beyond it."""
        weights = np.where(np.arange(len(self.unit)) == k, 1, TIE_BREAK)
        weighing = Weighing(self.worst, self.unit / weights, is_sum=True)
        return int(weighing(self._costs.T).argmin()), weighing
