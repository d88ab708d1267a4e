"""`auto` under tolerances: each basin that could win is refined, and the winner once more."""

import math
from typing import NamedTuple

from emopt._record.table import Score, Table
from emopt._search.auto.expectation import Clouds
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.local import LocalSearch
from emopt._search.auto.refinement import Refinement
from emopt._search.auto.search import ModelSearch
from emopt._search.robust.estimates import likeliest
from emopt._support.types import Floats
from emopt._task.task import Task

# The shares of the search's solves that are kept for the last refinement, and for an only one
FINAL_SHARE, ONLY_SHARE = 0.1, 0.4
REFINING_SOLVES = 10  # a variable, at most, for any other refinement
LAST_TRIES = 3  # rounds that are kept for solving the final design, should it be infeasible


class Finalist(NamedTuple):
    design: Floats
    score: Score  # as estimated
    final: bool  # whether the last refinement gave it


class RobustSearch(ModelSearch):
    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        assert task.tolerances
        self._clouds = Clouds(task.tolerances, self.archive.rng)
        self._refinement: Refinement | None = None
        self._final = False
        self._finalists: list[Finalist] = []

    def _advance(self, count: int) -> list[Floats]:
        ledger = self.table.ledger
        left, last_tries = ledger.budget - ledger.issued, LAST_TRIES * self.archive.parallel
        kept = (FINAL_SHARE if self._finalists else ONLY_SHARE) * ledger.budget
        if not self._final and left <= max(kept, last_tries + count):
            self._begin_final()
        designs = [] if self._refinement else super()._advance(count)
        if not (refinement := self._refinement):
            return designs
        refinement.update()
        designs = []
        if left <= last_tries if self._final else self._is_done(refinement):
            self._finalists.append(Finalist(refinement.design, refinement.score, self._final))
            designs = list(filter(self.archive.is_new, [refinement.design]))
            if not self._final:
                self.explorer.claim(refinement.members)
                self._refinement = None
        return designs + refinement.propose(count - len(designs))

    def _begin_final(self) -> None:
        self._final, archive = True, self.archive
        if (design := self.recommend()) is not None:
            self._refine(GoalModel(archive), self.space.to_unit(design))
        elif self.region and not self._refinement:
            self._refine(self.region.models, self.region.trust.centre)
        elif not self._refinement:
            design = likeliest(self.task, self.table)
            start = archive.table.designs[archive.best] if design is None else design
            self._refine(GoalModel(archive), self.space.to_unit(start))

    def _refine(self, models: GoalModel, centre: Floats) -> None:
        self._refinement = Refinement(self.archive, self._clouds, models, centre)

    def _is_done(self, refinement: Refinement) -> bool:
        spent, dim = len(refinement.members), self.space.dim
        shortfall, cost = refinement.score
        beaten = not shortfall and self._to_beat() < (0, cost - 2 * refinement.cost_std)
        return spent > (dim if refinement.settled or beaten else REFINING_SOLVES * (dim + 1))

    def _next_start(self) -> int:
        """Searches end early here, and one from far away would end before it finds any basin."""
        return self.explorer.next_start(returns=0)

    def _is_over(self, region: LocalSearch) -> bool:
        """Detail that is finer than the tolerances is of no use."""
        tolerances = self._clouds.tolerances
        deviations = tolerances.deviations @ tolerances.unit_map(region.trust.centre)
        fine = bool(((region.trust.reach > 0) & (region.trust.reach < deviations)).any())
        return super()._is_over(region) or (fine and len(region.members) > self.space.dim)

    def _leave(self, region: LocalSearch) -> None:
        # A basin's expected cost is no better than its best nominal one.
        violation, cost = self.archive.table.score(region.best)
        stuck = violation and region.exhausted
        if (0, cost) < self._to_beat() and not (stuck or self._has_returned(region)):
            self._refine(region.models, region.trust.centre)
        super()._leave(region)
        self._unpolished = None

    def _rivals(self, region: LocalSearch) -> list[int]:
        return self.explorer.tabu

    def _to_beat(self) -> Score:
        return min((each.score for each in self._finalists), default=Score())

    def recommend(self) -> Floats | None:
        """The best finalist that has been solved. The last refinement knew most, at its end."""
        ranks = {}
        for k, (design, score, final) in enumerate(self._finalists):
            row = self.table.row_of(design)
            if row >= 0 and (violation := self.table.violation[row]) < math.inf:
                ranks[k] = violation, score[0] > 0, not final, (-k,) if final else score
        return self._finalists[min(ranks, key=ranks.__getitem__)].design if ranks else None
