"""Chooses among candidate points by their expected improvement (Jones et al., 1998)."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._support.types import Array, Floats

FEWEST_DRAWS, DRAWS = 8, 32  # of the outputs; fewer where predictions are costly
FEWEST_POINTS = 4
CURIOSITY = 1.2  # on the models' deviations, which leave out the doubt about their settings
MOST_PENDING = 64  # of the solves that are out, the latest are taken into account
BROAD_PENALTY = 3.0
LEAST_CHANCE = 0.2  # of success, for an improvement to count


class Merit:
    """The cost plus `weight` times d + d², for the distance d outside the limits, in `ranges`.

    The square brings a search back even where the weight is below the Lagrange multipliers.
    """

    def __init__(self, models: GoalModel, ranges: Floats, weight: float) -> None:
        self._models, self._ranges, self._weight = models, ranges + 1e-100, weight or 1.0

    @classmethod
    def over(cls, models: GoalModel, rows: Array) -> "Merit":
        """For solves that are spread widely."""
        costs, margins = models.observed(rows)
        return cls(models, np.ptp(margins, axis=0), BROAD_PENALTY * np.ptp(costs))

    def __call__(self, costs: Floats, margins: Floats) -> Floats:
        if not margins.shape[-1]:
            return costs
        distance = np.linalg.norm(self._models.excess(margins) / self._ranges, axis=-1)
        return costs + self._weight * distance * (1 + distance)


def quantile_normals(archive: Archive, models: GoalModel, draws: int) -> Floats:
    """A Latin hypercube of the models' errors."""
    quantiles = ndtri((np.arange(draws) + 0.5) / draws)
    return archive.rng.permuted(np.tile(quantiles[:, None], models.n_errors), axis=0)


def most_promising(
    archive: Archive, models: GoalModel, merit: Merit, level: float, points: Floats, count: int
) -> tuple[list[Floats], float]:
    """Up to `count` new designs, and the largest expected gain on a merit of `level`."""
    draws = min(max(models.affordable // len(points), FEWEST_DRAWS), DRAWS)
    most = max(models.affordable // draws, FEWEST_POINTS + count)
    if len(points) > most:  # the first is the models' optimum
        points = points[np.append(0, 1 + archive.rng.permutation(len(points) - 1)[: most - 1])]
    normals = CURIOSITY * quantile_normals(archive, models, draws)
    chance = archive.chance(points)
    weights = np.where(chance > LEAST_CHANCE, chance**3, 0)
    largest = 0.0

    def ranking(believer: GoalModel, pending: Floats) -> Array:
        nonlocal largest
        bar = np.fmin.reduce([level, *merit(*models.mean(pending))]) if len(pending) else level
        merits = merit(*believer.draw(points, normals))
        gains = weights * np.nan_to_num(np.maximum(bar - merits, 0).mean(axis=1))
        largest = max(largest, gains.max())
        return np.lexsort((merits.min(axis=1), weights < 0.5, -gains))

    return choose(archive, models, ranking, archive.space.from_unit(points), count), largest


def choose(
    archive: Archive,
    models: GoalModel,
    ranking: Callable[[GoalModel, Floats], Array],
    designs: Floats,
    count: int,
) -> list[Floats]:
    """Take the first new design of a ranking, believe the models about it, and rank again.

    A ranking gets the points that are out, and models that expect no news from them.
    """
    chosen: dict[bytes, Floats] = {}
    pending = archive.pending[-MOST_PENDING:]
    for _ in range(count):
        for design in designs[ranking(models.believing(pending), pending)]:
            if design.tobytes() not in chosen and archive.is_new(design):
                chosen[design.tobytes()] = design
                pending = np.vstack([pending[1 - MOST_PENDING :], archive.space.to_unit(design)])
                break
        else:
            break
    return list(chosen.values())
