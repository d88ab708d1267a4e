"""The solves of a related function, which guide a search."""

from typing import Any, NamedTuple

from emopt._support.types import Floats


class Prior(NamedTuple):
    """Successful solves that lie apart, judged by today's goal. The best come first."""

    designs: Floats  # some may be outside the bounds
    outputs: list[dict[str, Any]]
    funs: Floats  # [solves, objectives]
    starts: Floats  # designs that today's study allows: the best, or ones spread along the front
