"""Does the front still move? It is compared with the front before the last third of the solves."""

import numpy as np

from emopt import plot
from emopt._record.front import scaled, spread_along
from emopt._report.answer import Answer, chart, counted, listed
from emopt._report.progress import all_solved, too_early
from emopt._support.display import figure
from emopt._support.types import Floats
from emopt.plot._hypervolume import Growth
from emopt.plot._solves import Solves

SMALL_GAIN = 0.005  # of the hypervolume
SMALL_MOVE = 0.01  # of each objective's range over the front
MOST_COMPARED = 200  # of the earlier front's members


def answer(solves: Solves) -> Answer:
    if solves.chosen is None:
        return Answer("plain", "Can't tell: no solve has succeeded.")
    growth = Growth(solves)
    if not len(growth.last):
        caption = "The solves in the order in which they were asked for."
        first = solves.statement.name
        picture = chart(caption, plot.convergence, solves.result, objective=first)
        return Answer("bad", "There is no front yet: no solve is feasible and finite.", [picture])
    tone, verdict, blocks = _judge(solves, growth)
    caption = "The volume of objective space that the front beats. It grows with every gain."
    return Answer(tone, verdict, [*blocks, chart(caption, plot.hypervolume, solves.result)])


def _judge(solves: Solves, growth: Growth) -> Answer:
    if solves.result.robust is not None:
        why = (
            "The front is that of the expected values, and the history holds single solves, "
            "perturbed copies among them. Run another seed and compare the fronts."
        )
        return Answer("doubt", "The history of a robust run can't tell.", [why])
    if all_solved(solves):
        return Answer("good", "No: every possible design has been solved.")
    if early := too_early(solves, growth.spent.min()):
        return early

    recent = solves.total // 3
    period, before = f"the last {counted(recent, 'solve')}", growth.front_at(solves.total - recent)
    gain = 1 - growth.share(before)
    then, now = scaled(before, growth.last), scaled(growth.last, growth.last)
    ends, advance = then.min(axis=0), _advance(then, now)
    new = int((solves.spent[solves.front] > solves.total - recent).sum())
    added = f"{_percent(gain)} of its hypervolume" if gain else "no hypervolume"
    facts = f"Of the front's {counted(len(now), 'design')}, {new:,} came in {period}."
    if advance:
        facts += f" They beat earlier ones by up to {_percent(advance)} of each objective's range."
    more = "More solves are likely to gain more."
    if ends.max() > SMALL_MOVE:
        moves = zip(solves.statement.aims, before.min(0), growth.last.min(0), ends, strict=True)
        gains = [
            f"{aim.name} from {figure(aim.sign * old, 4)} to {figure(aim.sign * best, 4)}"
            for aim, old, best, move in moves
            if move > SMALL_MOVE
        ]
        verdict = f"Yes: {period} added {added}, and took the best {listed(gains)}."
        return Answer("doubt", verdict, [f"{facts} {more}"])
    if gain > SMALL_GAIN and advance > SMALL_MOVE:
        return Answer("doubt", f"Yes: {period} added {added}.", [f"{facts} {more}"])
    caution = "A part of the front may still lie elsewhere: another seed is the way to check."
    if gain > SMALL_GAIN:
        verdict = f"It only fills in: {period} added {added}, between the earlier designs."
        return Answer("good", verdict, [facts, caution])
    if not new and np.ptp(now, axis=0).any():
        # A search that has reached a front with any extent finds new places on it all the time.
        why = "Either the front has only these designs, or the search is stuck short of it."
        return Answer("doubt", f"Can't tell: {period} added no design to it.", [f"{why} {caution}"])
    return Answer("good", f"It has levelled off: {period} added {added}.", [facts, caution])


def _advance(then: Floats, now: Floats) -> float:
    """The most by which a member beats an earlier one in every objective at once."""
    earlier = then[spread_along(then, MOST_COMPARED)]
    return max(0.0, *(float((member - now).min(axis=1).max()) for member in earlier))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{figure(100 * share, 2)}%"
