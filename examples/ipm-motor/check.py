"""Check the model against a published curve, against itself, and on smaller elements."""

import argparse
import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np
from machine import BOUNDS, RULES, simulate, solve

# The mean torque of the Prius in N·m at 250 A, by the current's angle. These figures are from
# Pyleecan's tests, which quote them from Yang et al. (2013).
PUBLISHED = {
    60: 79, 70: 125, 80: 160, 90: 192, 100: 237, 110: 281, 120: 319,
    130: 343, 140: 353, 150: 332, 160: 266, 170: 164, 180: 22,
}  # fmt: skip
PEAK = max(PUBLISHED.values())


def check_angles() -> bool:
    print("Mean torque of the Prius in N·m on the fine mesh. The published figures are quoted by")
    print("Pyleecan from Yang et al. (2013).\n")
    print("angle  published   stress  difference, % of the peak  flux linkages")
    errors, mismatches = [], []
    for angle, published in PUBLISHED.items():
        result = simulate(angle=angle)
        stress, linkage = result.stress_torque().mean(), result.linkage_torque()
        errors.append((stress - published) / PEAK)
        if angle != 180:
            mismatches.append(linkage / stress - 1)
        print(f"{angle:5} {published:10} {stress:8.1f} {100 * errors[-1]:26.1f} {linkage:14.1f}")
    print("\nAt 180 degrees the current lies on the d axis, where a symmetric machine has no mean")
    print("torque. The published 22 N·m cannot be such a mean, and the second check omits it.\n")
    return all(
        [
            verdict("Largest difference from the published curve", errors, 0.10),
            verdict("Largest difference between stress and flux linkages", mismatches, 0.03),
        ]
    )


def check_meshes() -> bool:
    print("\nmesh      mean in N·m  ripple in %  processor time in s")
    means = {}
    for mesh in "coarse", "fine", "halved":
        start = time.process_time()
        means[mesh], ripple = mean_and_ripple(mesh=mesh)
        print(f"{mesh:8} {means[mesh]:12.2f} {ripple:12.2f} {time.process_time() - start:20.2f}")
    print()
    change = means["halved"] / means["fine"] - 1
    return verdict("Change of the mean when the elements are halved", [change], 0.01)


def compare_meshes(count: int) -> None:
    designs = list(islice(random_designs(), count))
    coarse, fine = (
        np.array([mean_and_ripple(**design, mesh=mesh) for design in designs]).T
        for mesh in ("coarse", "fine")
    )
    print(f"{count} random designs  fine: from      to  coarse - fine: from      to  correlation")
    for name, c, f in zip(["mean in N·m", "ripple in %"], coarse, fine, strict=True):
        print(
            f"{name:18} {f.min():10.1f} {f.max():7.1f} {min(c - f):20.2f} {max(c - f):7.2f}"
            f" {np.corrcoef(c, f)[0, 1]:12.5f}"
        )


def mean_and_ripple(**design) -> tuple[float, float]:
    torque = solve(**design)["torque"]
    return np.mean(torque), 100 * np.ptp(torque) / np.mean(torque)


def random_designs() -> Iterator[dict[str, float]]:
    rng = np.random.default_rng(0)
    while True:
        design = {name: rng.uniform(*bounds) for name, bounds in BOUNDS.items()}
        if meets_rules(design):
            yield design


def meets_rules(design: dict[str, float]) -> bool:
    # These rules happen to be valid Python, too.
    return all(eval(rule, {"hypot": math.hypot, "pi": math.pi}, design) for rule in RULES)


def verdict(what: str, shares: list[float], limit: float) -> bool:
    worst = np.abs(shares).max()
    passed = bool(worst <= limit)
    print(f"{what}: {100 * worst:.2f} %, {'within' if passed else 'ABOVE'} {100 * limit:.0f} %")
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--designs",
        type=int,
        metavar="N",
        help="compare the two meshes on N random designs instead",
    )
    count = parser.parse_args().designs
    if count is None:
        raise SystemExit(0 if all([check_angles(), check_meshes()]) else 1)
    if count < 3:
        parser.error(f"--designs must be at least 3, not {count}")
    compare_meshes(count)
