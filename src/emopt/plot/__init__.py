"""Plots of results. Each function draws on `ax`, or on a new figure, and returns the axes.

Drawing needs the `plot` extra; importing this package does not.
"""

from emopt.plot._convergence import convergence
from emopt.plot._curve import curve
from emopt.plot._front import front
from emopt.plot._hypervolume import hypervolume
from emopt.plot._landscape import landscape
from emopt.plot._margins import margins
from emopt.plot._parallel import parallel_coordinates
from emopt.plot._tolerances import sensitivities, tolerance_histogram

__all__ = [
    "convergence",
    "curve",
    "front",
    "hypervolume",
    "landscape",
    "margins",
    "parallel_coordinates",
    "sensitivities",
    "tolerance_histogram",
]
