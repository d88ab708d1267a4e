"""Problems with real, whole, stepped and catalogue variables. `auto` may be tuned on `TUNING` only.

Each function returns a cost to minimize, and then constraints to keep at or below 0. The three
mechanical problems and their best values are from the literature. The two electromagnetic ones
are our own, and their materials are typical of a class, not products.
`python -m benchmarks.mixed.verify` searches for every best value again.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from emopt import Choice, Integer, Real

MU0, LIGHT = 4e-7 * math.pi, 299_792_458
TOLERANCE = 0.01  # the target is this far from the best value, relatively

Variable = Real | Integer | Choice


def levels(variable: Variable) -> Sequence[Any] | None:
    """The values of a discrete variable, or None for a real one."""
    if isinstance(variable, Choice):
        return variable.values
    if isinstance(variable, Integer):
        return range(variable.lo, variable.hi + 1)
    if variable.step is None:
        return None
    steps = round((variable.hi - variable.lo) / variable.step)
    return [variable.lo + i * variable.step for i in range(steps + 1)]


def is_unordered(variable: Variable) -> bool:
    return isinstance(variable, Choice) and isinstance(variable.values[0], str)


@dataclass(frozen=True)
class Task:
    function: Callable[..., Sequence[float]]
    bounds: Mapping[str, Variable]
    n_constraints: int
    best_known: float

    @property
    def target(self) -> float:
        return self.best_known + TOLERANCE * abs(self.best_known)

    @cached_property
    def levels(self) -> list[Sequence[Any] | None]:
        return [levels(variable) for variable in self.bounds.values()]

    @property
    def tops(self) -> list[int]:
        """The upper ends of a point's coordinates. The lower ends are 0."""
        return [1 if values is None else len(values) - 1 for values in self.levels]

    def design(self, point: Sequence[float]) -> dict[str, Any]:
        """A point holds a share of each real range, and an index into each discrete variable."""
        return {
            name: v.lo + float(at) * (v.hi - v.lo) if values is None else values[round(at)]
            for (name, v), values, at in zip(self.bounds.items(), self.levels, point, strict=True)
        }


def pressure_vessel(shell: float, head: float, radius: float, length: float) -> list[float]:
    """The cost of a tank whose plates come in sixteenths of an inch, after Sandgren (1990)."""
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


# fmt: off
SPRING_WIRES = [  # inches
    0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02,
    0.023, 0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.105,
    0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331,
    0.362, 0.394, 0.4375, 0.5,
]
# fmt: on


def coil_spring(coils: int, diameter: float, wire: float) -> list[float]:
    """The volume of a compression spring, after Sandgren (1990).

    The constraints span ten orders of magnitude, so each is the logarithm of a ratio.
    """
    index = diameter / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    ratios = [
        8 * wahl * 1000 * diameter / (math.pi * wire**3) / 189_000,  # shear stress
        (1000 / stiffness + 1.05 * (coils + 2) * wire) / 14,  # free length
        0.2 / wire,
        3 / index,
        300 / stiffness / 6,  # deflection under the preload
        1.25 * stiffness / 700,  # travel from there to the full load
    ]
    return [math.pi**2 * diameter * wire**2 * (coils + 2) / 4, *map(math.log, ratios)]


def speed_reducer(
    face: float, module: float, teeth: int, span1: float, span2: float, d1: float, d2: float
) -> list[float]:
    """The weight of a gearbox, after Golinski (1970)."""
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (d1**3 + d2**3) - 1.508 * face * (d1**2 + d2**2)
    weight += 0.7854 * (span1 * d1**2 + span2 * d2**2)
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * span1**3 / (pitch * d1**4),
        1.93 * span2**3 / (pitch * d2**4),
        math.sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * d1**3),
        math.sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * d2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * d1 + 1.9) / span1,
        (1.1 * d2 + 1.9) / span2,
    ]
    return [weight, *(ratio - 1 for ratio in ratios)]


# Relative permeability, largest flux density in T, loss at 0.1 T and 100 kHz in kW/m³, Steinmetz's
# exponent of the flux density, and density in kg/m³.
CORES = {
    "amorphous": (3000, 1.2, 900, 1.8, 7200),
    "ferrite": (2200, 0.32, 70, 2.7, 4800),
    "high flux": (60, 0.7, 1100, 2.2, 7600),
    "iron powder": (75, 0.6, 5000, 2.0, 7000),
    "sendust": (60, 0.45, 650, 2.1, 5800),
    "silicon steel": (1500, 1.4, 9000, 1.9, 7500),
}
COPPER_WIRES = [0.5, 0.56, 0.63, 0.71, 0.8, 0.9, 1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.0]  # mm


