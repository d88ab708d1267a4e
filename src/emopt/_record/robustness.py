"""How one design stands up to its tolerances."""

import math
from dataclasses import dataclass

from emopt._support import display


@dataclass(frozen=True, repr=False)
class Robustness:
    """Statistics of the objective and the constraints over perturbed copies of one design."""

    nominal: float
    mean: float
    std: float
    stderr: float
    interval: tuple[float, float]  # holds the true mean with 95 % confidence
    worst: float
    yield_: float  # the share that was solved and met every constraint
    yield_interval: tuple[float, float]
    yields: dict[str, float]  # by constraint
    sensitivities: dict[str, float]  # each tolerance's share of the variance, largest first
    samples: list[float]  # the objective of each copy; NaN if it failed
    conclusive: bool
    message: str

    @classmethod
    def _unchecked(cls, nominal: float) -> "Robustness":
        nan, unknown = math.nan, (math.nan, math.nan)
        message = "No design has been chosen and checked yet: this is only the best single solve."
        return cls(nominal, nan, nan, nan, unknown, nan, nan, (0, 1), {}, {}, [], False, message)

    @property
    def n(self) -> int:
        return len(self.samples)

    @property
    def most_sensitive(self) -> str | None:
        return next(iter(self.sensitivities), None)

    def __repr__(self) -> str:
        return display.plain(self._describe())

    def _repr_html_(self) -> str:
        return display.html(self._describe())

    def _describe(self) -> list[display.Block]:
        if self.mean != self.mean:
            return [self.message]
        rows = [
            ("nominal", self.nominal, ""),
            ("mean", self.mean, " to ".join(map(display.figure, self.interval))),
            ("standard deviation", display.figure(self.std, 3), ""),
            ("worst seen", self.worst, ""),
            ("yield", f"{self.yield_:.1%}", "{:.1%} to {:.1%}".format(*self.yield_interval)),
            *((f"  of {label}", f"{share:.1%}", "") for label, share in self.yields.items()),
            *((f"variance from {k}", f"{v:.0%}", "") for k, v in self.sensitivities.items()),
        ]
        header = [f"over {self.n} perturbed designs", "value", "95 % interval"]
        return [display.TextTable(header, rows), *[self.message] * bool(self.message)]
