"""What a curve task holds: the user's statement of it, and the peers'."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Outputs = Mapping[str, Any]
Vector = Callable[[Outputs], np.ndarray]
Epigraph = Callable[[Outputs], Sequence[np.ndarray]]


def no_margins(_outputs: Outputs) -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, kw_only=True)
class Task:
    """Minimize `objective` of `solve(x)` under `constraints`, until it is at most `target`.

    `cost` and `margins` say the same in NumPy, and only they judge a run. An epigraph returns
    groups of smooth pieces, and the sum of the groups' maxima rises and falls with the cost.
    Residuals are for least squares, and hold the constraints too.
    """

    solve: Callable[[np.ndarray], Outputs]
    bounds: Sequence[tuple[float, float]]
    objective: str
    constraints: tuple[str, ...] = ()
    cost: Callable[[Outputs], float]
    margins: Vector = no_margins  # one per element of each constraint, and positive inside
    epigraphs: Mapping[str, Epigraph]
    residuals: Mapping[str, Vector]
    best_known: float
    target: float
    budget: int

    def is_reached(self, outputs: Outputs) -> bool:
        return bool(self.cost(outputs) <= self.target and np.all(self.margins(outputs) >= 0))


def db(values: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.abs(values))


def hinge(*excesses: Any) -> np.ndarray:
    return np.maximum(np.hstack(excesses), 0)


def aim(best_known: float, target: float) -> float:
    """The level for a hinge. Least squares nears it from above, so it lies beyond the target."""
    return (best_known + target) / 2


def worst_db(excess: Vector, *, best_known: float, target: float, **statement: Any) -> Task:
    """The task of minimizing the largest of some values in dB. Peers also get them as ratios."""
    level = aim(best_known, target)

    def ratio(outputs: Outputs) -> np.ndarray:
        return 10 ** ((excess(outputs) - level) / 20)

    return Task(
        cost=lambda o: float(np.max(excess(o))),
        epigraphs={"dB": lambda o: [excess(o)], "ratio": lambda o: [ratio(o)]},
        residuals={
            "dB": lambda o: hinge(excess(o) - level),
            "ratio": lambda o: hinge(ratio(o) - 1),
        },
        best_known=best_known,
        target=target,
        **statement,
    )
