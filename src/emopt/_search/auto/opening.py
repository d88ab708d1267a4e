"""The first designs, from which models can be made."""

import numpy as np

from emopt._search.auto.archive import Archive
from emopt._support.types import Floats

FIRST_STEP = 0.02  # from a start, as a share of each range
FILLERS = 200  # random candidates for a design that fills a gap
WIDEST = 1.6  # the diagonal of the part of the box that an opening fills


class Opening:
    """A step along each variable from the best of `x0`, or else a Latin hypercube."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._points: list[Floats] | None = None
        prior = archive.task.prior  # with enough solves for a model, it needs only one to start
        self.size = 1 if prior and len(prior.designs) > archive.dim + 1 else archive.dim + 2

    @property
    def is_over(self) -> bool:
        usable, table = self._archive.usable, self._archive.table
        return len(usable) >= self.size and not table.is_outside(usable).all()

    def _plan(self) -> Floats:
        archive, table, space = self._archive, self._archive.table, self._archive.space
        rows = np.array([table.row_of(design) for design in archive.task.x0], int)
        if len(archive.task.x0) and ((rows < 0) | archive.worked(rows)).any():
            solved = table.ranked(rows[archive.worked(rows)])
            start = table.points[solved[0]] if len(solved) else space.to_unit(archive.task.x0[0])
            steps = np.diag(np.maximum(FIRST_STEP, space.cells) * np.where(start < 0.5, 1, -1))
            steps = steps[~space.held(start)]
            self.size = min(self.size, max(len(steps) + 1 - len(archive.equalities_at(start)), 3))
            return start + np.where(archive.is_valid(start + steps)[:, None], steps, -steps)
        count = archive.dim + 2
        strata = archive.rng.permuted(np.tile(np.arange(count)[:, None], archive.dim), axis=0)
        points = (strata + archive.rng.random(strata.shape)) / count
        width = np.where(space.unordered, 1, min(1, WIDEST / np.sqrt(archive.dim)))
        return archive.task.rules.blend(0.5 + width * (points - 0.5), archive.rng)

    def next(self, chosen: list[Floats]) -> Floats | None:
        """After its own designs, it gives ones that are far from all others."""
        archive, table = self._archive, self._archive.table
        if self._points is None:
            self._points = [] if self.is_over else list(self._plan())
        while self._points and not self.is_over:
            if archive.is_new(design := archive.design_at(self._points.pop())):
                return design
        points = archive.scatter(FILLERS)
        if not (valid := archive.is_valid(points)).any():
            return None
        points, unit = archive.safest(points[valid]), archive.space.to_unit
        taken = np.vstack([table.points[archive.known], archive.pending, *map(unit, chosen)])
        gaps = archive.distances(points, taken).min(axis=1, initial=archive.dim)
        return next(filter(archive.is_new, archive.design_at(points[np.argsort(-gaps)])), None)
