"""An objective that holds a resource, such as a solver session or a licence."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from emopt._support import checks


@dataclass(frozen=True)
class PerWorker:
    """An objective that each worker opens once.

    `factory()` returns a context manager whose value is the function to call. It is closed and
    opened again after every `renew_every` solves, and closed when the run ends.
    """

    factory: Callable[[], AbstractContextManager[Callable[..., Any]]]
    renew_every: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.factory) or (
            isinstance(self.factory, AbstractContextManager) and not isinstance(self.factory, type)
        ):
            raise TypeError(
                "factory must be a function that returns a context manager, not yet called; "
                f"got {checks.shown(self.factory)}"
            )
        if self.renew_every is not None:
            checks.integer("renew_every", self.renew_every, 1)
