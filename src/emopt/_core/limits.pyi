from typing import Self, final

from numpy.typing import ArrayLike

from emopt._core.state import State

@final
class Limits(State):
    def __new__(cls, lower: ArrayLike, upper: ArrayLike, scale: ArrayLike, /) -> Self: ...
    @property
    def count(self) -> int: ...
    def violation(self, values: ArrayLike) -> float: ...
