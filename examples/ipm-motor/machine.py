"""An interior-magnet traction motor, solved by finite elements. README.md describes the model."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from field import Pole
from geometry import MM, POLES, SLOT_PITCH, STACK, Rotor, Stator
from materials import MAGNET_DENSITY
from meshing import SEGMENTS_PER_SLOT, mesh_pole
from threadpoolctl import ThreadpoolController

PRIUS = {
    "width": 18.9,
    "thickness": 6.5,
    "span": 42.0,
    "depth": 6.606,
    "web": 14.0,
    "bridge": 1.5,
    "opening": 1.93,
    "tip": 1.0,
    "angle": 140.0,
}
BOUNDS = {
    "width": (15.0, 23.0),
    "thickness": (4.5, 8.0),
    "span": (36.0, 48.0),
    "depth": (2.0, 12.0),
    "web": (6.0, 18.0),
    "bridge": (1.0, 2.5),
    "opening": (1.5, 3.5),
    "tip": (0.5, 2.0),
    "angle": (120.0, 155.0),
}
RULES = [
    "width * thickness <= 18.9 * 6.5",  # no more magnet than the Prius
    "width + 0.5 <= hypot(span / 2, depth)",  # the magnet fits its arm of the V
    "span + web + 3 <= (80.2 - bridge) * pi / 4",  # the pole pitch has room for two bridges
    "bridge + depth + thickness <= 19",  # the pocket stays clear of the shaft
    "bridge >= 1",
]


class Mesh(NamedTuple):
    order: int  # of the elements
    refinement: int  # divides their size


MESHES = {"coarse": Mesh(1, 1), "fine": Mesh(2, 1), "halved": Mesh(2, 2)}

# The ripple repeats after 60 electrical degrees, which is two slots.
POSITIONS = np.linspace(0, 2 * SLOT_PITCH, 2 * SEGMENTS_PER_SLOT, endpoint=False)
PHASE_ANGLES = np.radians([-60, 0, 60])  # electrical, of the three pairs of slots under a pole
POLE_PAIRS = POLES // 2

_blas = ThreadpoolController()


def solve(
    *, mesh: str = "fine", current: float = 250.0, **design: float
) -> dict[str, np.ndarray | float]:
    """The `torque` in N·m at each rotor `position` in degrees, and the mass of `magnet` in kg.

    A variable that is left out has its value in `PRIUS`. `current` is the peak of a phase, in A.
    A broken geometry raises `emopt.SolveError`.
    """
    result = simulate(mesh=mesh, current=current, **design)
    area = result.rotor.width * result.rotor.thickness
    return {
        "position": np.degrees(POSITIONS),
        "torque": result.stress_torque(),
        "magnet": 2 * POLES * area * STACK * MM**3 * MAGNET_DENSITY,
    }


@dataclass(frozen=True)
class Simulation:
    """The field of one design. The arrays have a row for each rotor position."""

    rotor: Rotor
    pole: Pole
    current: float
    phases: np.ndarray  # each phase carries current * sin(phase)
    potentials: np.ndarray

    def stress_torque(self) -> np.ndarray:
        return np.array([self.pole.stress_torque(a) for a in self.potentials])

    def linkage_torque(self) -> float:
        """The mean of 3/2 p (ψd iq - ψq id), written in the quantities of the phases."""
        linkages = np.array([self.pole.flux_linkages(a) for a in self.potentials])
        return float(POLE_PAIRS * self.current * (linkages * np.cos(self.phases)).sum(1).mean())


def simulate(*, mesh: str = "fine", current: float = 250.0, **design: float) -> Simulation:
    """Mesh a design once, and solve its field at every position of one ripple period."""
    if mesh not in MESHES:
        raise ValueError(f"mesh must be one of {', '.join(MESHES)}, not {mesh!r}")
    if unknown := sorted(design.keys() - PRIUS.keys()):
        raise TypeError(f"unknown variable {unknown[0]!r}. Known: {', '.join(PRIUS)}")
    design = PRIUS | design
    for name, value in (design | {"current": current}).items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise ValueError(f"{name} must be a finite number, not {value!r}")

    angle = math.radians(design.pop("angle"))
    stator = Stator(design.pop("opening"), design.pop("tip"))
    rotor = Rotor(**design)
    order, refinement = MESHES[mesh]
    phases = PHASE_ANGLES - angle - POLE_PAIRS * POSITIONS[:, None]
    # With one thread, the last digits do not depend on the number of workers.
    with _blas.limit(limits=1, user_api="blas"):
        pole = Pole(*mesh_pole(rotor, stator, refinement), rotor.axes()[1], order)
        potentials = np.zeros((len(POSITIONS), pole.basis.N))
        for k, position in enumerate(POSITIONS):
            guess = potentials[0] if k < 2 else 2 * potentials[k - 1] - potentials[k - 2]
            potentials[k] = pole.solve(position, current * np.sin(phases[k]), guess)
    return Simulation(rotor, pole, current, phases, potentials)
