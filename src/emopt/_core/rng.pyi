from typing import Self, final

from emopt._core.state import State
from emopt._support.types import Floats

@final
class Stream(State):
    def __new__(cls, seed: int, /) -> Self: ...
    def uniform(self, count: int) -> Floats: ...
    def normal(self, count: int) -> Floats: ...
