"""States the models' problem without its kinks.

A maximum that the goal wants to be small becomes a variable of its own, with one smooth constraint
for each element: that the variable is no less. The same goes for a minimum and for `abs`.
"""

import numpy as np

from emopt._search.auto.goal_model import GoalModel, Tangent, differenced
from emopt._support.types import Floats
from emopt._task.goal_program import Values

MOST_KINKS = 24
# A longer curve is cut into this many stretches, whose maxima are smooth enough.
MOST_PIECES = 64

_SIGNS = {"max": 1.0, "abs": 1.0, "min": -1.0}


class Epigraph:
    """Its points are the models' own, followed by the new variables, which begin at `start`."""

    def __init__(self, model: GoalModel, point: Floats, axes: Floats) -> None:
        self._model, self._dim = model, len(point)
        self._kinks: list[int] = []
        steps, first = model.parts.code.steps, model.parts.first
        candidates = [
            k
            for k in reversed(model.order)
            if steps[k].operation in _SIGNS and first[k].ndim == 1
            if all(first[j].dtype != complex for j in steps[k].arguments)
        ]
        if not candidates:
            return
        inputs = model.around(point[None])
        values = dict(inputs)
        model.results(values, self._dim + 1)
        at_point = {k: value[..., :1] for k, value in inputs.items()}
        units = []
        for k in candidates[:MOST_KINKS]:
            pieces = self._pieces(k, values)
            slopes = (pieces[:, 1:] - pieces[:, :1]) @ axes.T / model.step
            unit = float(np.linalg.norm(slopes[np.argmax(pieces[:, 0])]))
            if 0 < unit < np.inf and self._pushes_inward(k, at_point, values, 1e-3 * unit):
                self._kinks.append(k)
                units.append(unit)
        self.start = np.array([values[k][0] for k in self._kinks])
        self.units = np.array(units)  # how much each changes across the trust region
        self.n_pieces = sum(len(self._pieces(k, values)) for k in self._kinks)
        share = model.step / np.linalg.norm(axes, axis=0).max()
        self._steps = np.append(np.full(self._dim, model.step), share * self.units)
        self._stencil = np.eye(len(units), len(self._steps) + 1, self._dim + 1) * np.append(
            0, self._steps
        )

    def __bool__(self) -> bool:
        return bool(self._kinks)

    def _pieces(self, k: int, values: Values) -> Floats:
        """[pieces, cases], whose largest is the step's value times its sign."""
        operation, arguments, _ = self._model.parts.code.steps[k]
        given = [values[j] + 0.0 for j in arguments] if arguments[1:] else [values[arguments[0]]]
        if operation == "abs" or arguments[1:]:
            rows = np.array(np.broadcast_arrays(*given, *([-given[0]] * (operation == "abs"))))
        else:
            rows = given[0].reshape(-1, given[0].shape[-1])
        if len(rows) > MOST_PIECES:
            starts = np.arange(MOST_PIECES) * len(rows) // MOST_PIECES
            rows = (np.minimum if operation == "min" else np.maximum).reduceat(rows, starts)
        return _SIGNS[operation] * rows

    def _results(self, values: Values, count: int) -> Floats:
        """The models' own, and then the margins of the pieces."""
        results, steps = [self._model.results(values, count)], self._model.parts.code.steps
        for k in self._kinks:
            results.append(_SIGNS[steps[k].operation] * values[k] - self._pieces(k, values))
        return np.concatenate(results)

    def _pushes_inward(self, k: int, inputs: Values, values: Values, change: float) -> bool:
        """Whether a larger maximum does some harm and no good. Only then is its bound tight."""
        sign = _SIGNS[self._model.parts.code.steps[k].operation]
        trial = inputs | {j: values[j][[0, 0]] for j in self._kinks}
        results = self._results(trial | {k: values[k][0] + np.array([0, sign * change])}, 2)
        harm = (results[:, 0] - results[:, 1]) * np.where(np.arange(len(results)), 1, -1)
        equalities = harm[1 : 1 + len(self._model.equal)][self._model.equal]
        return bool(harm.min() >= 0 < harm.max() and not equalities.any())

    def tangent(self, point: Floats) -> Tangent:
        values = self._model.around(point[None, : self._dim], len(self._kinks))
        values.update(zip(self._kinks, point[self._dim :, None] + self._stencil, strict=True))
        return differenced(self._results(values, len(point) + 1), self._steps)
