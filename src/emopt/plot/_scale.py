"""Chooses the span and the spacing in which an objective's values can be read."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from emopt._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

LARGEST = 1e100  # Matplotlib's own arithmetic overflows well before a float does
OPENING = 50  # solves, in which a search still ranges over the whole box
LOG_RATIO = 300  # between the two ends of a span that is drawn by ratios
OVERVIEW = 6  # decades: more would show the last digits of the optimum in place of the landscape
MOST_TICKS = 7


def drawable(values: Floats) -> Floats:
    """NaN in place of what no axis can hold."""
    return np.where(np.abs(values) <= LARGEST, values, math.nan)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    linear_within: float | None = None  # if given, the scale is logarithmic beyond this size

    @classmethod
    def of(cls, values: Floats, sign: float, keep: Floats, decades: int = 200) -> "Scale":
        """For values in the order of solving. Far outliers are left out, but none of `keep`."""
        costs = sign * values[np.abs(values) <= LARGEST]
        kept = sign * keep[np.abs(keep) <= LARGEST]
        every = np.concatenate([costs, kept])
        if not every.size:
            return cls(0, 1)
        parts = [part for part in (costs[:OPENING], costs) if part.size]
        usual = np.concatenate(
            [kept, *(np.quantile(p, [0.1, 0.9], method="nearest") for p in parts)]
        )
        least, most = usual.min(), usual.max()
        reach = 2 * (most - least) or math.inf
        near = every[(every >= least - reach) & (every <= most + reach)]
        least, most = float(near.min()), float(near.max())
        if most - least <= max(1e-12 * abs(most), 1 / LARGEST):
            room = 0.05 * abs(most) if abs(most) > 1 / LARGEST else 1.0
            return cls(sign * most - room, sign * most + room)
        smallest = float(near[near > 0].min(initial=math.inf))
        linear_within = None
        if least >= 0 and most > LOG_RATIO * smallest:  # the search closes in on zero
            reach = max(LOG_RATIO, math.sqrt(most) / math.sqrt(smallest))  # now as a ratio
            most = float(every[every <= reach * most].max())
            smallest = max(smallest, most / 10.0**decades, 1 / LARGEST)
            linear_within = 10.0 ** math.floor(math.log10(smallest))
        low, high = sorted((sign * least, sign * most))
        return cls(low, high, linear_within)

    def norm(self) -> "Normalize":
        """Maps the span onto 0 to 1."""
        from matplotlib.colors import Normalize, SymLogNorm

        if self.linear_within is None:
            return Normalize(self.low, self.high)
        return SymLogNorm(self.linear_within, vmin=self.low, vmax=self.high)

    def apply(self, ax: "Axes", room_below: float = 0.05) -> None:
        """Set the vertical axis."""
        if self.linear_within is not None:
            # Matplotlib's own ticks would crowd about zero, on both of its sides.
            far = max(self.low, self.high, key=abs)
            first, last = round(math.log10(self.linear_within)), math.ceil(math.log10(abs(far)))
            stride = max(1, math.ceil((last - first) / MOST_TICKS))
            ax.set_yscale("symlog", linthresh=self.linear_within, linscale=stride / 2)
            powers = [k for k in range(first, last + 1) if k % stride == 0]
            ax.set_yticks([0, *(math.copysign(10.0**k, far) for k in powers)])
            ax.set_yticks([], minor=True)
        transform = ax.yaxis.get_transform()
        low, high = transform.transform(np.array([self.low, self.high]))
        padded = np.array([low - room_below * (high - low), high + 0.05 * (high - low)])
        ax.set_ylim(*transform.inverted().transform(padded))
