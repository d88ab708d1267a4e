"""Moves a design to the robust optimum of its basin.

The design is the optimum of the models' expectation. Solves go to those of its deviations that are
both likely and uncertain, and the design itself is solved only when it has settled.
"""

import math

import numpy as np

from emopt._record.table import Score
from emopt._search.auto.acquisition import choose
from emopt._search.auto.archive import Archive
from emopt._search.auto.expectation import Clouds, Expectation
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.subproblem import solve_subproblem
from emopt._support.types import Array, Floats

CANDIDATES = 128
INFLATION = 1.5  # of the deviations that are offered for solving
FIRST_RADIUS, LEAST_RADIUS = 3.0, 1.0  # in standard deviations
# It has settled when doubt and movement are below this share of the cost's own scatter.
PRECISION = 0.02
SLACK = 0.02  # standard deviations of shortfall that are within a yield estimate's own error


class Refinement:
    def __init__(self, archive: Archive, clouds: Clouds, models: GoalModel, centre: Floats) -> None:
        self._archive, self._clouds, self._models, self.centre = archive, clouds, models, centre
        self.members: set[int] = set()
        self.score = Score()
        self.cost_std = math.inf  # of the expected cost
        self.settled = False
        self._stride: Floats = np.zeros(archive.dim)

    @property
    def design(self) -> Floats:
        return self._archive.space.from_unit(self.centre)

    def update(self) -> None:
        archive, models, tolerances = self._archive, self._models, self._clouds.tolerances
        if not len(archive.fresh) and self.members:
            return
        first = self.cost_std == math.inf
        self.members.update(archive.fresh.tolist())
        deviations = np.diag(tolerances.deviations) @ tolerances.unit_map(self.centre)
        scale = float(np.linalg.norm(deviations @ models.shape, axis=1).max())
        models.fit(archive.spaced(self.centre, models.shape, 0.1 * scale), self.centre)
        stride = float(np.linalg.norm(self._stride @ models.shape))
        radius = max(scale * (FIRST_RADIUS if first else LEAST_RADIUS), 2 * stride)
        self._trust = archive.trust(self.centre, models.shape, radius)

        expectation = Expectation(models, self._clouds, self.centre)
        aim = archive.snap(
            solve_subproblem(archive, expectation, expectation.std, self._trust, self.centre)
        )
        if not archive.is_valid(aim):
            aim = self.centre
        self._stride, self.centre = aim - self.centre, aim
        before, (shortfall, cost) = self.score, expectation.score(aim)
        self.score = Score(max(shortfall - SLACK, 0.0), cost)
        cloud = expectation.cloud(aim)
        (costs, margins), (cost_stds, stds) = models.mean(cloud), models.std(cloud)
        self.cost_std = float(cost_stds.mean())
        near = np.abs(margins).min(axis=0) < 2 * margins.std(axis=0)
        self.settled = bool(
            self.cost_std + abs(cost - before[1]) <= PRECISION * costs.std()
            and (stds.mean(axis=0) <= PRECISION * margins.std(axis=0))[near].all()
        )

    def propose(self, count: int) -> list[Floats]:
        archive, models, tolerances = self._archive, self._models, self._clouds.tolerances
        size = CANDIDATES + count
        offsets = INFLATION * tolerances.sample(size, archive.rng)
        # The exact variables move too, or the models would know nothing of their slopes.
        steps = 0.7 * self._trust.scatter(size, 0.1, archive.rng) @ self._trust.axes
        steps[:, tolerances.deviations_in_box > 0] = 0
        designs = tolerances.perturb(archive.design_at(self.centre + steps), offsets)
        points = archive.space.to_unit(designs)
        sigmas = (offsets - self._clouds.wide.mean(axis=0))[:, tolerances.columns]
        sigmas /= tolerances.deviations[tolerances.columns]
        likely = np.exp(-0.25 * (sigmas**2).sum(axis=1)) * archive.chance(points) ** 3
        costs, margins = models.mean(points)
        ranges = np.abs(margins).min(axis=0) + margins.std(axis=0) + 1e-300

        def ranking(believer: GoalModel, _pending: Floats) -> Array:
            cost_stds, stds = believer.std(points)
            doubt = cost_stds / (costs.std() + 1e-300) + (stds / ranges).sum(axis=1)
            return np.argsort(-likely * doubt, kind="stable")

        return choose(archive, models, ranking, designs, count)
