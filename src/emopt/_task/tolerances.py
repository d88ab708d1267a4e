"""How built parts deviate from their design."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from emopt._support import checks
from emopt._support.checks import shown
from emopt._support.types import Array, Floats
from emopt._task.constraints import Limit
from emopt._task.space import Space
from emopt._task.variables import Range


class Tolerances:
    def __init__(self, space: Space, spreads: dict[str, Any], min_yield: float | None) -> None:
        self.space, self.min_yield = space, min_yield
        self.names = [name for name in space.names if name in spreads]
        self.columns = [space.names.index(name) for name in self.names]
        self._distributions = [spreads[name] for name in self.names]
        self._lower = np.array([v.lower for v in space.variables])
        self._upper = np.array([v.upper for v in space.variables])
        # The standard deviation of a normal distribution with the same central 68 %
        low, high = self.offsets(np.tile([[0.158655], [0.841345]], len(self.names)))
        self.deviations: Floats = (high - low) / 2

    def offsets(self, shares: Floats) -> Floats:
        """Deviations of whole designs, from rows of probabilities, one a tolerance."""
        offsets = np.zeros((len(shares), len(self.space.names)))
        for k, (column, spread) in enumerate(zip(self.columns, self._distributions, strict=True)):
            offsets[:, column] = spread.ppf(np.clip(shares[:, k], 1e-12, 1 - 1e-12))
        return offsets

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Offsets from a scrambled Sobol sequence; `count` is a power of two."""
        from scipy.stats import qmc

        sobol = qmc.Sobol(len(self.names), seed=int(rng.integers(2**63)))
        return self.offsets(sobol.random(count))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent offsets."""
        return self.offsets(rng.random((count, len(self.names))))

    def perturb(self, design: Floats, offsets: Floats) -> Floats:
        """A deviation past a bound stops at the bound."""
        return self.space.settled(np.clip(design + offsets, self._lower, self._upper))

    def at_bounds(self, designs: Floats) -> Array:
        """Which deviations ended on a bound, a column for each tolerance."""
        return ((designs == self._lower) | (designs == self._upper))[:, self.columns]

    @cached_property
    def deviations_in_box(self) -> Floats:
        """The deviations in a method's coordinates, at the middle of the box."""
        middle = self.space.from_unit(np.full(self.space.dim, 0.5))
        return self.space.encode(middle + self.deviations) - self.space.encode(middle)

    def unit_map(self, point: Floats) -> Floats:
        """The matrix that turns small offsets of a design into steps from its unit point."""
        space = self.space
        design, slopes = space.from_unit(point), np.zeros((len(space.names), space.dim))
        for i in self.columns:
            j, variable = space.free.index(i), space.variables[i]
            length = design[i] if variable.log else variable.step or 1.0
            slopes[i, j] = 1 / (length * (space.upper[j] - space.lower[j]))
        return slopes

    def describe(self) -> dict[str, Any]:
        shares = np.tile([[0.01], [0.5], [0.99]], len(self.names))
        quantiles = self.offsets(shares)[:, self.columns].T.tolist()
        return {"quantiles": dict(zip(self.names, quantiles, strict=True)), "yield": self.min_yield}


def read_spreads(given: Any, names: Sequence[str]) -> dict[str, Any]:
    """A frozen distribution for each variable that has a tolerance."""
    from scipy.stats import norm

    if not isinstance(given, Mapping):
        several = isinstance(given, tuple | list) or np.ndim(given)
        listed = list(given) if several else [given] * len(names)
        if len(listed) != len(names):
            raise ValueError(
                f"tolerances must have one entry for each of the {len(names)} variables, 0 for an "
                f"exact one; got {len(listed)}"
            )
        given = dict(zip(names, listed, strict=True))
    spreads = {}
    for name, spread in given.items():
        if name not in names:
            raise ValueError(f"tolerances: {checks.unknown('variable', name, names)}")
        if checks.is_number(spread) or spread is None:
            if checks.number(f"the tolerance of {name}", spread or 0, 0):
                spreads[name] = norm(0, spread)
        elif _is_frozen(spread):
            spreads[name] = spread
        else:
            raise TypeError(
                f"the tolerance of {name} must be a standard deviation, or a frozen scipy.stats "
                f"distribution such as uniform(-0.1, 0.2); got {shown(spread)}"
            )
    if not spreads:
        raise ValueError(f"tolerances must give some variable a deviation; got {shown(given)}")
    return spreads


def _is_frozen(spread: Any) -> bool:
    if callable(spread) or not hasattr(spread, "ppf"):
        return False
    with warnings.catch_warnings(action="ignore"):
        return np.shape(spread.ppf(0.5)) == () and bool(np.isfinite(spread.ppf(0.5)))


def read_tolerances(given: Any, min_yield: Any, space: Space) -> Tolerances | None:
    if given is None:
        if min_yield is not None:
            raise ValueError(f"min_yield needs tolerances; got min_yield={min_yield!r} and none")
        return None
    if min_yield is not None and not 0 < checks.number("min_yield", min_yield) < 1:
        raise ValueError(f"min_yield must be a probability between 0 and 1; got {min_yield!r}")
    spreads = read_spreads(given, space.names)
    for variable in space.variables:
        if variable.name in spreads:
            if not isinstance(variable, Range) or variable.whole or variable.levels == 1:
                raise ValueError(
                    f"a tolerance needs a real variable with room to deviate; {variable.name} is "
                    f"{variable}"
                )
            variable.between_steps, space.n_designs = True, np.inf
    return Tolerances(space, spreads, min_yield and float(min_yield))


def side_margins(limits: Sequence[Limit], values: Floats) -> Floats:
    """Rows of the limits' values as rows of margins, one for each finite bound."""
    lower, upper = np.reshape([limit.band for limit in limits], (-1, 2)).T
    margins = np.concatenate([values - lower, upper - values], axis=-1)
    return margins[..., np.isfinite(np.concatenate([lower, upper]))]


def yield_reserve(margins: Floats, min_yield: float) -> tuple[float, Floats]:
    """By how many standard deviations all margins could shrink and still give `min_yield`.

    `margins` has a row for each perturbed design. Also returns the derivative of that reserve by a
    shift of each column.
    """
    spread = np.maximum(margins.std(axis=0), 1e-9 * np.abs(margins).max(axis=0) + 1e-300)
    scaled = margins / spread
    tightest = scaled.argmin(axis=1)
    least = scaled[np.arange(len(scaled)), tightest]
    # The mean of the order statistics about the quantile is smoother than the quantile.
    place = int((1 - min_yield) * len(least))
    half = min(place, len(least) - 1 - place) // 3
    about = np.argpartition(least, (place - half, place + half))[place - half : place + half + 1]
    slope = np.bincount(tightest[about], minlength=len(spread)) / (len(about) * spread)
    return float(least[about].mean()), slope
