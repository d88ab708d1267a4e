"""Each variable's share of the objective's variation, from the solves that a search happened on.

The model is a sum of one polynomial a variable. It is believed only if it predicts solves that
were left out of it, and if the variables moved independently enough to be told apart.
"""

from typing import NamedTuple

import numpy as np

from emopt._report.answer import listed
from emopt._support.types import Array, Floats
from emopt.plot._scale import LARGEST
from emopt.plot._solves import Solves

MOST_CANDIDATES, MOST_DESIGNS, FEWEST_DESIGNS = 3000, 500, 15
APART = 0.05  # in the unit box: closer designs count as one
DESIGNS_PER_TERM = 2
HIGHEST_DEGREE = 4
LEAST_EXPLAINED = 0.5
WIDEST_RATIO = 1e6  # beyond it, a logarithm would be ruled by values that are as good as zero
MOST_INFLATION = 10  # the customary limit on a variance inflation factor


class Effects(NamedTuple):
    shares: dict[str, float]  # largest first; their sum is what the model predicts
    n_designs: int  # that were fitted
    logarithmic: bool  # whether the objective's logarithm was fitted


class UnclearError(Exception):
    """The solves can't tell. The message says why, as the end of a sentence."""


def main_effects(solves: Solves) -> Effects:
    if solves.improvements_only:
        raise UnclearError("the run kept only its improvements")
    rows = solves.sample(MOST_CANDIDATES)
    rows = rows[np.abs(solves.table.fun[rows]) <= LARGEST]
    rows = rows[_spread(solves.unit[rows])]
    points, values = solves.unit[rows], solves.table.fun[rows]
    needed = max(FEWEST_DESIGNS, DESIGNS_PER_TERM * (len(solves.free) + 1))
    if needed > MOST_DESIGNS:
        raise UnclearError("there are too many variables to rank")
    if len(rows) < needed:
        raise UnclearError(f"that takes {needed} well separated designs; the run has {len(rows)}")
    if np.ptp(values) <= max(1e-12 * np.abs(values).max(), 1 / LARGEST):
        raise UnclearError("the objective is the same in all the solves")
    _check_independent(points, np.array([v.name for v in solves.free], object))

    by_ratios = 0 < values.max() < WIDEST_RATIO * values.min()
    targets = [values, np.log(values)] if by_ratios else [values]
    fits = []
    for degree in range(1, HIGHEST_DEGREE + 1):
        bases = [_basis(x, v.ordered, degree) for v, x in zip(solves.free, points.T, strict=True)]
        if DESIGNS_PER_TERM * (sum(basis.shape[1] for basis in bases) + 1) <= len(rows):
            fits += [(*_fit(bases, target), target is not values) for target in targets]
    explained, variances, logarithmic = max(fits, key=lambda f: f[0], default=(0, values, False))
    if explained < LEAST_EXPLAINED:
        raise UnclearError(
            "the variables act jointly, the objective is rough or noisy, or the solves are too few"
        )
    shares = explained * variances / variances.sum()
    ranked = {solves.free[k].name: float(shares[k]) for k in np.argsort(-shares, kind="stable")}
    return Effects(ranked, len(rows), logarithmic)


def _spread(points: Floats) -> list[int]:
    """Rows that cover the points evenly. A search crowds most of its solves into one spot."""
    chosen: list[int] = []
    lengths, gaps = (points**2).sum(axis=1), np.full(len(points), np.inf)
    while len(chosen) < MOST_DESIGNS and gaps.max(initial=0) > APART**2:
        chosen.append(row := int(gaps.argmax()))
        gaps = np.minimum(gaps, lengths + lengths[row] - 2 * (points @ points[row]))
    return chosen


def _check_independent(points: Floats, names: Array) -> None:
    if (still := np.ptp(points, axis=0) < APART).any():
        raise UnclearError(f"the solves hardly vary {listed(list(names[still]))}")
    correlations = np.corrcoef(points.T) + 1e-9 * np.eye(len(names))
    if (tied := np.diag(np.linalg.inv(correlations)) > MOST_INFLATION).any():
        raise UnclearError(f"{listed(list(names[tied]))} moved in step with other variables")


def _basis(x: Floats, ordered: bool, degree: int) -> Floats:
    levels = np.unique(x)
    if ordered:
        terms = np.polynomial.legendre.legvander(2 * x - 1, min(degree, len(levels) - 1))
    else:
        terms = np.equal.outer(x, levels).astype(float)
    centred: Floats = terms[:, 1:] - terms[:, 1:].mean(axis=0)
    return centred


def _fit(bases: list[Floats], values: Floats) -> tuple[float, Floats]:
    """The share of the variance that leave-one-out predicts, and the variance of each effect."""
    target, matrix = (values - values.mean()) / values.std(), np.hstack(bases)
    inverse = np.linalg.solve(matrix.T @ matrix + 1e-6 * np.eye(matrix.shape[1]), matrix.T)
    weights = inverse @ target
    leverage = (matrix * inverse.T).sum(axis=1) + 1 / len(target)
    errors = (target - matrix @ weights) / np.maximum(1 - leverage, 1e-9)
    parts = np.split(weights, np.cumsum([basis.shape[1] for basis in bases])[:-1])
    variances = [(basis @ part).var() for basis, part in zip(bases, parts, strict=True)]
    return 1 - float((errors**2).mean()), np.array(variances)
