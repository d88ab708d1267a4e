from collections.abc import Callable
from typing import Self, final

from numpy.typing import ArrayLike

from emopt._core.state import State
from emopt._support.types import Floats

@final
class Descent(State):
    def __new__(
        cls,
        tangent: Callable[[Floats], tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike]],
        centre: ArrayLike,
        axes: ArrayLike,
        walls: ArrayLike,
        room: ArrayLike,
        equal: ArrayLike,
        back_off: ArrayLike,
        bounded: int,
        /,
    ) -> Self: ...
    def run(self, start: ArrayLike, most_steps: int) -> Floats: ...
