"""The record of one solve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from emopt._record.readings import Readings, Units
from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.outputs import read_outputs

# "nan" is a solve that returned, but with nothing usable.
Status = Literal["ok", "nan", "error", "timeout", "crash", "forgotten"]
# Of a solve that was made elsewhere, and of one that tests whether the solver still works
KNOWN, REPEAT = "known", "repeat"


class Ticket(NamedTuple):
    """A design that was handed out."""

    number: int  # its place in the order of asking, from 0
    generation: int
    slot: int  # its place in the method's batch; -1 if the method didn't propose it
    design: Floats


@dataclass(slots=True)
class Solve:
    outputs: dict[str, Any] = field(default_factory=dict)
    status: Status = "ok"
    cause: str = ""
    duration: float = math.nan
    attempts: int = 1
    # Set by `judge`:
    fun: float = math.nan
    values: tuple[float, ...] = ()  # one for each limit
    others: tuple[float, ...] = ()  # the objectives after the first
    bug: BaseException | None = None  # of a constraint function; raised once the solve is stored
    # Of outputs that were read from a solver's files:
    units: Units = field(default_factory=dict)
    doubts: Mapping[str, str] = field(default_factory=dict)
    origin: str = ""  # or KNOWN, or REPEAT
    outside: bool = False  # of today's bounds or `valid`, as only a known solve can be

    @classmethod
    def from_value(cls, value: Any) -> "Solve":
        if value is None:
            return cls(status="nan", cause="the function returned None")
        if isinstance(value, Readings):
            return cls(read_outputs(value), bug=value.bug, units=value.units, doubts=value.doubts)
        return cls(read_outputs(value))

    @classmethod
    def from_error(cls, error: BaseException) -> "Solve":
        return cls(status="error", cause=f"{type(error).__name__}: {error}")

    @property
    def returned(self) -> bool:
        """Whether the function came to its end, if only with NaN."""
        return self.status in ("ok", "nan")

    @property
    def is_free(self) -> bool:
        """Whether it costs no budget."""
        return self.origin == KNOWN or self.status == "forgotten"

    def judge(self, goal: Goal, design: Floats) -> None:
        """Fill in `fun` and `values`, and mark the solve as failed if one of them is NaN."""
        if self.status == "ok" or (self.status == "nan" and self.outputs):
            self.fun, self.values, self.others = math.nan, (), ()  # these stand if the goal raises
            self.fun, self.values, self.cause, self.others = goal.judge(design, self.outputs)
            self.status = "nan" if self.cause else "ok"


class KnownRow(NamedTuple):
    """A solve from elsewhere, not yet judged."""

    params: dict[str, Any]  # a choice as it is stored
    solve: Solve
    place: str  # such as "old.csv, row 7"
