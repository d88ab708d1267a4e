"""A study whose solves are noisy. Models choose its design, and repeats measure it without bias."""

import numpy as np

from emopt._search.checked import CheckedOptimization
from emopt._search.study import Settings
from emopt._support.types import Floats
from emopt._task.task import Task

REPEATED_SHARE, FEWEST_REPEATS, MOST_REPEATS = 0.1, 4, 400


class NoisyOptimization(CheckedOptimization):
    def __init__(self, task: Task, method: Settings) -> None:
        fewest = min(FEWEST_REPEATS, task.budget // 2)
        count = min(max(int(REPEATED_SHARE * task.budget), fewest), MOST_REPEATS)
        super().__init__(task, method, count)

    def _plan_checks(self) -> None:
        left = self.task.budget - self.table.charged
        if left > 0 and (design := self._choice()) is not None:
            self.planned.extend([design] * min(left, self._n_checks))
        self._searched = self.table.ledger.issued if left > 0 else 0

    def _choice(self) -> Floats | None:
        from emopt._search.auto.averaging import smoothed_best

        design = self.proposer.recommend()
        legal = design is not None and self.task.allows(design := self.task.space.settled(design))
        return design if legal else smoothed_best(self.task, self.table)

    @property
    def repeats(self) -> int:  # type: ignore[override]
        """A study that a journal had already finished finds them among the stored solves."""
        if not self._checking:
            return 0
        designs = self.table.designs[self.table.finished[self._searched :]][-self._n_checks :]
        count = int(np.cumprod((designs == designs[-1:]).all(axis=1)[::-1]).sum())
        return count if count > 1 else 0

    def chosen_row(self) -> int:
        from emopt._search.auto.averaging import smoothed_best

        if self.repeats:
            return int(self.table.finished[-1])
        design = smoothed_best(self.task, self.table)
        return self.table.ledger.best_row if design is None else self.table.row_of(design)
