from typing import Self, final

from numpy.typing import ArrayLike

from emopt._core.state import State
from emopt._support.types import Floats

@final
class Quadratic(State):
    def __new__(cls, size: int, /) -> Self: ...

def shortest_steps(
    slopes: ArrayLike, margins: ArrayLike, equal: ArrayLike, most_pull: ArrayLike
) -> Floats: ...
