"""The models behind the tuning tasks."""

import numpy as np

from benchmarks.curves.task import Outputs, db
from emopt import problems

LADDER, TEAM35 = problems.get("lc-ladder"), problems.get("team35")


def ladder(x: np.ndarray) -> Outputs:
    return LADDER.function(*x)


def solenoid(x: np.ndarray) -> Outputs:
    return TEAM35.function(*x)


def ladder_in_db(x: np.ndarray) -> Outputs:
    outputs = ladder(x)
    return {"f": outputs["f"], "s11_db": db(outputs["s11"]), "s21_db": db(outputs["s21"])}


def magnet_motor(x: np.ndarray) -> Outputs:
    """Torque in N m against the electrical angle, with surface magnets and three slots a pole.

    The variables are the magnet's thickness in mm at four places from its middle to its edge, its
    share of the pole pitch, the slot opening in mm, and the skew in slot pitches.
    """
    thicknesses, (arc, opening, skew) = x[:4], x[4:]
    place = (np.arange(90) + 0.5) * np.pi / 180  # from the pole's axis to the next pole's edge
    share = place / (arc * np.pi / 2)
    t = np.minimum(share, 1)[:, None]
    thickness = ([1, 3, 3, 1] * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)) @ thicknesses
    gap = 6 - thickness + 0.04 * opening**2  # the slots lengthen it
    field = 1.2 * thickness / (thickness + 1.05 * gap) / (1 + np.exp((share - 1) / 0.04))

    orders = np.arange(6, 25, 6)  # of the ripple; field harmonics on either side make it
    n = np.concatenate([[1], orders - 1, orders + 1])
    linked = 2 * np.mean(field * np.cos(np.outer(n, place)), axis=1)
    linked *= np.sinc(n * skew / 6) * np.sinc(n * opening / 120)
    cogging = np.mean(field**2 * np.cos(np.outer(orders, place)), axis=1)
    cogging *= 12 * opening * np.sinc(orders * opening / 120) * np.sinc(orders * skew / 6)
    angle = np.arange(60.0)
    phase = np.outer(np.radians(angle), orders)
    gain = 20 * (1 - 0.15 / opening)  # a narrow opening leaks flux
    torque = gain * (linked[0] + np.cos(phase) @ (linked[1:5] + linked[5:]))
    return {"angle": angle, "torque": torque + np.sin(phase) @ cogging}


def filtering_antenna(x: np.ndarray) -> Outputs:
    """A patch with a radiation Q of 30, fed through two coupled half-wave resonators.

    The variables are the three lengths in mm, the two gaps in mm, and the feed's tap position.
    """
    lengths, gaps, tap = x[:3], x[3:5], x[5]
    f = np.linspace(2.2e9, 2.7e9, 101)
    resonance = 2.45e9 * np.array([34.0, 34.0, 29.0]) / lengths
    detuning = 1j * (f[:, None] / resonance - resonance / f[:, None])
    coupling = 0.14 * np.exp(-gaps / 0.9)
    load = detuning[:, 2] + 1 / 30
    load = detuning[:, 1] + 1 / 250 + coupling[1] ** 2 / load
    load = detuning[:, 0] + 1 / 250 + coupling[0] ** 2 / load
    feed = 0.3 * np.sin(np.pi * tap) ** 2
    return {"f": f, "s11": (feed - load) / (feed + load)}


def linear_array(x: np.ndarray) -> Outputs:
    """The pattern in dB of twelve elements, mirrored about the middle.

    The variables are six spacings in wavelengths, and the five outer weights over the innermost.
    """
    theta = np.arange(91.0)
    positions = np.cumsum(x[:6]) - x[0] / 2
    weights = np.append(1, x[6:])
    factor = np.cos(2 * np.pi * np.outer(np.sin(np.radians(theta)), positions)) @ weights
    element = np.sqrt(0.1 + 0.9 * np.cos(np.radians(theta)) ** 2)
    return {"theta": theta, "pattern": db(element * factor / weights.sum())}


def input_filter(x: np.ndarray) -> Outputs:
    """A converter's two-stage LC filter with a damping branch: mass in g, impedance in ohms.

    The variables are L1, C1, L2, C2 and the damping capacitor in µH and µF, and its resistor.
    """
    f = np.geomspace(1e3, 1e6, 91)
    s = 2j * np.pi * f
    l1, c1, l2, c2, damper = 1e-6 * np.asarray(x[:5])
    coil1, coil2 = (1 / (1 / (s * each + 0.02) + s * 30e-12) for each in (l1, l2))
    shunt1, shunt2 = (1 / (1 / (s * each) + 0.01 + s * 3e-9) for each in (c1, c2))
    shunt2 = shunt2 + 1 / (x[5] + 1 / (s * damper))
    divider = 1 + coil1 * shunt1
    source = coil1 / divider + coil2
    return {
        "f": f,
        "gain": 1 / (divider * (1 + source * shunt2)),
        "zout": 1 / (1 / source + shunt2),
        "mass": 2.5 * (x[0] ** 0.75 + x[2] ** 0.75) + 1.2 * (x[1] + x[3]) + 0.3 * x[4],
    }
