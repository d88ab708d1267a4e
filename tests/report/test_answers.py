"""What the report says, on runs whose true answers are known."""

import math

import numpy as np
import pytest

import emopt
from emopt._report import design, failures, feasibility, progress, variables
from emopt._support.display import TextTable
from emopt.plot._solves import Solves

CUBE = dict.fromkeys("abc", (0, 1))


def run(fun, bounds=CUBE, method="pso", **keywords):
    keywords = {"max_evals": 100, "rng": 1} | keywords
    return Solves(emopt.minimize(fun, bounds, method, **keywords))


def scattered(fun, count=100, seed=0, **keywords):
    designs = np.random.default_rng(seed).random((count, 3))
    return run(fun, x0=designs, max_evals=count, **keywords)


def bowl(a, b, c):
    return 1 + (a - 0.3) ** 2 + (b - 0.6) ** 2 + (c - 0.5) ** 2


def outputs(a, b, c):
    return {"f": a + b + c, "g": a - b}


def rows(answer):
    return [row for block in answer.blocks if isinstance(block, TextTable) for row in block.rows]


def prose(answer):
    return " ".join(block for block in answer.blocks if isinstance(block, str))


def test_the_design_names_variables_that_are_fixed_or_at_a_bound():
    bounds = {"a": (0, 1), "b": (2, 2), "c": emopt.Real(1, 1e9, log=True)}
    answer = design.answer(run(bowl, bounds, x0=[1, 2, 100], max_evals=1))
    assert [row[-1] for row in rows(answer)] == ["at its upper bound", "fixed", ""]
    assert "Wider bounds on a may" in prose(answer)


def test_a_noisy_run_is_judged_by_its_mean():
    noise = np.random.default_rng(0)
    solves = run(lambda **x: bowl(**x) + noise.normal(0, 0.01), noisy=True)
    assert "as a mean of repeated solves, with a standard error" in design.answer(solves).verdict
    assert progress.answer(solves).verdict == "The history of a noisy run can't tell."


def test_an_infinite_objective_is_not_called_good():
    solves = run(lambda **_: math.inf)
    assert {part.answer(solves).tone for part in (design, progress, variables)} == {"doubt"}


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ([], "Yes: there are no constraints."),
        (["f <= 9", "g <= 0.75"], "Yes, with 0.25 to spare on g <= 0.75, the tightest of 2"),
        (["f <= 9", "g >= 0.5"], "Yes, with next to no margin on g >= 0.5."),
        (["f <= 0.25", "g <= 1"], "No. It violates f <= 0.25 by 0.25."),
    ],
)
def test_feasibility_gives_the_margin(limits, verdict):
    solves = run(outputs, objective="f", constraints=limits, x0=[0.5, 0, 0], max_evals=1)
    assert feasibility.answer(solves).verdict.startswith(verdict)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (["g >= 5", "f <= 2"], "No solve met g >= 5:"),
        (["g >= 0.2", "g <= -0.2"], "never all of them together"),
    ],
)
def test_an_impossible_constraint_is_told_from_a_conflict(limits, words):
    solves = run(outputs, objective="f", constraints=limits)
    assert words in prose(feasibility.answer(solves))
    assert progress.answer(solves).verdict == "No: it has not reached a feasible design."


@pytest.mark.parametrize(
    ("solves", "verdict"),
    [
        (lambda: run(bowl, max_evals=20), "Too early to tell, with 20 solves for 3 variables."),
        (lambda: run(bowl, method="mica", max_evals=3000), "It has levelled off"),
        (lambda: run(bowl, method="mica", max_evals=3000, history=False), "It has levelled off"),
        (lambda: run(bowl, x0=np.linspace([1, 1, 1], [0.5] * 3, 100)), "Not yet"),
        (lambda: run(bowl, dict.fromkeys(CUBE, emopt.Integer(0, 1))), "Yes: every possible design"),
        (lambda: scattered(lambda **_: 1.0), "Can't tell"),
        (
            lambda: run(lambda a, b, c: a, x0=np.geomspace([1, 1, 1], [1e-9] * 3, 100)),
            "The design has settled",
        ),
        (
            lambda: run(
                outputs, objective="f", constraints=["a <= 0.1"], x0=np.linspace([1] * 3, 0, 100)
            ),
            "Too early to tell: the first usable design took 91 solves.",
        ),
    ],
)
def test_convergence_is_claimed_only_on_evidence(solves, verdict):
    assert progress.answer(solves()).verdict.startswith(verdict)


def test_the_variable_that_moves_the_objective_is_named():
    verdict = variables.answer(scattered(lambda a, b, c: 3 * a + c)).verdict
    assert verdict.startswith("Mostly a (9")


def test_equal_variables_are_not_ranked():
    assert variables.answer(scattered(lambda a, b, c: a + b - c)).verdict.startswith("None stands")


def test_a_catalogue_matters_in_any_order_and_a_converged_search_hides_nothing():
    bounds = CUBE | {"kind": emopt.Choice(list("pqrstu"))}
    solves = run(lambda kind, **x: bowl(**x) + 5 * (kind in "prt"), bounds, "mica", max_evals=2000)
    assert variables.answer(solves).verdict.startswith("Mostly kind")


@pytest.mark.parametrize("count", [16, 30, 200])
def test_noise_is_not_ranked(count):
    noise = np.random.default_rng(count)
    for seed in range(5):
        solves = scattered(lambda **_: noise.normal(), count, seed)
        assert variables.answer(solves).verdict.startswith("Can't tell")


@pytest.mark.parametrize(
    ("solves", "reason"),
    [
        (lambda: scattered(bowl, 7), "a model needs 8 successful solves; got 7"),
        (lambda: scattered(lambda **_: 2.0), "the objective doesn't change"),
        (lambda: run(bowl, x0=np.linspace([0, 0, 0], 1, 100)), "the solves can't separate"),
    ],
)
def test_variables_are_not_ranked_without_evidence(solves, reason):
    assert variables.answer(solves()).verdict.startswith(f"Can't tell: {reason}")


def test_failures_are_grouped_by_message_and_placed():
    def fragile(a, b, c):
        if b > 0.7:
            raise emopt.SolveError(f"element {int(1e6 * a)} has the area {-c:e}. See {a.hex()}")
        return None if 0.5 < a < 0.53 else a

    solves = scattered(fragile)
    history, answer = solves.result.history, failures.answer(solves)
    errors = history["b"] > 0.7
    assert [row[:2] for row in rows(answer)] == [
        (str(errors.sum()), "error"),
        (str(solves.result.nfail - errors.sum()), "no value"),
    ]
    assert f"of the {errors.sum()} with b >= {history['b'][errors].min():.4g}," in answer.verdict


def test_failures_are_placed_in_a_catalogue():
    bounds = {"a": (0, 1), "kind": emopt.Choice(["p", "q", "r"])}
    solves = run(lambda a, kind: None if kind == "q" else a, bounds)
    assert "with kind = q, and 0 of the other" in failures.answer(solves).verdict


@pytest.mark.parametrize("fails", [lambda x: x == 1, lambda x: round(99 * x) % 3 == 0])
def test_chance_failures_are_given_no_region(fails):
    solves = run(lambda a, b, c: None if fails(a) else a, x0=np.linspace([0, 0, 0], 1, 100))
    assert failures.answer(solves).verdict.endswith("%).")


def test_failures_that_the_history_lacks_are_admitted():
    solves = scattered(lambda a, b, c: None if a > 0.9 else a, history=False)
    assert "The history does not hold" in prose(failures.answer(solves))
