"""The steel and the magnets, with the figures of Pyleecan's model of the Prius machine."""

import numpy as np
from scipy.constants import mu_0
from scipy.interpolate import PchipInterpolator

REMANENCE = 1.24 * (1 - 0.001 * (60 - 20))  # T, at 60 °C
MAGNET_PERMEABILITY = 1.05
MAGNET_DENSITY = 7500.0  # kg/m³, usual for sintered NdFeB

STACKING_FACTOR = 0.95
# M400-50A, as B in T: H in A/m
STEEL = {
    0.0: 0, 0.5: 100, 0.7: 150, 0.9: 200, 1.0: 250, 1.1: 350, 1.2: 550, 1.3: 950, 1.4: 1550,
    1.5: 2450, 1.6: 4100, 1.7: 6700, 1.8: 10750, 1.9: 19500, 2.0: 33000, 2.1: 57000, 2.2: 96000,
    2.3: 170000,
}  # fmt: skip

_STEP = 1e-3  # T


def _tabulate() -> tuple[np.ndarray, np.ndarray]:
    """H and dH/dB of the stack, in which steel and insulation carry flux side by side.

    A table at even steps of B is several times faster to read than the spline itself.
    """
    h = np.array(list(STEEL.values()), float)
    b = STACKING_FACTOR * np.array(list(STEEL)) + (1 - STACKING_FACTOR) * mu_0 * h
    table = PchipInterpolator(b, h)(np.arange(0, b[-1], _STEP))
    return table, np.append(np.diff(table) / _STEP, 1 / mu_0)  # beyond it, the steel is saturated


_H, _SLOPE = _tabulate()


def steel(b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """H and dH/dB at each magnitude of the flux density."""
    row = np.minimum(b / _STEP, len(_H) - 1).astype(np.intp)
    slope = _SLOPE[row]
    return _H[row] + slope * (b - row * _STEP), slope
