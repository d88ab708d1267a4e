"""The two applications of You et al. (2019)."""

from emopt._api.problem import Problem
from emopt._core.formulas import Damper
from emopt._core.regulator import Regulator
from emopt._support import checks


def tuned_mass_damper(mass_ratio: float = 0.01, damping: float = 0.01) -> Problem:
    return Problem(
        name="tuned-mass-damper",
        summary="Response to white noise of a structure with a tuned mass damper",
        bounds={"xi_T": (0.001, 0.5), "f": (0.5, 1.5)},
        function=Damper(
            checks.positive("mass_ratio", mass_ratio), checks.number("damping", damping, 0)
        ),
        objective="N",
    )


def avr_fopid(nu: float = 1.0) -> Problem:
    return Problem(
        name="avr-fopid",
        summary="Step response of a voltage regulator under fractional-order PID control",
        bounds={
            "Kp": (0.0, 1.5),
            "Ki": (0.0, 1.0),
            "Kd": (0.0, 1.0),
            "lam": (0.0, 2.0),
            "mu": (0.0, 2.0),
        },
        function=Regulator(checks.number("nu", nu, 0)),
        objective="cost",
    )
