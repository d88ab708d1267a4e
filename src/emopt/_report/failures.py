"""What failed, and why?"""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from emopt import plot
from emopt._report.answer import Answer, Block, chart, counted, percent
from emopt._support.display import TextTable, figure
from emopt._task.variables import Variable
from emopt.plot._solves import Solves

KINDS = {"nan": "no value", "error": "error", "timeout": "timeout", "crash": "crash"}
MOST_CAUSES = 10
MOST_VARIABLES = 8  # in the description of a design
# A region is named only if it accounts for this share of the variance between failing and
# succeeding, and if chance would so seldom give as clear a one among all the regions tried.
LEAST_EXPLAINED, MOST_CHANCE = 0.3, 0.01

# Numbers, and the folder of a Command's solve
_DETAIL = re.compile(r"\. See .*|0x[0-9a-fA-F]+|[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


class FailingRange(NamedTuple):
    explained: float
    condition: str
    solves: int
    failures: int


def answer(solves: Solves) -> Answer:
    result = solves.result
    # A known solve can be a failure too, though the run didn't pay for it.
    count, failed = max(result.nfev, len(solves)), max(result.nfail, int(solves.failed.sum()))
    if not failed:
        return Answer("good" if result.nfev else "plain", "Nothing has failed.")
    everything = failed == count
    verdict = f"{failed:,} of {counted(count, 'solve')} failed ({percent(failed / count)})."
    blocks: list[Block] = []
    if solves.failed.any():
        blocks += _causes(solves)
    if lost := failed - int(solves.failed.sum()):
        blocks.append(
            f"The history does not hold {lost:,} of the failures. A run keeps every cause with "
            "history=True, or in a journal."
        )
    elif everything:
        caption = "The designs that were tried."
        blocks.append(chart(caption, plot.parallel_coordinates, result, 3.0))
    elif region := _region(solves):
        verdict += (
            f" That is {region.failures:,} of the {region.solves:,} with {region.condition}, and "
            f"{failed - region.failures:,} of the other {len(solves) - region.solves:,}."
        )
        blocks.append("Tighter bounds, or a valid predicate, would save such solves.")
    return Answer("bad" if everything else "doubt", verdict, blocks)


def _causes(solves: Solves) -> list[Block]:
    """Messages that differ only in their numbers are one cause."""
    table, groups = solves.table, defaultdict(list)
    for row in np.flatnonzero(solves.failed).tolist():
        groups[table.status[row], _DETAIL.sub("", table.cause[row][-1000:])].append(row)
    ranked = sorted(groups.values(), key=len, reverse=True)
    rows = [
        (f"{len(own):,}", KINDS[table.status[own[0]]], table.cause[own[0]], _design(solves, own[0]))
        for own in ranked[:MOST_CAUSES]
    ]
    blocks: list[Block] = [TextTable(["solves", "kind", "first message", "first seen"], rows)]
    if rest := ranked[MOST_CAUSES:]:
        others = f"{counted(sum(map(len, rest)), 'more solve')} failed"
        blocks.append(f"{others} with {counted(len(rest), 'other message')}: see the history.")
    return blocks


def _design(solves: Solves, row: int) -> str:
    pairs = zip(solves.space.variables, solves.table.designs[row].tolist(), strict=True)
    lines = [f"{v.name} = {figure(v.stored(x))}" for v, x in pairs if v.levels > 1]
    more = ["…"] * (len(lines) > MOST_VARIABLES)
    return "\n".join([f"solve {solves.table.number[row]:,}", *lines[:MOST_VARIABLES], *more])


def _region(solves: Solves) -> FailingRange | None:
    """The one condition on one variable that best divides the failed solves from the others."""
    from scipy.stats import hypergeom

    splits = [_split(solves, solves.space.variables[i], i) for i in solves.space.free]
    best = max(filter(None, splits), default=None)
    if best is None or best.explained < LEAST_EXPLAINED:
        return None
    failed = solves.failed.sum()
    chance = hypergeom.sf(best.failures - 1, len(solves), failed, best.solves)
    # A best region ends at a failed solve, on one of two sides, in one of the variables.
    return best if chance * 2 * failed * len(splits) < MOST_CHANCE else None


def _split(solves: Solves, variable: Variable, column: int) -> FailingRange | None:
    numbers, level = np.unique(solves.table.designs[:, column], return_inverse=True)
    if len(numbers) < 2:
        return None
    count, failed = len(solves), int(solves.failed.sum())
    sizes, losses = np.bincount(level).astype(float), np.bincount(level, solves.failed)
    if variable.ordered:
        below = sizes.cumsum()[:-1], losses.cumsum()[:-1]
        sizes, losses = (
            np.append(below[0], count - below[0]),
            np.append(below[1], failed - below[1]),
        )
        relations = [("<=", numbers[:-1]), (">=", numbers[1:])]
    else:
        relations = [("=", numbers)]
    excess = np.maximum(count * losses - sizes * failed, 0)
    explained = excess**2 / (sizes * (count - sizes) * failed * (count - failed))  # phi squared
    k = int(explained.argmax())
    side, position = divmod(k, len(relations[0][1]))
    relation, bounds = relations[side]
    condition = f"{variable.name} {relation} {figure(variable.stored(bounds[position].item()), 4)}"
    return FailingRange(float(explained[k]), condition, int(sizes[k]), int(losses[k]))
