"""How a front grew, solve by solve."""

from typing import TYPE_CHECKING

import numpy as np

from emopt._api.result import Result
from emopt._compare import Comparison
from emopt._record import front
from emopt._support.types import Array, Floats
from emopt.plot import _axes, _progress
from emopt.plot._front import of_front, why_no_front
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_STAGES, FEWEST_STAGES = 400, 12  # at which the front is measured
# Stages times members, by the number of objectives. Each takes about a second.
WORK = {2: 2_000_000, 3: 1_000_000, 4: 100_000, 5: 30_000, 6: 30_000}


def hypervolume(result: Result | Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the hypervolume of the front so far against the solves spent.

    That is the volume of objective space which the front beats, as a share of the last front's.
    Each objective is scaled to the last front's range, and the volume ends a tenth of that range
    beyond its worst value. For a comparison, it is each method's median over its seeds.
    """
    if isinstance(result, Comparison):
        if not result.fronts:
            raise ValueError(
                "result must compare runs with several objectives; got one of "
                f"{result.objective!r}. For one objective, use plot.convergence"
            )
        ax = _axes.prepare(ax)
        _progress.draw_comparison(ax, result)
        _axes.legend(ax)
        return ax
    solves = of_front(result)
    ax = _axes.prepare(ax)
    ax.set_ylabel("share of the last hypervolume")
    growth = Growth(solves)
    if not len(growth.last):
        _progress.show_solves(ax, solves.total, np.empty(0), np.empty((0, 0)))
        return _axes.say(ax, why_no_front(solves))
    stages, shares = growth.curve()
    label = "front so far" + ", of single solves" * (result.robust is not None)
    ax.step(stages, shares, where="post", color=_axes.INK, lw=1.6, label=label)
    low = max(1 - 2 * _progress.gain(stages, shares, solves.total), 0)
    low = max(low, shares[0]) if shares[0] < 1 else 0
    ax.set_ylim(low - (0.1 if solves.failed.any() else 0.03) * (1 - low), 1 + 0.04 * (1 - low))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.10g}%")
    _progress.draw_failures(ax, solves, solves.spent)
    _progress.show_solves(ax, solves.total, stages, shares[None])
    _axes.legend(ax)
    return ax


class Growth:
    """The fronts of a run's first solves. Under tolerances, these are of single solves."""

    def __init__(self, solves: Solves) -> None:
        costs = solves.statement.signs * solves.table.funs
        usable = solves.feasible & np.isfinite(costs).all(axis=1)
        self.costs, self.spent, self._total = costs[usable], solves.spent[usable], solves.total
        self.last = self.front_at(self._total)

    def front_at(self, spent: int) -> Floats:
        return self.costs[front.unbeaten(self.costs, self.spent <= spent)]

    def share(self, costs: Floats) -> float:
        return min(front.hypervolume(costs, self.last) / front.hypervolume(self.last, self.last), 1)

    def curve(self) -> tuple[Array, Floats]:
        """Numbers of solves, and the share of the last hypervolume that each had reached."""
        stages = np.union1d(self.spent, self._total)
        count = np.clip(WORK[self.last.shape[1]] // len(self.last), FEWEST_STAGES, MOST_STAGES)
        if len(stages) > count:  # evenly, for a linear axis and for a logarithmic one
            ways = [way(1, len(stages), count // 2) for way in (np.linspace, np.geomspace)]
            stages = stages[np.unique(np.round(ways).astype(int)) - 1]
        volumes, members, done = [], self.costs[:0], -1
        for stage in stages:
            members = np.vstack([members, self.costs[(done < self.spent) & (self.spent <= stage)]])
            members, done = members[front.unbeaten(members)], stage
            volumes.append(front.hypervolume(members, self.last))
        # A volume that is estimated may seem to fall.
        return stages, np.minimum.accumulate(volumes[::-1])[::-1] / volumes[-1]
