"""The pole shoe of a hydrogenerator, by finite elements: eq. 7 of Ho et al. (2008).

Ho, Yang, Ni and Cheng, "An Efficient Tabu Search Algorithm for Robust Solutions of Electromagnetic
Design Problems". Their machine, bounds and limits are not public, so ours are a stand-in.

As a model for your own FEM script, read ``model`` first. It takes the data in ``machine``, moves a
mesh to the design in ``geometry``, solves in ``field`` and derives the results in ``outputs``.
"""

from __future__ import annotations

from emopt._api.problem import Problem
from emopt._support import checks
from emopt._support.extras import require

# In metres. Every point is a legal shape, and the machine's original single arc is among them.
BOUNDS = {
    "gap": (0.018, 0.028),
    "r1": (2.0, 4.4),
    "r2": (1.0, 4.0),
    "r3": (0.4, 2.5),
    "x1": (0.08, 0.18),
    "x2": (0.22, 0.30),
}

# Chosen so that all four bind at the optimum, and Bf1 there is what rated voltage needs.
CONSTRAINTS = ("ev <= 0.45", "THF <= 0.15", "SCR >= 0.7", "Xd_transient <= 0.252")
FIELD_CURRENT = 840.0

# From `benchmarks/pole_shoe_check.py --search`, with the default settings.
BEST_DESIGN = {
    "gap": 0.02091423785,
    "r1": 2.268242752,
    "r2": 4.0,
    "r3": 0.4463527622,
    "x1": 0.08,
    "x2": 0.2325374395,
}
BEST_KNOWN = 1.0492745


def build(*, field_current: float = FIELD_CURRENT, refinement: int = 1) -> Problem:
    """Return the problem at a field current (A). ``refinement`` divides every element's sides."""
    field_current = checks.positive("field_current", field_current)
    refinement = checks.integer("refinement", refinement, 1)
    require("skfem", "fem")
    from .model import PoleShoeModel

    return Problem(
        name="pole-shoe",
        summary="Pole face of a hydrogenerator, by finite elements (a stand-in machine)",
        bounds=dict(BOUNDS),
        function=PoleShoeModel(field_current=field_current, refinement=refinement),
        objective="Bf1",
        constraints=CONSTRAINTS,
        maximize=True,
        max_evals=1000,
        # The steel is linear, so the current scales Bf1 and changes no other output.
        best_known=BEST_KNOWN * (field_current / FIELD_CURRENT) if refinement == 1 else None,
    )
