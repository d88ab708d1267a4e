"""Sums of Gaussian peaks, to be maximized (Ho et al., 2008, eq. 5 and 6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from emopt._api.problem import Problem
from emopt._core.formulas import Peaks
from emopt._core.rng import Stream
from emopt._support import checks

SIDE = 10.0  # the paper gives no box


def five_peaks() -> Problem:
    problem = random_peaks(
        centres=[(1, 1), (1, 3), (3, 1), (3, 4), (5, 2)],
        widths=[0.3, 0.4, 1.0, 0.4, 0.6],
        heights=[0.7, 0.75, 1.0, 1.2, 1.0],
    )
    summary = "A sharp peak at (3, 4) and a lower, robust one at (3, 1), among five"
    return replace(problem, name="five-peaks", summary=summary, best_known=1.2112)


def random_peaks(
    dim: int = 2,
    n_peaks: int = 5,
    seed: int = 0,
    centres: Any = None,
    widths: Any = None,
    heights: Any = None,
) -> Problem:
    """What isn't given is drawn from `seed`. Widths grow with the square root of `dim`."""
    if centres is not None:
        if np.ndim(centres) != 2:
            raise ValueError(f"centres must hold one point a peak; got {checks.shown(centres)}")
        n_peaks, dim = np.shape(centres)
    dim, n_peaks = checks.integer("dim", dim, 1, 10), checks.integer("n_peaks", n_peaks, 1, 100)
    stream = Stream(checks.integer("seed", seed, 0))
    drawn = {
        "centres": SIDE * (0.1 + 0.8 * stream.uniform(n_peaks * dim).reshape(n_peaks, dim)),
        "widths": (0.3 + 0.7 * stream.uniform(n_peaks)) * np.sqrt(dim / 2),
        "heights": 0.7 + 0.5 * stream.uniform(n_peaks),
    }
    for name, given in (("centres", centres), ("widths", widths), ("heights", heights)):
        if given is not None:
            if np.shape(given) != drawn[name].shape:
                raise ValueError(f"{name} must have {n_peaks} entries; got {checks.shown(given)}")
            check = checks.positive if name == "widths" else checks.number
            drawn[name].flat = [check(name, value) for value in np.ravel(given).tolist()]
    return Problem(
        name="gaussian-peaks",
        summary="Gaussian peaks of random place, width and height",
        bounds={f"x{i + 1}": (0.0, SIDE) for i in range(dim)},
        function=Peaks(*drawn.values()),
        objective="f",
        maximize=True,
        max_evals=3595,
    )
