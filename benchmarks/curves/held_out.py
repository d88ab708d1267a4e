"""Curve tasks that `auto` is measured on, and must never be tuned on."""

import numpy as np

from benchmarks.curves.task import Outputs, Task, aim, db, hinge, worst_db


def double_cage(x: np.ndarray) -> Outputs:
    """An induction motor's torque and current against slip, per unit, with the wanted curves.

    The variables are the stator's resistance and reactance, then those of each cage.
    """
    slip = np.geomspace(0.01, 1, 40)
    rotor = 1 / (x[2] / slip + 1j * x[3]) + 1 / (x[4] / slip + 1j * x[5])
    air_gap = 1 / (rotor + 1 / 3j)
    current = 1 / (x[0] + 1j * x[1] + air_gap)
    kloss = 2 * 2.3 / (slip / 0.11 + 0.11 / slip)
    return {
        "slip": slip,
        "torque": np.abs(current * air_gap) ** 2 * rotor.real,
        "current": np.abs(current),
        "wanted_torque": kloss + 1.4 * slip**0.9,
        "wanted_current": 0.3 + 6.2 * slip / (slip + 0.12),
    }


def cage_fit() -> Task:
    def misfit(o: Outputs) -> np.ndarray:
        return np.append(o["torque"] - o["wanted_torque"], (o["current"] - o["wanted_current"]) / 2)

    return Task(
        solve=double_cage,
        bounds=[(0.005, 0.06), (0.03, 0.15), (0.008, 0.06), (0.08, 0.4), (0.06, 0.4), (0.01, 0.1)],
        objective="sum((torque - wanted_torque)^2) + sum((current - wanted_current)^2) / 4",
        cost=lambda o: float(np.sum(misfit(o) ** 2)),
        epigraphs={
            "squares": lambda o: [np.array([np.sum(misfit(o) ** 2)])],
            "logarithm": lambda o: [np.log([np.sum(misfit(o) ** 2)])],
        },
        residuals={"misfit": misfit},
        best_known=0.43716,
        target=0.45,
        budget=400,
    )


def relay_link(x: np.ndarray) -> Outputs:
    """The magnitude of S21 of three tuned coils, with a row for each of two receiver distances.

    The variables are three capacitors in pF, the relay's distance in mm, and both terminations.
    """
    f = np.linspace(6e6, 7.6e6, 65)
    omega = 2 * np.pi * f
    loops = [0.6 + 1j * (omega * 4e-6 - 1 / (omega * 1e-12 * each)) for each in x[:3]]
    first, relay, last = loops[0] + x[4], loops[1], loops[2] + x[5]
    receiver = np.array([[190.0], [205.0]])
    a, b, c = (
        1j * omega * 4e-6 * 0.45 / (1 + (distance / 70) ** 2) ** 1.5
        for distance in (x[3], receiver - x[3], receiver)
    )
    determinant = first * relay * last + 2 * a * b * c - first * b**2 - relay * c**2 - last * a**2
    return {"f": f, "s21": np.abs(2 * np.sqrt(x[4] * x[5]) * (a * b - relay * c) / determinant)}


def wireless_link() -> Task:
    best_known, target = 0.11556, 0.118

    def loss(o: Outputs) -> np.ndarray:
        return 1 - o["s21"][:, 18:45].ravel()

    return Task(
        solve=relay_link,
        bounds=[*[(115, 165)] * 3, (60, 140), (3, 40), (3, 40)],
        objective="1 - min(s21[:, 18:45])",
        cost=lambda o: float(np.max(loss(o))),
        epigraphs={"loss": lambda o: [loss(o)], "dB": lambda o: [-db(1 - loss(o))]},
        residuals={"excess": lambda o: hinge(loss(o) - aim(best_known, target))},
        best_known=best_known,
        target=target,
        budget=600,
    )


def salient_pole(x: np.ndarray) -> Outputs:
    """One period of a generator's open-circuit voltage, per unit, with teeth that saturate.

    The variables are the air gap in mm at four places from the pole's middle to its tip, the
    pole's share of its pitch, and the coil pitch.
    """
    angle = np.arange(180) * 2.0
    place = np.radians(angle)

    def field(at: np.ndarray) -> np.ndarray:
        share = np.arccos(np.abs(np.cos(at))) / (x[4] * np.pi / 2)
        t = np.minimum(share, 1)[:, None]
        gap = ([1, 3, 3, 1] * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)) @ x[:4]
        unsaturated = 10 / gap / (1 + np.exp((share - 1) / 0.07)) * np.tanh(8 * np.cos(at))
        return unsaturated / (1 + (unsaturated / 1.3) ** 4) ** 0.25

    short = (1 - x[5]) * np.pi / 2
    return {"angle": angle, "emf": (field(place - short) + field(place + short)) / 2}


