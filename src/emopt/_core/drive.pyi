from collections.abc import Callable
from typing import Any, Self, TypeAlias, final

from emopt._core.kernel import Kernel
from emopt._core.limits import Limits
from emopt._core.loop import Loop, _Ticket
from emopt._core.state import State
from emopt._support.types import Floats

_Unread: TypeAlias = tuple[list[_Ticket], Any, Exception | None] | None

@final
class Scoring(State):
    def __new__(cls, sign: float, columns: list[int], width: int, limits: Limits, /) -> Self: ...

def run_compiled(loop: Loop, kernel: Kernel, scoring: Scoring, seconds: float) -> None: ...
def run_scalar(
    loop: Loop, fun: Callable[[Floats], Any], scoring: Scoring, seconds: float
) -> _Unread: ...
def run_vectorized(
    loop: Loop, fun: Callable[[Floats], Any], scoring: Scoring, seconds: float
) -> _Unread: ...
