"""The curve tasks. `auto` is tuned on TUNING, and only measured on HELD_OUT."""

import numpy as np

from benchmarks.curves import physics
from benchmarks.curves.held_out import HELD_OUT
from benchmarks.curves.task import Outputs, Task, aim, db, hinge, worst_db

__all__ = ["HELD_OUT", "TUNING"]

LADDER = {
    "bounds": list(physics.LADDER.bounds.values()),
    "best_known": physics.LADDER.best_known,
    "target": 0.30,
    "budget": 600,
}


def _over_mask(f: np.ndarray, s11_db: np.ndarray, s21_db: np.ndarray) -> np.ndarray:
    return np.concatenate([s11_db[f <= 30e6] + 20, s21_db[f >= 45e6] + 35])


def ladder() -> Task:
    return worst_db(
        lambda o: _over_mask(o["f"], db(o["s11"]), db(o["s21"])),
        solve=physics.ladder,
        objective=physics.LADDER.objective,
        **LADDER,
    )


def ladder_in_db() -> Task:
    return worst_db(
        lambda o: _over_mask(o["f"], o["s11_db"], o["s21_db"]),
        solve=physics.ladder_in_db,
        objective="max(max(s11_db[f <= 30e6] + 20), max(s21_db[f >= 45e6] + 35))",
        **LADDER,
    )


def team35() -> Task:
    def errors(o: Outputs) -> np.ndarray:
        return np.hypot(o["Br"], o["Bz"] - 2).ravel()

    return Task(
        solve=physics.solenoid,
        bounds=list(physics.TEAM35.bounds.values()),
        objective=physics.TEAM35.objective,
        cost=lambda o: float(np.max(np.hypot(o["Br"], o["Bz"] - 2))),
        epigraphs={"error": lambda o: [errors(o)], "squared": lambda o: [errors(o) ** 2]},
        residuals={"components": lambda o: np.append(o["Br"], o["Bz"] - 2)},
        best_known=physics.TEAM35.best_known,
        target=0.002,
        budget=1000,
    )


def torque_ripple() -> Task:
    best_known, target, floor = 0.2686, 0.28, 18.5

    def shortfall(o: Outputs) -> np.ndarray:
        return hinge(10 * (floor + 0.002 - np.mean(o["torque"])))

    def outside_band(o: Outputs) -> np.ndarray:
        middle = (np.max(o["torque"]) + np.min(o["torque"])) / 2
        return hinge(np.abs(o["torque"] - middle) - aim(best_known, target) / 2)

    return Task(
        solve=physics.magnet_motor,
        bounds=[*[(2.5, 5)] * 4, (0.6, 0.95), (1.5, 4), (0, 0.5)],
        objective="ptp(torque)",
        constraints=(f"mean(torque) >= {floor}",),
        cost=lambda o: float(np.ptp(o["torque"])),
        margins=lambda o: np.array([np.mean(o["torque"]) - floor]),
        epigraphs={"top and bottom": lambda o: [o["torque"], -o["torque"]]},
        residuals={
            "band": lambda o: np.append(outside_band(o), shortfall(o)),
            "deviation": lambda o: np.append(o["torque"] - np.mean(o["torque"]), shortfall(o)),
        },
        best_known=best_known,
        target=target,
        budget=600,
    )


def filtering_antenna() -> Task:
    return worst_db(
        lambda o: db(o["s11"][(o["f"] >= 2.3725e9) & (o["f"] <= 2.5275e9)]),
        solve=physics.filtering_antenna,
        bounds=[(32.5, 36), (32.5, 36), (27.5, 30.5), (0.3, 2), (0.3, 2), (0.08, 0.3)],
        objective="max(db(s11[2.3725e9 <= f <= 2.5275e9]))",
        best_known=-12.582,
        target=-12.4,
        budget=600,
    )


def sidelobes() -> Task:
    def excess(o: Outputs) -> np.ndarray:
        theta, pattern = o["theta"], o["pattern"]
        notch = (theta >= 35) & (theta <= 50)
        return np.concatenate([pattern[theta >= 7] + 25, pattern[notch] + 40])

    return worst_db(
        excess,
        solve=physics.linear_array,
        bounds=[(0.5, 0.9)] * 6 + [(0.1, 1)] * 5,
        objective="max(max(pattern[theta >= 7] + 25), max(pattern[35 <= theta <= 50] + 40))",
        best_known=-1.187,
        target=-0.9,
        budget=1000,
    )


def filter_mass() -> Task:
    best_known, target = 61.619, 62.3

    def margins(o: Outputs) -> np.ndarray:
        """In nepers, so that they are relative, as the mass's residual is."""
        return -np.log(np.abs(np.append(o["gain"][o["f"] >= 145e3] / 1e-4, o["zout"] / 2)))

    def excesses(o: Outputs) -> np.ndarray:
        return hinge(np.log(o["mass"] / aim(best_known, target)), 0.002 - margins(o))

    return Task(
        solve=physics.input_filter,
        bounds=[(3, 50), (2, 30), (3, 50), (2, 30), (5, 100), (0.3, 5)],
        objective="mass",
        constraints=("db(gain[f >= 145e3]) <= -80", "abs(zout) <= 2"),
        cost=lambda o: float(o["mass"]),
        margins=margins,
        epigraphs={"mass": lambda o: [np.array([o["mass"]])]},
        residuals={"excess": excesses},
        best_known=best_known,
        target=target,
        budget=600,
    )


TUNING = {
    "lc-ladder": ladder(),
    "lc-ladder-db": ladder_in_db(),
    "team35": team35(),
    "torque-ripple": torque_ripple(),
    "filtering-antenna": filtering_antenna(),
    "sidelobes": sidelobes(),
    "filter-mass": filter_mass(),
}
