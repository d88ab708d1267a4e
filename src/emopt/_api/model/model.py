"""The public face of the models."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from emopt._api.model.designs import read_designs
from emopt._api.model.prices import prices_of
from emopt._api.model.quantities import Quantities, TooFewSolvesError
from emopt._api.model.sensitivities import sensitivities_of
from emopt._record.history import History
from emopt._search.auto.search import modelling
from emopt._support import checks, display

ELEMENTS_AT_ONCE = 200_000  # of a prediction, which bounds its memory


class Accuracy(NamedTuple):
    """Of the predictions of solves that a model had not seen."""

    error: float  # the root mean square, in the output's unit
    explained: float  # the share of the output's variance; 0 is no better than its mean
    solves: int


class Model:
    """Models of a result's outputs. Each is fitted when it is first needed."""

    def __init__(self, history: History, params: Mapping[str, Any], robust: bool) -> None:
        self._history, self._params, self._robust = history, params, robust

    @cached_property
    def _quantities(self) -> Quantities:
        return Quantities(self._history, self._params)

    def predict(self, designs: Any, return_std: bool = False) -> Any:
        """The numeric outputs by name, at one design or at several, which then have a row each.

        With `return_std`, it returns a second such dict, of standard deviations.
        """
        quantities, space = self._quantities, self._quantities.space
        return_std = checks.flag("return_std", return_std)
        rows, single = read_designs(designs, space)
        points, means, stds = space.to_unit(rows), dict[str, Any](), dict[str, Any]()
        with modelling():
            for name in quantities.names:
                size = np.size(quantities.first(name))
                parts = np.array_split(points, 1 + len(points) * (size + 50) // ELEMENTS_AT_ONCE)
                found = [quantities.predict(name, part, return_std) for part in parts if len(part)]
                for into, pieces in zip((means, stds), zip(*found, strict=True), strict=False):
                    values = np.moveaxis(np.concatenate(pieces, axis=-1), -1, 0)
                    into[name] = (
                        values if not single else values[0] if values.ndim > 1 else values.item()
                    )
        if far := int(quantities.is_far(points).sum()):
            which = "The design is" if single else f"{far} of the {len(rows)} designs are"
            warnings.warn(
                f"{which} outside the bounds, or farther from the solves than the model has been "
                "tested. There its predictions and error bars may both be wrong.",
                stacklevel=2,
            )
        return (means, stds) if return_std else means

    @cached_property
    def accuracy(self) -> dict[str, Accuracy]:
        """How well each output that varies is predicted."""
        with modelling():
            found = {name: self._quantities.ensemble(name) for name in self._quantities.names}
        return {name: Accuracy(*each.accuracy()) for name, each in found.items() if each}

    def sensitivities(self, output: str | None = None, region: Any = None) -> dict[str, float]:
        """Each variable's share of the variation in an output or a formula, the largest first.

        The default is the objective. Each variable moves by a tenth of its range to either side of
        the result's design. `region` gives other ranges by name, or is "bounds" for the whole box.
        A share is NaN, with a warning, if the solves can't tell that variable's effect.
        """
        with modelling():
            found = sensitivities_of(self._quantities, output, region)
        if unclear := [name for name, share in found.items() if share != share]:
            warnings.warn(
                f"The solves can't separate the effect of {', '.join(unclear)}: they are too few "
                "here, or moved variables together. Those shares are NaN. To find them, solve "
                "designs that change one variable at a time.",
                stacklevel=2,
            )
        return found

    def shadow_prices(self) -> dict[str, float]:
        """By how much the best objective changes when a bound rises by one unit.

        The keys are each constraint's text, and the variables' bounds that hold the result back.
        """
        if self._robust or self._quantities.statement.is_front:
            raise ValueError(
                "shadow_prices needs the optimum of one objective, without tolerances. Continue "
                "the journal with emopt.minimize or emopt.maximize to find that"
            )
        with modelling():
            prices, is_settled = prices_of(self._quantities)
        if unseen := [label for label, price in prices.items() if price != price]:
            warnings.warn(
                f"The price of {', '.join(unseen)} is unknown, and NaN: all solves lie on it, "
                "or it can't move without breaking another limit.",
                stacklevel=2,
            )
        if not is_settled:
            warnings.warn(
                "The models see a better design some way from the result, so the search has not "
                "converged. The prices are rough. Continue the study to improve them.",
                stacklevel=2,
            )
        return prices

    def __repr__(self) -> str:
        try:
            accuracy = self.accuracy
        except TooFewSolvesError as error:
            return f"<No model: {error}>"
        rows = [
            [name, display.figure(each.error, 3), f"{each.explained:.1%}", each.solves]
            for name, each in accuracy.items()
        ]
        table = display.TextTable(["output", "error", "variance explained", "solves"], rows)
        left_out = [
            f"{name} is not modelled: {why}." for name, why in self._quantities.left_out.items()
        ]
        return display.plain(["Errors on solves that were held out of the fit", table, *left_out])
