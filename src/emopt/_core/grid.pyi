from typing import Any, Self, final

from numpy.typing import ArrayLike

from emopt._core.state import State
from emopt._support.types import Floats

@final
class Grid(State):
    def __new__(cls, axes: list[dict[str, Any]], /) -> Self: ...
    @property
    def n_variables(self) -> int: ...
    @property
    def dim(self) -> int: ...
    @property
    def identity(self) -> bool: ...
    def decode(self, points: ArrayLike) -> Floats: ...
