"""TEAM problem 22: superconducting magnetic energy storage, with three or eight variables."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from emopt._api.problem import Problem
from emopt._core.coils import Storage
from emopt._support import checks
from emopt._task.goal import NamedObjective

WANTED_ENERGY = 180e6

_THREE = {"R2": (2.6, 3.4), "h2": (0.204, 1.1), "d2": (0.1, 0.4)}
_EIGHT = {
    "R1": (1.0, 4.0),
    "R2": (1.8, 5.0),
    "h1": (0.1, 1.8),
    "h2": (0.1, 1.8),
    "d1": (0.1, 0.8),
    "d2": (0.1, 0.8),
    "J1": (10.0, 30.0),
    "J2": (-30.0, -10.0),
}


def score(stray_norm: float, outputs: Mapping[str, Any]) -> Any:
    miss = abs(outputs["energy"] - WANTED_ENERGY) / WANTED_ENERGY
    return outputs["stray2"] / (stray_norm * stray_norm) + miss


def coils_are_apart(R1: float, R2: float, d1: float, d2: float, **_others: float) -> bool:
    return R1 + d1 / 2 <= R2 - d2 / 2


def build(all_free: bool, quench_density: float = 54.0) -> Problem:
    """Each coil must keep |J| <= quench_density - 6.4 bmax, in A/mm² and T."""
    stray_norm = 200e-6 if all_free else 3e-3
    return Problem(
        name="team22-8" if all_free else "team22",
        summary="Stray field of two superconducting coils that store 180 MJ"
        + ", both free" * all_free,
        bounds=dict(_EIGHT if all_free else _THREE),
        function=Storage(all_free, stray_norm, checks.positive("quench_density", quench_density)),
        objective=NamedObjective("score", partial(score, stray_norm)),
        constraints=("quench1 <= 1", "quench2 <= 1"),
        valid=coils_are_apart if all_free else None,
        max_evals=10_000 if all_free else 1140,
        best_known=0.002 if all_free else 0.0882604,
    )
