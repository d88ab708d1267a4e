"""The part of the unit cube in which models are trusted."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from emopt._support.types import Array, Floats

LONGEST_AXIS = 2.0


@dataclass(frozen=True)
class TrustRegion:
    """The points centre + u @ axes with |u| <= 1, inside the cube and the cuts."""

    centre: Floats
    axes: Floats
    cuts: tuple[tuple[Floats, Floats], ...] = ()  # a point on each, and its inward normal

    @classmethod
    def around(cls, centre: Floats, shape: Floats, radius: float, least: Floats) -> "TrustRegion":
        """A ball under the metric `shape`, stretched to reach `least` along each variable."""
        lengths, turn = np.linalg.eigh(shape)
        axes = (turn * np.minimum(radius / lengths, LONGEST_AXIS)) @ turn.T
        short = least > np.linalg.norm(axes, axis=0)
        axes[:, short] = axes[short] = 0
        axes[short, short] = least[short]
        return cls(centre, axes)

    @property
    def reach(self) -> Floats:
        """How far it extends along each variable."""
        return np.linalg.norm(self.axes, axis=0)

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.pinv(self.axes).astype(float)

    def points(self, u: Floats) -> Floats:
        return self.centre + u @ self.axes

    def coordinates(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.inverse

    def distance(self, point: Floats) -> float:
        """From the centre, in radii."""
        return float(np.linalg.norm(self.coordinates(point)))

    def holding(self, fixed: Array, point: Floats) -> "TrustRegion":
        """The region moved to `point`, with these variables no longer free."""
        return replace(self, centre=point, axes=self.axes * ~fixed)

    @cached_property
    def walls(self) -> tuple[Floats, Floats]:
        """The faces and cuts that cut the ball, as room + walls @ u >= 0."""
        identity = np.eye(len(self.centre))
        normals = np.vstack([identity, -identity, *(normal for _, normal in self.cuts)])
        cut = [(self.centre - point) @ normal for point, normal in self.cuts]
        room = np.concatenate([self.centre, 1 - self.centre, cut])
        walls = normals @ self.axes.T
        lengths = np.linalg.norm(walls, axis=1)
        cut = (room < lengths) & (lengths > 0)
        return walls[cut] / lengths[cut, None], room[cut] / lengths[cut]

    def inside_cuts(self, points: Floats) -> Floats:
        """The points, each moved onto any fence that it is beyond."""
        for point, normal in self.cuts:
            beyond = np.minimum((points - point) @ normal, 0)
            points = points - np.outer(beyond, normal / (normal @ normal))
        return points

    def scatter(self, count: int, shortest: float, rng: np.random.Generator) -> Floats:
        """Steps in random directions, with lengths that fall from 1 by equal ratios."""
        steps = rng.standard_normal((count, len(self.centre)))
        lengths = _falling(shortest, count) / np.linalg.norm(steps, axis=1)
        return steps * lengths[:, None]

    def cut(self, point: Floats, inward: Floats) -> "TrustRegion":
        return replace(self, cuts=(*self.cuts, (point, inward)))


@lru_cache
def _falling(shortest: float, count: int) -> Floats:
    return np.geomspace(1, shortest, count)
