from typing import Self, final

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from emopt._core.state import State
from emopt._support.types import Floats

SIGNATURE: str

@disjoint_base
class Kernel(State):
    @property
    def n_variables(self) -> int: ...
    @property
    def outputs(self) -> tuple[str, ...]: ...
    def evaluate(self, designs: ArrayLike) -> Floats: ...

@final
class Foreign(Kernel):
    def __new__(cls, capsule: object, n_variables: int, owner: object, /) -> Self: ...
