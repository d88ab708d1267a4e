"""The standard test functions."""

from typing import Any

import numpy as np

from emopt._api.problem import Problem
from emopt._core.formulas import Standard
from emopt._support import checks
from emopt._task.space import Space

# Half the width of the usual box, and a description
FUNCTIONS = {
    "sphere": (100.0, "The sum of squares"),
    "schwefel-2.22": (10.0, "The sum plus the product of magnitudes"),
    "schwefel-1.2": (100.0, "The sum of squared partial sums"),
    "schwefel-2.21": (100.0, "The largest magnitude"),
    "rosenbrock": (30.0, "A narrow, curved valley"),
    "rastrigin": (5.12, "A bowl with a lattice of deep local minima"),
    "ackley": (32.0, "A funnel in a rippled plain"),
    "griewank": (600.0, "A bowl with shallow, coupled ripples"),
    "quartic-noise": (1.28, "Weighted fourth powers, plus uniform noise"),
    "schaffer-f6": (100.0, "Rings of local minima about the optimum"),
}


def build(name: str, dim: int | None = None, bounds: Any = None, shift: Any = 0.0) -> Problem:
    """The function of x - shift. `bounds` and `shift` hold one entry for all, or one a variable."""
    half_width, summary = FUNCTIONS[name]
    if bounds is None:
        bounds = (-half_width, half_width)
    one_pair = isinstance(bounds, tuple | list) and all(map(checks.is_number, bounds))
    box = Space([bounds] if one_pair else bounds).variables
    if dim is None:
        dim = len(box) if len(box) > 1 else 2 if name == "schaffer-f6" else 10
    dim = checks.integer("dim", dim, 2 if name == "rosenbrock" else 1, 1_000_000)
    offsets = [checks.number("shift", value) for value in np.ravel(shift).tolist()]
    for setting, given in (("bounds", box), ("shift", offsets)):
        if len(given) not in (1, dim):
            raise ValueError(f"{setting} must have 1 or dim={dim} entries; got {len(given)}")
    pairs = [(v.lower, v.upper) for v in box] * (dim // len(box))
    offsets *= dim // len(offsets)
    optimum = np.add(offsets, name == "rosenbrock")
    lower, upper = np.transpose(pairs)
    return Problem(
        name=name,
        summary=summary,
        bounds={f"x{i + 1}": pair for i, pair in enumerate(pairs)},
        function=Standard(name, offsets),
        objective="f",
        best_known=0.0 if ((lower <= optimum) & (optimum <= upper)).all() else None,
    )
