"""Looks for other pieces of a broken front. Models that have seen one are sure of no other.

A probe is a member of the front, with one variable moved to where no member has been. Only
variables that change along the front are moved, since the others are at their best.
"""

import numpy as np

from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._support.types import Array, Floats

LEAST_GAP = 0.25  # of a variable's range
LEAST_MERIT = 0.03  # the gap times the variable's extent on the front
FREE_TRIES, TRIES_PER_HIT = 3, 3  # a hit is a probe that is on the front
INNER_PLACE, OUTER_PLACE = (0.3, 0.7), (0.6, 1.0)  # in a gap between members, and toward a face


class Probes:
    def __init__(self, archive: Archive, models: GoalModel) -> None:
        self._archive, self._models = archive, models
        self._made: Floats = np.empty((0, archive.dim))

    def propose(self, front: Array) -> list[Floats]:
        """One design, or none if no gap is worth it."""
        archive, members = self._archive, self._archive.table.points[front]
        hits = np.isin([archive.table.row_of(d) for d in archive.design_at(self._made)], front)
        if len(hits) >= FREE_TRIES + TRIES_PER_HIT * hits.sum():
            return []
        seen = np.sort(np.vstack([members, self._made]), axis=0)
        # Mirrored at the faces, a gap that reaches one counts twice.
        seen = np.vstack([-seen[:1], seen, 2 - seen[-1:]])
        gaps = np.diff(seen, axis=0)
        merits = gaps * (gaps > LEAST_GAP) * np.ptp(members, axis=0) * ~archive.space.unordered
        if not merits.max() > LEAST_MERIT:
            return []
        i, j = np.unravel_index(merits.argmax(), gaps.shape)
        start, end = np.clip(seen[[1, 0] if i == 0 else [i, i + 1], j], 0, 1)
        place = archive.rng.uniform(*(INNER_PLACE if 0 < i < len(gaps) - 1 else OUTER_PLACE))
        point = np.array(archive.rng.choice(members))
        point[j] = start + place * (end - start)
        self._made = np.vstack([self._made, point])
        design = archive.design_at(point)
        is_feasible = not self._models.excess(self._models.mean(point[None], True)[1]).any()
        is_safe = archive.chance(point[None])[0] > 0.5
        return [design] if is_feasible and is_safe and archive.is_new(design) else []
