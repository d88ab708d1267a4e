"""Scores runs with several objectives by hypervolume, on one scale that they all share."""

from typing import NamedTuple

import numpy as np

from emopt._api.result import Result
from emopt._compare.table import Trial, solves_spent
from emopt._record.front import hypervolume, unbeaten
from emopt._record.history import History
from emopt._support.types import Array, Floats

STAGE = 0.01  # a front is measured each time that the solves have grown by this share


class Growth(NamedTuple):
    """A run's last front, and the costs that joined the front on the way to it."""

    front: History
    stages: Array  # solves; for each of the costs, the first stage whose front held it
    costs: Floats

    @classmethod
    def of(cls, result: Result) -> "Growth":
        front, history = result.front, result.history
        if result.robust is not None:  # only the last front has expected values
            return cls(front, np.full(len(front), result.nfev), _costs(front))
        numbers, costs = solves_spent(history)[history.feasible], _costs(history)
        stages, kept = np.full(len(costs), -1), np.empty(0, int)
        seen = stage = 0
        while seen < len(costs):
            if (count := int(np.searchsorted(numbers, stage, side="right"))) > seen:
                rows = np.append(kept, np.arange(seen, count))
                kept = rows[unbeaten(costs[rows])]
                stages[kept[kept >= seen]], seen = stage, count
            stage = min(stage + max(int(STAGE * stage), 1), max(result.nfev, numbers[-1]))
        return cls(front, stages[stages >= 0], costs[stages >= 0])


def scored(trials: list[Trial], growths: list[Growth]) -> list[Trial]:
    """The scale is that of the front of all feasible runs together, whose own score is 1."""
    fronts = [_costs(g.front) for trial, g in zip(trials, growths, strict=True) if trial.feasible]
    if not sum(map(len, fronts)):
        return trials
    joint = np.vstack(fronts)
    joint = joint[unbeaten(joint)]
    whole, found = hypervolume(joint, joint), []
    for trial, (_, stages, costs) in zip(trials, growths, strict=True):
        solves = np.unique(stages)
        shares = np.array([hypervolume(costs[stages <= n], joint) / whole for n in solves])
        # Where the hypervolume is estimated, it may seem to fall, or to pass the whole.
        best = np.minimum.accumulate(np.minimum(shares, 1)[::-1])[::-1]
        steps = np.diff(best, prepend=-1) > 0
        fun = float(best.max(initial=0))
        found.append(trial._replace(fun=fun, solves=solves[steps], best=best[steps]))
    return found


def _costs(solves: History) -> Floats:
    costs: Floats = solves._statement.signs * solves.fun[solves.feasible]
    return costs