def inductor(
    core: str, leg: float, window: float, gap: float, turns: int, wire: float
) -> list[float]:
    """The grams of a gapped E-core choke: 100 µH, at 5 A with a 100 kHz ripple of 1.5 A peak.

    The lengths are in mm. The centre leg is square, and a window is three times as high as wide.
    """
    permeability, saturation, core_loss, exponent, density = CORES[core]
    leg, window, gap, wire = (1e-3 * length for length in (leg, window, gap, wire))
    path, copper = 8 * window + 2 * leg, math.pi * wire**2 / 4
    fringing = 1 + gap / leg * math.log(6 * window / gap)
    inductance = MU0 * turns**2 * leg**2 / (gap / fringing + path / permeability)
    per_ampere = inductance / (turns * leg**2)
    wire_length = turns * (4 * leg + math.pi * window)
    skin = max(1, 0.25 + wire / (4 * 0.24e-3))
    loss = 2.2e-8 * wire_length / copper * (5**2 + skin * 1.5**2 / 3)
    loss += 1e3 * core_loss * (1.5 * per_ampere / 0.1) ** exponent * path * leg**2
    width, height, depth = 2 * (leg + window), 3 * window + leg, leg + 2 * window
    surface = 2 * (width * height + width * depth + height * depth)
    ratios = [
        100e-6 / inductance,
        6.5 * per_ampere / saturation,
        turns * copper / (3 * window**2) / 0.45,  # fill
        loss / (12 * surface) / 40,  # temperature rise in K, in still air
    ]
    mass = density * path * leg**2 + 8960 * copper * wire_length
    return [1e3 * mass, *map(math.log, ratios)]


GHZ = np.linspace(4, 12, 17)
SHEETS = {  # relative permittivity and permeability
    "carbon foam": (2.5 - 8j / GHZ, 1),
    "ceramic": (30 - 0.3j, 1),
    "ferrite rubber": (12 - 0.5j, 1 + 12 / (1 + 1j * GHZ / 0.8)),
    "glass epoxy": (4.3 - 0.08j, 1),
    "iron rubber": (16 - 1j, 1 + 3 / (1 + 1j * GHZ / 5)),
}


def absorber(
    inner: str, middle: str, outer: str, t_inner: float, t_middle: float, t_outer: float
) -> list[float]:
    """The worst reflection in dB from 4 to 12 GHz, of three sheets on metal and at most 5 mm."""
    impedance = 0
    for sheet, mm in [(inner, t_inner), (middle, t_middle), (outer, t_outer)]:
        permittivity, permeability = SHEETS[sheet]
        own = np.sqrt(permeability / permittivity)
        tanh = np.tanh(2e6j * math.pi * GHZ / LIGHT * mm * own * permittivity)
        impedance = own * (impedance + own * tanh) / (own + impedance * tanh)
    worst = np.max(np.abs((impedance - 1) / (impedance + 1)))
    return [20 * math.log10(worst), (t_inner + t_middle + t_outer) / 5 - 1]


PLATE = Real(0.0625, 6.1875, step=0.0625)
TUNING = {
    "pressure-vessel": Task(
        pressure_vessel,
        {"shell": PLATE, "head": PLATE, "radius": Real(10, 200), "length": Real(10, 200)},
        n_constraints=3,
        best_known=6059.714,
    ),
    "coil-spring": Task(
        coil_spring,
        {"coils": Integer(1, 70), "diameter": Real(0.6, 3), "wire": Choice(SPRING_WIRES)},
        n_constraints=6,
        best_known=2.65856,
    ),
    "inductor": Task(
        inductor,
        {
            "core": Choice(list(CORES)),
            "leg": Real(4, 16),
            "window": Real(3, 12),
            "gap": Real(0.05, 1.5, step=0.05),
            "turns": Integer(10, 80),
            "wire": Choice(COPPER_WIRES),
        },
        n_constraints=4,
        best_known=25.01269,
    ),
}
HELD_OUT = {
    "speed-reducer": Task(
        speed_reducer,
        {
            "face": Real(2.6, 3.6),
            "module": Real(0.7, 0.8),
            "teeth": Integer(17, 28),
            "span1": Real(7.3, 8.3),
            "span2": Real(7.3, 8.3),
            "d1": Real(2.9, 3.9),
            "d2": Real(5, 5.5),
        },
        n_constraints=11,
        best_known=2994.471,
    ),
    "absorber": Task(
        absorber,
        dict.fromkeys(["inner", "middle", "outer"], Choice(list(SHEETS)))
        | dict.fromkeys(["t_inner", "t_middle", "t_outer"], Real(0.2, 3)),
        n_constraints=1,
        best_known=-10.87087,
    ),
}
TASKS = TUNING | HELD_OUT
