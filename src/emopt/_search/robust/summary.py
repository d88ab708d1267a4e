"""What real solves about a design say of its robustness, with error bars."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.special import betaincinv, stdtrit

from emopt._record.robustness import Robustness
from emopt._record.solve import Solve
from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.tolerances import Tolerances

FEWEST_REPLICATES = 16  # independent Sobol sets, whose scatter gives the standard error
FEWEST_CONCLUSIVE = 16  # solves
NOTABLE_SHARE = 0.01  # of the copies, that a bound stopped


def replicate_size(count: int) -> int:
    return 1 << max(0, (count // FEWEST_REPLICATES).bit_length() - 1)


def draw_checks(tolerances: Tolerances, count: int, rng: np.random.Generator) -> Floats:
    """At most `count` offsets: independent Sobol sets of `replicate_size(count)`, end to end."""
    size = replicate_size(count)
    sets = [tolerances.draw(size, rng) for _ in range(count // size)]
    return np.reshape(sets, (-1, len(tolerances.space.names)))


def summarize(
    goal: Goal,
    tolerances: Tolerances,
    nominal: float,
    designs: Floats,
    solves: Sequence[Solve],
    size: int,
    reason: str,
) -> Robustness:
    """`solves` are those of the perturbed `designs`, in replicates of `size`.

    `reason` says why there are no more, should they be too few.
    """
    count = len(solves)
    values = np.array([solve.fun for solve in solves], float)
    solved = np.isfinite(values)
    met = np.zeros((count, len(goal.limits)), bool)
    for i in np.flatnonzero(solved).tolist():
        met[i] = [c.margin(v) >= 0 for c, v in zip(goal.limits, solves[i].values, strict=True)]
    good = int((solved & met.all(axis=1)).sum())
    # Clopper and Pearson's interval. Sobol points scatter less than it assumes.
    yield_interval = (
        float(betaincinv(good, count - good + 1, 0.025)) if good else 0.0,
        float(betaincinv(good + 1, count - good, 0.975)) if good < count else 1.0,
    )
    seen = values[solved]
    mean = std = stderr = half_width = worst = math.nan
    if len(seen) >= 2:
        mean, std = float(seen.mean()), float(seen.std(ddof=1))
        worst = goal.sign * float((goal.sign * seen).max())
        regular = solved.all() and count % size == 0 and count >= FEWEST_REPLICATES * size
        groups = values.reshape(-1, size).mean(axis=1) if regular else seen
        stderr = float(groups.std(ddof=1) / math.sqrt(len(groups)))
        half_width = float(stdtrit(len(groups) - 1, 0.975)) * stderr
    notes, conclusive = _notes(count, len(seen), good, yield_interval, tolerances.min_yield, reason)
    if goal.is_front:
        notes.append(f"The figures are those of {goal.name}, at the balanced design.")
    stopped = tolerances.at_bounds(designs)
    if stopped.any(axis=1).sum() > NOTABLE_SHARE * count:
        names = ", ".join(compress(tolerances.names, stopped.sum(axis=0)))
        notes.append(
            f"{stopped.any(axis=1).sum()} of {count} perturbed designs were stopped at a bound of "
            f"{names}, so the figures leave out the parts beyond it."
        )
    return Robustness(
        nominal=nominal,
        mean=mean,
        std=std,
        stderr=stderr,
        interval=(mean - half_width, mean + half_width),
        worst=worst,
        yield_=good / count if count else math.nan,
        yield_interval=yield_interval,
        yields={c.label: float(m.mean()) for c, m in zip(goal.limits, met.T, strict=True) if count},
        sensitivities=_sensitivities(tolerances, designs[solved], seen),
        samples=values.tolist(),
        conclusive=conclusive,
        message=" ".join(notes),
    )


def _notes(
    count: int,
    solved: int,
    good: int,
    yield_interval: tuple[float, float],
    min_yield: float | None,
    reason: str,
) -> tuple[list[str], bool]:
    notes, conclusive = [], solved >= FEWEST_CONCLUSIVE
    if count < FEWEST_CONCLUSIVE:
        notes.append(
            f"{reason} to tell how robust the design is: {count} perturbed "
            f"designs were solved, and at least {FEWEST_CONCLUSIVE} are needed."
        )
    if solved < count:
        notes.append(
            f"{count - solved} of {count} perturbed designs failed or were invalid; they count "
            "against the yield, and not in the mean."
        )
    if min_yield and yield_interval[1] < min_yield:
        notes.append(f"The yield is below min_yield={min_yield:g}.")
    elif min_yield and yield_interval[0] < min_yield:
        conclusive = False
        needed = math.ceil(math.log(0.025) / math.log(min_yield))
        notes.append(
            f"{reason} to tell whether the yield reaches {min_yield:g}: {good} of {count} "
            f"perturbed designs passed. Showing it takes {needed} if all pass, and many more if "
            f"the yield is close to {min_yield:g}."
        )
    return notes, conclusive


def _sensitivities(tolerances: Tolerances, designs: Floats, values: Floats) -> dict[str, float]:
    """Main effects, from a fit of a parabola in each deviating variable."""
    count = len(tolerances.names)
    if len(values) < 4 * count + 2 or not 0 < values.var() < math.inf:
        return {}
    offsets = designs[:, tolerances.columns] - designs[:, tolerances.columns].mean(axis=0)
    offsets /= np.maximum(offsets.std(axis=0), 1e-300)
    basis = np.stack([offsets, offsets**2 - (offsets**2).mean(axis=0)], axis=2)
    fit = np.linalg.lstsq(basis.reshape(len(values), -1), values - values.mean(), rcond=None)[0]
    effects = (basis * fit.reshape(count, 2)).sum(axis=2)
    unexplained = (values - effects.sum(axis=1)).var()
    shares = effects.var(axis=0) / (effects.var(axis=0).sum() + unexplained)
    return {tolerances.names[k]: float(shares[k]) for k in np.argsort(-shares)}