def generator_thd() -> Task:
    orders, floor = [3, 5, 7, 9, 11, 13, 15, 17, 19], 1.08

    def spectrum(o: Outputs) -> np.ndarray:
        """The wave is even, so its harmonics are real, and least squares can use their signs."""
        return 2 * np.fft.rfft(o["emf"]).real / len(o["emf"])

    def shares(o: Outputs) -> np.ndarray:
        harmonics = spectrum(o)
        return 100 * harmonics[orders] / harmonics[1]

    def residuals(o: Outputs) -> np.ndarray:
        return np.append(shares(o), hinge(1000 * (floor + 4e-4 - spectrum(o)[1])))

    squares = " + ".join(f"harmonic(emf, {n})^2" for n in orders)
    return Task(
        solve=salient_pole,
        bounds=[(8, 14), (8, 16), (8, 24), (8, 30), (0.55, 0.8), (0.75, 1)],
        objective=f"100 * sqrt({squares}) / harmonic(emf, 1)",
        constraints=(f"harmonic(emf, 1) >= {floor}",),
        cost=lambda o: float(np.linalg.norm(shares(o))),
        margins=lambda o: spectrum(o)[1:2] - floor,
        epigraphs={
            "thd": lambda o: [np.array([np.linalg.norm(shares(o))])],
            "squared": lambda o: [np.array([np.sum(shares(o) ** 2)])],
        },
        residuals={"harmonics": residuals},
        best_known=2.5889,
        target=2.65,
        budget=600,
    )


def jaumann(x: np.ndarray) -> Outputs:
    """The reflection of four resistive sheets over metal, for TE waves at 0 and 30 degrees.

    The variables are four spacers in mm, and four sheet resistances in ohms, from the metal out.
    """
    f = np.linspace(3e9, 17e9, 57)
    sine = np.sin(np.radians([[0.0], [30.0]]))
    air, foam = np.sqrt(1 - sine**2), np.sqrt(1.1 - sine**2)  # admittances, over that of vacuum
    electric, magnetic = 0.0, 1.0
    for spacer, sheet in zip(x[:4], x[4:], strict=True):
        phase = 2 * np.pi * f / 299.792458e9 * spacer * foam
        cos, sin = np.cos(phase), 1j * np.sin(phase)
        electric, magnetic = (
            cos * electric + sin * magnetic / foam,
            cos * magnetic + sin * electric * foam,
        )
        magnetic = magnetic + electric * 376.73 / sheet
    return {"f": f, "reflection": (air * electric - magnetic) / (air * electric + magnetic)}


def absorber() -> Task:
    return worst_db(
        lambda o: db(o["reflection"]).ravel(),
        solve=jaumann,
        bounds=[*[(4, 10)] * 4, (100, 600), (200, 1000), (400, 1600), (600, 3000)],
        objective="max(db(reflection))",
        best_known=-17.278,
        target=-17.1,
        budget=800,
    )


def peaked_amplifier(x: np.ndarray) -> Outputs:
    """The gain in dB of a stage with shunt and series peaking, on an adaptive sweep in GHz.

    The variables are the load in ohms, three coils in nH, and two added capacitors in pF.
    """

    def gain(f: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * f
        shunt, series, gate = (each * (s + 1.0) for each in x[1:4])
        voltage = 1 + gate * s * 0.5e-3
        current = s * 0.5e-3 + voltage * (1 / (x[0] + shunt) + s * 1e-3 * x[4])
        voltage = voltage + series * current
        return db(0.04 / (current + voltage * (s * 1e-3 * (0.25 + x[5]) + 1 / 600)))

    f = np.linspace(0.1, 6, 13)
    for _ in range(5):
        middles, values = (f[1:] + f[:-1]) / 2, gain(f)
        coarse = np.abs(gain(middles) - (values[1:] + values[:-1]) / 2) > 0.01
        f = np.sort(np.append(f, middles[coarse]))
    return {"f": f, "gain": gain(f), "band": np.linspace(0.1, 4.5, 45)}


def adaptive_sweep() -> Task:
    best_known, target = 0.02623, 0.03

    def error(o: Outputs) -> np.ndarray:
        return np.interp(o["band"], o["f"], o["gain"]) - 12

    return Task(
        solve=peaked_amplifier,
        bounds=[(80, 200), (0.1, 5), (0.5, 6), (0.1, 4), (0, 0.4), (0, 0.4)],
        objective="max(abs(interp(band, f, gain) - 12))",
        cost=lambda o: float(np.max(np.abs(error(o)))),
        epigraphs={"both signs": lambda o: [np.append(error(o), -error(o))]},
        residuals={
            "excess": lambda o: hinge(np.abs(error(o)) - aim(best_known, target)),
            "error": error,
        },
        best_known=best_known,
        target=target,
        budget=600,
    )


HELD_OUT = {
    "cage-fit": cage_fit(),
    "wireless-link": wireless_link(),
    "generator-thd": generator_thd(),
    "absorber": absorber(),
    "adaptive-sweep": adaptive_sweep(),
}
