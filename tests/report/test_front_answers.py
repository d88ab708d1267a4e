"""What the report says of fronts whose history is laid down in the test."""

import re

import numpy as np
import pytest

import emopt
from emopt._report import feasibility, front, movement
from emopt._support.display import TextTable
from emopt.plot._solves import Solves


def told(points, **keywords):
    """The front is p + q = 1, where `lag` is 0."""
    return Solves(
        emopt.pareto(
            lambda place, lag: {"p": place + lag, "q": place - 1 - lag},
            {"place": (0, 1), "lag": (0, 1)},
            "pso",
            minimize="p",
            maximize="q",
            x0=np.array(points),
            max_evals=len(points),
            **keywords,
        )
    )


def along(count, low=0, high=1, lag=0.0):
    return [(place, lag) for place in np.linspace(low, high, count)]


def tables(answer):
    return [block for block in answer.blocks if isinstance(block, TextTable)]


@pytest.mark.parametrize(
    ("points", "verdict"),
    [
        (along(20), "Too early to tell, with 20 solves"),
        (
            along(40, 0, 0.5) + along(20, 0.51, 1),
            "Yes: the last 20 solves added .* best q from -0.5 to 0",
        ),
        (
            along(2) + along(38, 0.01, 0.99, 0.1) + along(20, 0.02, 0.98),
            r"Yes: the last 20 solves added \d+% of its hypervolume\.",
        ),
        (along(5) + along(35, lag=0.9) + along(20, 0.02, 0.98), "It only fills in"),
        (along(200) + along(100, 0.001, 0.999), "It has levelled off"),
        (along(40) + along(20, lag=0.5), "Can't tell: the last 20 solves added no design"),
    ],
)
def test_movement_is_told_from_filling_in(points, verdict):
    assert re.match(verdict, movement.answer(told(points)).verdict)


def test_the_table_spans_the_front_and_marks_the_balanced_design():
    answer = front.answer(told(along(101)))
    assert answer.verdict == "A front of 101 designs, with p from 0 to 1 and q from -1 to 0."
    header, rows = tables(answer)[0]
    assert header == ["solve", "p", "q", "place", "lag"]
    places = [float(row[3]) for row in rows]
    assert (places[0], places[-1]) == (0, 1) and max(np.diff(places)) < 0.15
    assert [row for row in rows if "*" in row[0]] == [["51 *", "0.5", "-0.5", "0.5", "0"]]


def test_one_design_is_not_called_a_trade():
    answer = front.answer(told([(0.5, 0), (0.5, 0.2)]))
    assert answer.tone == "doubt" and answer.verdict.startswith("One design beats all others")


def test_a_constraint_is_followed_along_the_front():
    answer = feasibility.answer(told(along(11), constraints="p <= 0.8"))
    assert answer.verdict.startswith("Yes: all of the front, and the balanced design with 0.4")
    assert tables(answer)[0].rows == [("p <= 0.8", "0", "1 of 9")]


def test_without_a_feasible_solve_there_is_no_front():
    solves = told(along(40), constraints="p <= -1")
    assert {part.answer(solves).tone for part in (front, feasibility, movement)} == {"bad"}
    assert front.answer(solves).verdict == "No solve is feasible. The closest has p = 0 and q = -1."
