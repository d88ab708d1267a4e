"""TEAM problem 35: a solenoid with a uniform field, on a grid of our own."""

from dataclasses import replace
from typing import Any

import numpy as np

from emopt._api.problem import Problem
from emopt._core.solenoid import field


def flux_density(
    R1: float,
    R2: float,
    R3: float,
    R4: float,
    R5: float,
    R6: float,
    R7: float,
    R8: float,
    R9: float,
    R10: float,
) -> dict[str, Any]:
    """The inner radii are in mm, and the field is in mT."""
    radii = np.array([R1, R2, R3, R4, R5, R6, R7, R8, R9, R10], float)
    radial, axial = field(radii)
    return {"Br": radial, "Bz": axial, "wire": float(radii.sum())}


def build() -> Problem:
    return Problem(
        name="team35",
        summary="Largest error of a solenoid's field from a uniform 2 mT",
        bounds={f"R{turn}": (5.0, 50.0) for turn in range(1, 11)},
        function=flux_density,
        objective="max(hypot(Br, Bz - 2))",
        best_known=1e-5,
    )


def build_front() -> Problem:
    coil = build()
    return replace(
        coil,
        name="team35-2",
        summary="Field error against wire length of the solenoid",
        objective=None,
        minimize={"error": coil.objective, "wire": "wire"},
        constraints=(f"{coil.objective} <= 0.5",),
        best_known=None,
        _solver=coil.name,
    )
