"""The objective as a function of the outputs that it reads."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from emopt._record.solve import Solve
from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.outputs import Outputs

MOST_INPUTS = 32  # an objective that reads more outputs than this is modelled as one quantity


class _Watched(dict[str, Any]):
    """Outputs that note which of them are read."""

    def __init__(self) -> None:
        super().__init__()
        self.read: dict[str, None] = {}

    def __getitem__(self, name: str) -> Any:
        self.read[name] = None
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


class CostFormula:
    """Maps inputs to costs. Without a usable formula, the one input is the cost itself."""

    def __init__(self, goal: Goal, solves: Sequence[Solve]) -> None:
        self._sign = goal.sign
        self.names: list[str] = []
        self._function: Callable[..., Any] | None = None
        self.takes_arrays = True
        costs = np.array([goal.sign * solve.fun for solve in solves])
        self.inputs: Floats = costs[:, None]
        if not callable(goal.objective):
            return
        watched = _Watched()
        for solve in (solves[0], solves[-1]):
            watched.update(solve.outputs)
            goal.objective(watched)
        names = list(watched.read or solves[0].outputs)
        rows = [[solve.outputs.get(name) for name in names] for solve in solves]
        if len(names) > MOST_INPUTS or not all(
            type(value) is float and math.isfinite(value) for row in rows for value in row
        ):
            return
        self._function, self.names = goal.objective, names
        inputs = np.array(rows, float)
        # The formula is used only in a way that gives back the known costs.
        for takes_arrays in (True, False):
            self.takes_arrays = takes_arrays
            if np.allclose(self(inputs.T.copy()), costs, rtol=1e-9, atol=0):
                self.inputs = inputs
                return
        self._function, self.names, self.takes_arrays = None, [], True

    def __call__(self, inputs: Floats) -> Floats:
        """From a row for each input. NaN where it fails: predicted outputs need not be physical."""
        if self._function is None:
            return inputs[0]
        if self.takes_arrays:
            return self._sign * self._apply(inputs, inputs.shape[1])
        return self._sign * np.array([self._apply(row, ()) for row in inputs.T.tolist()])

    def _apply(self, inputs: Any, shape: Any) -> Floats:
        assert self._function
        try:
            value = self._function(Outputs(zip(self.names, inputs, strict=True)))
            return np.asarray(value).astype(float, casting="same_kind").reshape(shape)
        except Exception:
            return np.full(shape, math.nan)
