"""A seventh-order low-pass LC filter under a mask."""

from typing import Any

import numpy as np

from emopt._api.problem import Problem
from emopt._core.ladder import scattering

_FREQUENCIES = np.concatenate([np.linspace(2e6, 30e6, 28), np.linspace(45e6, 100e6, 12)])


def response(
    C1: float, L2: float, C3: float, L4: float, C5: float, L6: float, C7: float
) -> dict[str, Any]:
    """Capacitances are in pF, and inductances in nH."""
    s11, s21 = scattering(np.array([C1, L2, C3, L4, C5, L6, C7], float), _FREQUENCIES)
    return {"f": _FREQUENCIES.copy(), "s11": s11, "s21": s21}


def build() -> Problem:
    end, middle, coil = (40.0, 200.0), (100.0, 300.0), (200.0, 600.0)
    return Problem(
        name="lc-ladder",
        summary="Worst excess of a low-pass filter's S-parameters over a mask",
        bounds={
            "C1": end,
            "L2": coil,
            "C3": middle,
            "L4": coil,
            "C5": middle,
            "L6": coil,
            "C7": end,
        },
        function=response,
        objective="max(max(db(s11[f <= 30e6]) + 20), max(db(s21[f >= 45e6]) + 35))",
        best_known=0.2883,
    )
