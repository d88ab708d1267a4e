"""The brushless DC wheel motor of Brisset and Brochet (2005)."""

from dataclasses import replace

from emopt._api.problem import Problem
from emopt._core.motor import WheelMotor


def build() -> Problem:
    return Problem(
        name="wheel-motor",
        summary="Efficiency of a brushless DC wheel motor, under six constraints",
        bounds={
            "Ds": (0.15, 0.33),
            "Be": (0.5, 0.76),
            "delta": (2e6, 5e6),
            "Bd": (0.9, 1.8),
            "Bcs": (0.6, 1.6),
        },
        function=WheelMotor(),
        objective="eta",
        maximize=True,
        constraints=(
            "Mtot <= 15",
            "Dext <= 0.34",
            "Dint >= 0.076",
            "Imax >= 125",
            "Ta <= 120",
            "discr >= 0",
        ),
        max_evals=800,
        best_known=0.95317711,
    )


def build_front() -> Problem:
    motor = build()
    return replace(
        motor,
        name="wheel-motor-2",
        summary="Mass against efficiency of the wheel motor, under five constraints",
        objective=None,
        minimize="Mtot",
        maximize="eta",
        constraints=motor.constraints[1:],
        max_evals=None,
        best_known=None,
        _solver=motor.name,
    )
