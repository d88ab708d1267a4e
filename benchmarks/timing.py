"""Measures the optimizer's own time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def own_time(optimize: Callable[[Callable[..., Any]], Any], solve: Callable[..., Any]) -> dict:
    """Cells for the processor time between the end of one solve and the start of the next."""
    starts, ends = [], []

    def timed(x: np.ndarray) -> Any:
        starts.append(time.process_time())
        outputs = solve(x)
        ends.append(time.process_time())
        return outputs

    optimize(timed)
    pauses = 1e3 * np.subtract(starts[1:], ends[:-1])
    return {
        "solves": len(starts),
        "mean ms per solve": f"{pauses.mean():.0f}",
        "longest, ms": f"{pauses.max():.0f}",
    }
