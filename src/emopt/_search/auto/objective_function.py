"""A user's `objective` function, which can't be read as a formula, called on predictions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from emopt._record.solve import Solve
from emopt._support.types import Array, Floats
from emopt._task.outputs import Outputs, as_number, copied


class _Watched(dict[str, Any]):
    """Outputs that note which of them are read."""

    def __init__(self, outputs: dict[str, Any], read: dict[str, None]) -> None:
        super().__init__(outputs)
        self._read = read

    def __getitem__(self, name: str) -> Any:
        self._read[name] = None
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def values(self) -> Any:
        return [self[name] for name in self]

    def items(self) -> Any:
        return [(name, self[name]) for name in self]


class ObjectiveFunction:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._read: dict[str, None] = {}
        self._lists: list[bool] = []  # which of the outputs it gets as lists

    def watch(self, solves: Sequence[Solve]) -> list[str]:
        """The outputs that it has read so far; or all, if it has been seen to read none."""
        for solve in (solves[0], *solves[1:][-1:]):
            self._function(_Watched(copied(solve.outputs), self._read))
        self._names = list(self._read or solves[0].outputs)
        self._lists = [isinstance(solve.outputs.get(name), list | tuple) for name in self._names]
        return self._names

    def __call__(self, inputs: list[Array]) -> Floats:
        """NaN where it fails: predicted outputs need not be physical."""
        count = max(value.shape[-1] for value in inputs)
        # Each call gets its own copy, which it may change.
        wide = [np.array(np.broadcast_to(v, (*v.shape[:-1], count))) for v in inputs]
        cases = [
            value.tolist() if listed or value.ndim == 1 else value
            for value, listed in zip(
                (np.moveaxis(v, -1, 0) for v in wide), self._lists, strict=True
            )
        ]
        return np.array(list(map(self._apply, zip(*cases, strict=True))))

    def _apply(self, inputs: Any) -> float:
        try:
            number = as_number(self._function(Outputs(zip(self._names, inputs, strict=True))))
        except Exception:
            return math.nan
        return math.nan if number is None else number
