"""The mean of several solves of one design."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from emopt._record.solve import Solve


def averaged(solves: Sequence[Solve]) -> tuple[Solve, float]:
    """With the standard error of its objective. An output that has no mean is the last solve's."""
    good = [solve for solve in solves if solve.status == "ok"]
    if len(good) < 2:
        return (good or solves)[-1], math.nan
    outputs = dict(good[-1].outputs)
    for name, last in outputs.items():
        with suppress(LookupError, TypeError, ValueError):
            values = np.array([solve.outputs[name] for solve in good])
            if values.dtype.kind in "fc" and (values != values[0]).any():
                mean = values.mean(axis=0)
                outputs[name] = mean if isinstance(last, np.ndarray) else mean.tolist()
    table = np.array([(solve.fun, *solve.values) for solve in good])
    # A value that every solve shares keeps its last bit, which may decide whether a limit is met.
    fun, *limited = np.where((table == table[0]).all(axis=0), table[0], table.mean(axis=0)).tolist()
    stderr = float(table[:, 0].std(ddof=1)) / math.sqrt(len(good))
    return replace(good[-1], outputs=outputs, fun=fun, values=tuple(limited)), stderr
