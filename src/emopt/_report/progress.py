"""Has the search converged? One run can show that it levelled off, never that nothing is better."""

import math

import numpy as np

from emopt import plot
from emopt._report.answer import Answer, chart, counted
from emopt._support.display import figure
from emopt.plot._solves import Solves

FEWEST_SOLVES = 30
SOLVES_PER_VARIABLE = 10
SMALL = 1e-3  # a gain, as a share of the objective or of all its gains; a move, of the ranges
NEAR = 0.05  # of a variable's range


def answer(solves: Solves) -> Answer:
    if solves.chosen is None:
        return Answer("plain", "Can't tell: no solve has succeeded.")
    tone, verdict, blocks = _judge(solves)
    caption = "The solves in the order in which they were asked for."
    if solves.improvements_only:
        caption += " The run kept only its improvements."
    return Answer(tone, verdict, [*blocks, chart(caption, plot.convergence, solves.result)])


def _judge(solves: Solves) -> Answer:
    result, table, dim, total = solves.result, solves.table, len(solves.free), solves.total
    best = int(solves.rank.argmin())
    if not solves.feasible.any():
        least = int(table.violation.argmin())
        last = f"The violation last fell at solve {table.number[least]:,}, {_when(solves, least)}."
        return Answer("bad", "No: it has not reached a feasible design.", [last])
    if result.robust is not None:
        why = (
            "The search ranks designs by their mean under the tolerances, and the history holds "
            "single solves, perturbed copies among them. Run another seed and compare the means."
        )
        return Answer("doubt", "The history of a robust run can't tell.", [why])
    if result.stderr is not None:
        why = "The best single solve is mostly a lucky one. Run another seed and compare the means."
        return Answer("doubt", "The history of a noisy run can't tell.", [why])
    if all_solved(solves):
        return Answer("good", "Yes: every possible design has been solved.")
    if not math.isfinite(result.fun):
        return Answer("doubt", "Can't tell: the best objective is not finite.")
    usable = solves.feasible & np.isfinite(table.fun)
    if early := too_early(solves, solves.spent[usable].min(initial=total)):
        return early

    recent = total // 3
    earlier = np.flatnonzero(usable & (solves.spent <= total - recent))
    before = earlier[solves.rank[earlier].argmin()]
    start, then, now = table.fun[[earlier[0], before, best]].tolist()
    gain, move = abs(now - then), np.abs(solves.unit[best] - solves.unit[before]).max(initial=0)
    period = f"the last {counted(recent, 'solve')}"
    moved = f"moved no variable by more than {figure(100 * move, 2)}% of its range"
    facts = f"The best design is solve {table.number[best]:,}, {_when(solves, best)}."
    if gain:
        facts += f" It gained {figure(gain, 3)} on the best before {period}, and {moved}."
    gaining = gain > SMALL * min(abs(now), abs(now - start))
    if gaining and move > SMALL:
        verdict = f"Not yet: {period} still improved it from {figure(then)} to {figure(now)}."
        return Answer("doubt", verdict, [f"{facts} More solves are likely to gain more."])
    if _neighbours(solves, best) <= dim:
        why = "Few designs near it are in the history, so a small change may still improve it."
        verdict = "Can't tell: it gains little now, but has not closed in on its best design."
        return Answer("doubt", verdict, [f"{facts} {why}"])
    caution = "A better design may still lie elsewhere: another seed is the way to check."
    if gaining:
        return Answer("good", f"The design has settled: {period} {moved}.", [facts, caution])
    gained = f"only {figure(gain, 3)}" if gain else "nothing"
    return Answer("good", f"It has levelled off: {period} gained {gained}.", [facts, caution])


def too_early(solves: Solves, first: int) -> Answer | None:
    """`first` is how many solves the first usable design took."""
    total, dim = solves.total, len(solves.free)
    if total < max(FEWEST_SOLVES, SOLVES_PER_VARIABLE * dim):
        few = f"{counted(total, 'solve')} for {counted(dim, 'variable')}"
        return Answer("doubt", f"Too early to tell, with {few}.")
    if first > total - total // 3:
        return Answer("doubt", f"Too early to tell: the first usable design took {first:,} solves.")
    return None


def all_solved(solves: Solves) -> bool:
    count: float = solves.space.n_designs
    if len(solves) < count:
        return False
    return len(np.unique(solves.table.designs[~(solves.failed | solves.outside)], axis=0)) >= count


def _when(solves: Solves, row: int) -> str:
    if solves.known[row]:
        return "which was known before the run"
    return f"with {counted(solves.total - int(solves.spent[row]), 'solve')} after it"


def _neighbours(solves: Solves, row: int) -> int:
    """How many other solves are close to this one, or one step from it."""
    reach = [max(NEAR, 1.5 / variable.levels) for variable in solves.free]
    return int((np.abs(solves.unit - solves.unit[row]) <= reach).all(axis=1).sum()) - 1
