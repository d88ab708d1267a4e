"""Lets a prior guide the models, for as long as that predicts the solves better."""

from collections.abc import Mapping

import numpy as np

from emopt._models.guided import GuidedSurrogate, aligned
from emopt._models.spacing import landmarks, separated
from emopt._models.surrogate import Surrogate
from emopt._search.auto.archive import Archive
from emopt._support.types import Array, Floats

FEWEST_POINTS, NEAR_SHARE = 100, 0.7  # of both functions; and of the prior's, near the centre
# The credit is a fading sum of the logarithms of how much smaller the guided models' errors were.
FIRST_CREDIT, MEMORY, LARGEST_ENTRY, BANKRUPT = 1.0, 0.8, 1.5, -2.5
TREND_FITS = 3


class Guide:
    """It fits models with and without the prior, and each new solve tests both."""

    def __init__(self, archive: Archive, alone: Surrogate) -> None:
        assert archive.task.prior
        self._archive, self._prior, self._alone = archive, archive.task.prior, alone
        self._points = archive.space.to_unit(self._prior.designs)
        self._guided = GuidedSurrogate(archive.gaps, archive.task.noisy, archive.task.goal.is_front)
        self._trend = Surrogate(archive.gaps, archive.task.noisy, broad=True)  # of the prior alone
        self._values: dict[int, Array] = {}
        self._seen: Array = np.empty(0, int)
        self._credit = FIRST_CREDIT

    @property
    def is_trusted(self) -> bool:
        return self._credit > 0

    def fit(
        self, rows: Array, values: Mapping[int, Array], centre: Floats, used: Mapping[int, Array]
    ) -> Surrogate:
        """Call it before the models without the prior are fitted. Returns those to use."""
        archive, points = self._archive, self._archive.table.points[rows]
        if self._credit > BANKRUPT and values.keys() != self._values.keys():
            self._read(list(values), used)
        elif self._credit > BANKRUPT and (new := rows > self._seen.max(initial=-1)).any():
            self._test(points[new], {k: v[..., new] for k, v in values.items()}, used)
        self._seen = np.union1d(self._seen[-1:], rows)
        if self._credit <= BANKRUPT:
            return self._alone
        chosen, trend = (
            self._choose(centre, len(rows)),
            self._trend.decode(self._trend.predict(points)),
        )
        related = {
            k: aligned(
                self._values[k][..., chosen], *(_used(v, used.get(k)) for v in (trend[k], own))
            )
            for k, own in values.items()
        }
        log_rates = archive.log_rates_at(centre)
        self._guided.fit_both(
            points, values, (self._points[chosen], related), centre, log_rates, used
        )
        return self._guided if self.is_trusted else self._alone

    def _read(self, steps: list[int], used: Mapping[int, Array]) -> None:
        archive = self._archive
        assert archive.decomposition
        fine, self._values = archive.decomposition.observed_in(self._prior, steps)
        self._points = archive.space.to_unit(self._prior.designs[fine])
        if len(self._points) < 2:
            self._credit = BANKRUPT
            archive.table.note("The prior's outputs don't match this study's, so it is not used.")
            return
        chosen = self._choose(centre := np.clip(self._points[0], 0, 1), 0)
        values = {k: v[..., chosen] for k, v in self._values.items()}
        for _ in range(TREND_FITS):
            self._trend.fit(
                self._points[chosen], values, centre, archive.log_rates_at(centre), 2, used
            )

    def _choose(self, centre: Floats, n_own: int) -> Array:
        """The prior's solves near a centre, and some from everywhere."""
        archive, shape = self._archive, self._guided.shape
        total = max(archive.neighbourhood, FEWEST_POINTS)
        count = max(total - n_own, total // 2)
        offsets = separated(self._points - centre, archive.gaps)
        order = np.argsort(np.linalg.norm(offsets @ shape, axis=1), kind="stable")
        if archive.task.goal.is_front:
            return landmarks(self._points, archive.gaps, count + total // 2, 0)
        near = int(NEAR_SHARE * count)
        return np.union1d(order[:near], landmarks(self._points, archive.gaps, count - near, 0))

    def _test(self, points: Floats, values: Mapping[int, Array], used: Mapping[int, Array]) -> None:
        errors = []
        for models in (self._alone, self._guided):
            predicted = models.decode(models.predict(points))
            gaps = (_used(np.abs(predicted[k] - v), used.get(k)) for k, v in values.items())
            errors.append([gap.mean() for gap in gaps])
        sizes = np.array([1e-12 * np.abs(v).mean() + 1e-300 for v in values.values()])
        alone, guided = np.log(np.nan_to_num(errors, nan=np.inf) + sizes)
        gain = np.clip(np.nan_to_num(alone - guided), -LARGEST_ENTRY, LARGEST_ENTRY).mean()
        self._credit = MEMORY * self._credit + float(gain)


def _used(values: Array, indices: Array | None) -> Array:
    return values if indices is None else values.reshape(-1, values.shape[-1])[indices]
