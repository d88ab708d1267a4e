"""Problems with two or three objectives, and the score of a front.

`auto` may be tuned on `TUNING` only. The standard problems are pymoo's. Every constraint reads an
output, so no solver knows one without solving.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.problems import get_problem

from emopt import problems

REFERENCES = Path(__file__).with_name("references.json")
CORNER = 1.1  # where the hypervolume ends, when the reference front spans 0 to 1

Outputs = Mapping[str, Any]
Vector = Callable[[Outputs], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Task:
    """`minimize`, `maximize` and `constraints` are formulas of the outputs of `solve(x)`.

    `costs` and `margins` say the same in NumPy. The peers get them, and only they judge a run.
    """

    name: str
    solve: Callable[[np.ndarray], Outputs]
    bounds: Sequence[tuple[float, float]]
    minimize: Sequence[str]
    maximize: Sequence[str] = ()
    constraints: Sequence[str] = ()
    costs: Vector  # the minimized objectives, and then the negatives of the maximized ones
    margins: Vector  # one per constraint, positive inside
    budget: int = 100

    @property
    def n_objectives(self) -> int:
        return len(self.minimize) + len(self.maximize)

    def feasible_costs(self, solves: Sequence[Outputs]) -> np.ndarray:
        costs = [self.costs(outputs) for outputs in solves if np.all(self.margins(outputs) >= 0)]
        costs = np.reshape(costs, (-1, self.n_objectives))
        return costs[np.isfinite(costs).all(axis=1)]


class Reference(NamedTuple):
    """The least and the largest costs of the reference front, and its scaled hypervolume."""

    ideal: Sequence[float]
    nadir: Sequence[float]
    hypervolume: float


def reference(task: Task) -> Reference:
    return Reference(**json.loads(REFERENCES.read_text())[task.name])


def hypervolume(costs: Any, ideal: Sequence[float], nadir: Sequence[float]) -> float:
    scaled = (np.reshape(costs, (-1, len(ideal))) - ideal) / np.subtract(nadir, ideal)
    return float(moocore.hypervolume(scaled, ref=[CORNER] * len(ideal))) if len(scaled) else 0.0


def share(task: Task, costs: Any) -> float:
    """The hypervolume of the costs of feasible solves, over that of the reference front."""
    ideal, nadir, whole = reference(task)
    return hypervolume(costs, ideal, nadir) / whole


def wheel_motor() -> Task:
    motor = problems.get("wheel-motor")

    def solve(x: np.ndarray) -> Outputs:
        values = motor.function.evaluate(np.array([x], float))[0].tolist()
        return dict(zip(motor.function.outputs, values, strict=True))

    def margins(o: Outputs) -> np.ndarray:
        sizes = [1 - o["Dext"] / 0.34, o["Dint"] / 0.076 - 1]
        return np.array([*sizes, o["Imax"] / 125 - 1, 1 - o["Ta"] / 120, o["discr"]])

    return Task(
        name="wheel-motor-2",
        solve=solve,
        bounds=list(motor.bounds.values()),
        minimize=["Mtot"],
        maximize=["eta"],
        constraints=[text for text in motor.constraints if not text.startswith("Mtot")],
        costs=lambda o: np.array([o["Mtot"], -o["eta"]]),
        margins=margins,
    )


def field_errors(o: Outputs) -> np.ndarray:
    return np.hypot(o["Br"], o["Bz"] - 2).ravel()


def team35() -> Task:
    solenoid = problems.get("team35")
    return Task(
        name="team35-2",
        solve=lambda x: solenoid.function(*x),
        bounds=list(solenoid.bounds.values()),
        minimize=[solenoid.objective, "wire"],
        constraints=[f"{solenoid.objective} <= 0.5"],
        costs=lambda o: np.array([field_errors(o).max(), o["wire"]]),
        margins=lambda o: np.array([0.5 - field_errors(o).max()]),
        budget=200,
    )


def numbered(
    name: str,
    function: Callable[[np.ndarray], Sequence[float]],
    bounds: Sequence[tuple[float, float]],
    n_objectives: int,
    n_constraints: int = 0,
) -> Task:
    """`function` returns f1, f2, ... to minimize, and then g1, g2, ... to keep at or below 0."""
    f = [f"f{i + 1}" for i in range(n_objectives)]
    g = [f"g{i + 1}" for i in range(n_constraints)]
    return Task(
        name=name,
        solve=lambda x: dict(zip(f + g, map(float, function(np.asarray(x, float))), strict=True)),
        bounds=bounds,
        minimize=f,
        constraints=[f"{output} <= 0" for output in g],
        costs=lambda o: np.array([o[output] for output in f]),
        margins=lambda o: -np.array([o[output] for output in g]),
    )


def standard(name: str, known_as: str | None = None, **size: int) -> Task:
    problem = get_problem(known_as or name, **size)
    return numbered(
        name,
        lambda x: np.concatenate(problem.evaluate(x, return_values_of=["F", "G"])),
        list(zip(map(float, problem.xl), map(float, problem.xu), strict=True)),
        problem.n_obj,
        problem.n_ieq_constr,
    )


def disc_brake(x: np.ndarray) -> list[float]:
    """Mass and stopping time, after Ray and Liew (2002), with a real number of surfaces."""
    inner, outer, force, surfaces = x
    area = outer**2 - inner**2
    arm = (outer**2 + outer * inner + inner**2) / (outer + inner)
    safe_area = max(area, 1.0)  # the ranges of the radii overlap
    return [
        4.9e-5 * area * (surfaces - 1),
        9.82e6 / (force * surfaces * arm),
        1 - (outer - inner) / 20,
        force / (3.14 * safe_area) / 0.4 - 1,  # pressure
        2.22e-3 * force * arm / safe_area - 1,  # temperature
        1 - 2.66e-2 * force * surfaces * arm / 900,  # torque
    ]


def vehicle_crash(x: np.ndarray) -> list[float]:
    """Mass, deceleration and intrusion against five thicknesses, after Liao et al. (2008)."""
    a, b, c, d, e = x
    mass = 1640.2823 + x @ [2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]
    deceleration = (
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (-1.0427 + 0.3628 * d)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d)
    )
    intrusion = (
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2
    )
    return [mass, deceleration, intrusion]


def by_name(*tasks: Task) -> dict[str, Task]:
    return {task.name: task for task in tasks}


TUNING = by_name(
    wheel_motor(),
    team35(),
    standard("zdt1", n_var=6),
    standard("zdt3", n_var=6),
    standard("kursawe"),
    standard("osy"),
    standard("tnk"),
    standard("welded-beam", "welded_beam"),
    standard("dtlz2", n_var=6, n_obj=3),
    standard("dtlz7", n_var=6, n_obj=3),
)
HELD_OUT = by_name(
    standard("car-side", "carside"),
    numbered("disc-brake", disc_brake, [(55, 80), (75, 110), (1000, 3000), (11, 20)], 2, 4),
    numbered("vehicle-crash", vehicle_crash, [(1, 3)] * 5, 3),
)
TASKS = TUNING | HELD_OUT
