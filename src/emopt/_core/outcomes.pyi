from collections.abc import Callable
from typing import Self, final

from numpy.typing import ArrayLike

from emopt._core.state import State
from emopt._support.types import Floats

@final
class Outcomes(State):
    def __new__(cls, warps: ArrayLike, sides: ArrayLike, n_inputs: int, /) -> Self: ...
    def at(
        self, levels: ArrayLike, formula: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]: ...
    def tangent(
        self, levels: ArrayLike, slopes: ArrayLike, formula: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats, Floats, Floats]: ...
