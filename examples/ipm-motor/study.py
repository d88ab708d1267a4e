"""Trade the motor's mean torque against its ripple, with no more magnet than the Prius.

If the study is stopped or killed, the same command continues it. docs/tutorial.md explains it.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from draw import draw_field, draw_fronts, draw_torques
from machine import BOUNDS, PRIUS, RULES, solve

import emopt

MEAN = "mean(torque)"
RIPPLE = "100 * ptp(torque) / mean(torque)"
STUDY = {
    "bounds": BOUNDS,
    "maximize": {"mean_torque": MEAN},
    "minimize": {"ripple": RIPPLE},
    "constraints": RULES,
    "x0": PRIUS,
    "rng": 1,
}
TOLERANCES = {  # standard deviations, in mm and in electrical degrees
    "width": 0.03,
    "thickness": 0.03,
    "span": 0.05,
    "web": 0.05,
    "bridge": 0.03,
    "opening": 0.05,
    "angle": 1.0,
}


def run(folder: Path, coarse_solves: int, fine_solves: int, copies: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)

    heading("The coarse mesh")
    coarse = emopt.pareto(
        partial(solve, mesh="coarse"),
        **STUDY,
        max_evals=coarse_solves,
        journal=folder / "coarse.db",
    )
    print(coarse)

    heading("The fine mesh")
    fine = emopt.pareto(
        partial(solve, mesh="fine"),
        **STUDY,
        max_evals=fine_solves,
        prior=coarse,
        journal=folder / "fine.db",
    )
    print(fine)

    heading("Against the Prius")
    prius, front = fine.history[0], fine.front
    better = (front["mean_torque"] > prius["mean_torque"]) & (front["ripple"] < prius["ripple"])
    choice = min(fine.front, key=lambda row: (max(row["ripple"], 7), -row["mean_torque"]))
    chosen = {name: choice[name] for name in BOUNDS}
    print("The Prius:        ", describe(prius["torque"]))
    print("The chosen design:", describe(choice["torque"]))
    print(*(f"{name} = {value:.4g}" for name, value in chosen.items()), sep=", ")
    print(f"{better.sum()} of the {len(front)} designs on the front beat the Prius in both.")
    print(f"{coarse.nfail + fine.nfail} of {coarse.nfev + fine.nfev} solves failed.")

    heading("The ripple of the chosen design under tolerances")
    analysis = emopt.analyze_tolerances(
        partial(solve, mesh="fine"),
        chosen,
        TOLERANCES,
        objective=RIPPLE,
        constraints=[f"{MEAN} >= 350", f"{RIPPLE} <= 8"],
        max_evals=1 + copies,
        journal=folder / "tolerances.db",
        rng=1,
    )
    print(analysis)

    heading("Predictions")
    stronger = chosen | {"bridge": chosen["bridge"] + 0.2}
    mean, std = fine.model.predict(stronger, return_std=True)
    print("With a thicker bridge, predicted:", describe(mean["torque"]))
    print(f"Its points are uncertain by about {1.96 * std['torque'].mean():.1f} Nm.")
    print("With a thicker bridge, solved:   ", describe(solve(**stronger)["torque"]))
    shares = coarse.model.sensitivities("ripple")
    print("The ripple depends most on:", *(f"{k} {v:.0%}" for k, v in shares.items() if v > 0.05))

    heading("The report and the pictures")
    fine.report(folder / "report.html")
    draw_fronts(folder / "front.png", coarse, fine, prius, choice)
    draw_torques(folder / "torque.png", {"Prius": prius, "chosen design": choice})
    draw_field(folder / "field.png", **chosen)
    print(f"report.html, front.png, torque.png and field.png are in {folder}.")


def describe(torque: np.ndarray) -> str:
    return f"{torque.mean():.1f} Nm with {100 * np.ptp(torque) / torque.mean():.1f} % ripple"


def heading(text: str) -> None:
    print(f"\n== {text} ==\n", flush=True)


def count(text: str) -> int:
    if not text.isdigit() or int(text) < 16:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 16, got {text!r}")
    return int(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", default="results", type=Path, help="for all files (default: results)")
    add("--coarse", type=count, default=150, help="solves on the coarse mesh (default: 150)")
    add("--fine", type=count, default=40, help="solves on the fine mesh (default: 40)")
    add("--copies", type=count, default=64, help="solves under tolerances (default: 64)")
    given = parser.parse_args()
    try:
        run(given.folder, given.coarse, given.fine, given.copies)
    except KeyboardInterrupt:
        parser.exit(130, "\nStopped. The same command continues the study.\n")
