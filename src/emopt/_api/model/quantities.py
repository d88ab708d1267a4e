"""A history's numeric outputs, each with an ensemble of models."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from emopt._core.ranking import ranked
from emopt._models.ensemble import FOLDS, Ensemble
from emopt._models.spacing import LABEL_GAP, landmarks
from emopt._record.history import History
from emopt._support.types import Array, Floats
from emopt._task.outputs import as_array

MOST_SOLVES, CLOSEST = 200, 1e-3  # in a model, and their distance in the unit cube
MOST_CANDIDATES = 20_000
LARGEST = 1e100


class TooFewSolvesError(ValueError):
    pass


class Quantities:
    def __init__(self, history: History, params: Mapping[str, Any]) -> None:
        self.statement, self.columns = history._statement, history._columns
        self.space, columns = self.statement.space, self.columns
        rows = np.flatnonzero(columns.status == "ok")
        self.needed = max(FOLDS, self.space.dim + 2)
        if len(rows) < self.needed or not params:
            raise TooFewSolvesError(
                f"a model needs {self.needed} successful solves; got {len(rows)}"
            )
        self.design = self.space.design_from(params, "params")
        self.centre = self.space.to_unit(self.design)
        rows = rows[ranked(self.statement.sign * columns.fun[rows], columns.violation[rows])]
        is_chosen = (columns.designs[rows] == self.design).all(axis=1)
        rows = rows[np.argsort(~is_chosen, kind="stable")][:: 1 + len(rows) // MOST_CANDIDATES]
        self.rows: Array = rows  # the result's first, and then from the best
        self._gaps = LABEL_GAP * self.space.unordered
        self._points = self.space.to_unit(columns.designs)
        self._zeros = self.space.zeros(columns.designs[rows])
        self.apart: Array = rows[landmarks(self._points[rows], self._gaps, MOST_SOLVES, CLOSEST)]
        if len(self.apart) < self.needed:
            raise TooFewSolvesError(
                f"a model needs {self.needed} different designs; got {len(self.apart)}"
            )
        self._ensembles: dict[str, Ensemble | None] = {}
        self._values: dict[str, tuple[Array, Array]] = {}  # rows, and their values
        self.left_out: dict[str, str] = {}  # with the reason
        for name, column in columns.outputs.items():
            self.add(name, column)
        self.names = list(self._values)

    def add(self, name: str, column: Any) -> None:
        """`column` needs values only for the rows `apart`. What isn't numeric is passed over."""
        try:
            found = {row: as_array(name, column[row]) + 0.0 for row in self.apart.tolist()}
        except TypeError:
            return
        found = {row: value for row, value in found.items() if (np.abs(value) < LARGEST).all()}
        if len({value.shape for value in found.values()}) > 1:
            self.left_out[name] = "its length changes between solves"
        elif len(found) < self.needed:
            self.left_out[name] = f"fewer than {self.needed} of its values are finite"
        elif next(iter(found.values())).size:
            self._values[name] = np.array(list(found)), np.stack(list(found.values()), axis=-1)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def first(self, name: str) -> Array:
        return self._values[name][1][..., :1]

    def ensemble(self, name: str) -> Ensemble | None:
        """None for an output that never changes."""
        if name not in self._ensembles:
            rows, values = self._values[name]
            varies = not np.allclose(values, values[..., :1], 1e-13, 0)
            model = (
                Ensemble(self._points[rows], values, self._gaps, self._zeros) if varies else None
            )
            self._ensembles[name] = model
        return self._ensembles[name]

    def predict(self, name: str, points: Floats, with_std: bool) -> tuple[Array, ...]:
        if ensemble := self.ensemble(name):
            return ensemble.predict(points) if with_std else (ensemble.mean(points),)
        mean = np.repeat(self.first(name), len(points), axis=-1)
        return (mean, np.zeros(mean.shape))[: 1 + with_std]

    def is_far(self, points: Floats) -> Array:
        """From the solves of any model that has been fitted."""
        far: Array = np.abs(points - 0.5).max(axis=1, initial=0) > 0.5 + 1e-9
        for ensemble in filter(None, self._ensembles.values()):
            far |= ensemble.reach(points) > ensemble.tested_reach
        return far
