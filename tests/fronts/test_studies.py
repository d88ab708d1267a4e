"""A front with each of the other parts of a study."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from trades import BOX, SIDES, area, check_front, trade

import emopt


def test_a_constraint_cuts_a_gap_in_the_front(family):
    result = emopt.pareto(
        lambda a, b: trade(a, b) | {"clear": (a - 0.5) ** 2},
        BOX,
        **SIDES,
        constraints="clear >= 0.04",
        **family,
    )
    check_front(result)
    a = result.front["a"]
    assert (a <= 0.3).any() and (a >= 0.7).any() and not ((a > 0.3) & (a < 0.7)).any()


def test_no_solve_breaks_a_rule_or_is_invalid(search):
    result = emopt.pareto(
        trade, BOX, **SIDES, constraints="b >= 0.5 * a", valid=lambda a, b: a < 0.9, **search
    )
    check_front(result)
    a, b = result.history.x.T
    assert (b >= 0.5 * a).all() and (a < 0.9).all() and len(result.front) > 5


def test_a_limit_on_an_objective_confines_the_search(search):
    sides = {"minimize": {"heat": "100 * loss"}, "maximize": "gain"}
    free = emopt.pareto(trade, BOX, **sides, **search)
    confined = emopt.pareto(trade, BOX, **sides, constraints="heat <= 10", **search)
    check_front(confined)
    assert confined.front["heat"].max() <= 10
    assert len(confined.front) > 1.3 * (free.front["heat"] <= 10).sum()


def test_without_a_feasible_design_the_front_is_empty(search):
    result = emopt.pareto(trade, BOX, **SIDES, constraints="loss <= -1", **search)
    assert (len(result.front), result.success, result.feasible) == (0, False, False)
    assert result.fun[0] == result.history["loss"].min() < 0.05
    assert repr(result).startswith("No front was found")
    assert list(result.front.columns) == list(result.history.columns)


def test_objectives_of_curves(search):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    result = emopt.pareto(
        lambda a, b: {"torque": 3 + a + (a**2 + b**2 + 0.1) * np.cos(angles)},
        BOX,
        maximize="mean(torque)",
        minimize={"ripple": "ptp(torque) / mean(torque)"},
        constraints="torque <= 6",
        **search,
    )
    check_front(result)
    curves = np.stack(result.front["torque"])
    assert result.front["ripple"] == pytest.approx(np.ptp(curves, axis=1) / curves.mean(axis=1))
    assert result.front["ripple"].min() < 0.08 and 5.6 < curves.max() <= 6


def test_mixed_and_conditional_variables(search):
    bounds = {
        "a": emopt.Real(-1, 2, step=0.05),
        "turns": emopt.Integer(1, 4),
        "core": emopt.Choice(["air", "iron"]),
        "b": emopt.Real(-1, 1, when="core == 'iron'"),
    }

    def solve(a, turns, core, b):
        outputs = trade(a, b if core == "iron" else 0.7)
        return outputs | {"loss": outputs["loss"] + 0.2 * (turns - 2) ** 2}

    result = emopt.pareto(
        solve, bounds, **SIDES, **search | {"max_evals": search["max_evals"] + 16}
    )
    check_front(result)
    assert (result.params["turns"], result.params["core"]) == (2, "iron")
    assert len(set(result.history["b"][result.history["core"] == "air"])) == 1
    assert area(result.front.fun) > 0.85


def test_a_small_space_is_solved_whole(search):
    bounds = {"a": emopt.Integer(-1, 2), "b": emopt.Choice([0, 1])}
    result = emopt.pareto(trade, bounds, **SIDES, **search)
    assert (result.nfev, result.front.x.tolist()) == (8, [[0, 0], [1, 0]])


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers(search, asynchronous):
    with ThreadPoolExecutor(3) as pool:
        result = emopt.pareto(
            trade, BOX, **SIDES, workers=pool, asynchronous=asynchronous, **search
        )
    check_front(result)
    assert result.nfev == search["max_evals"] and area(result.front.fun) > 0.85


def test_a_vectorized_function(search):
    result = emopt.pareto(trade, BOX, **SIDES, vectorized=True, **search)
    check_front(result)
    assert area(result.front.fun) > 0.9


def test_failures_stay_off_the_front(family):
    def solve(a, b):
        if a < -0.3:
            raise emopt.SolveError("no mesh")
        return trade(a, b) | ({"gain": math.nan} if b > 0.3 else {})

    result = emopt.pareto(solve, BOX, **SIDES, **family)
    check_front(result)
    a, b = result.history.x.T
    assert result.nfail == ((a < -0.3) | (b > 0.3)).sum() > 0
    assert area(result.front.fun) > 0.9


def test_when_every_solve_fails_the_front_is_empty(search):
    result = emopt.pareto(lambda a, b: math.nan, BOX, **SIDES, **search)
    assert (len(result.front), result.success) == (0, False)
    assert np.isnan(result.fun).all() and "failed" in repr(result)


def test_an_infinite_objective_makes_no_front():
    result = emopt.pareto(lambda a, b: {"loss": a, "gain": -math.inf}, BOX, **SIDES, max_evals=5)
    assert (len(result.front), result.success) == (0, False)


def test_a_callback_sees_the_front_so_far_and_may_stop(search):
    seen = []

    def callback(result):
        seen.append(result)
        return result.nfev > search["max_evals"] // 2

    result = emopt.pareto(trade, BOX, **SIDES, callback=callback, **search)
    check_front(seen[0])
    assert seen[0].nfev < result.nfev < search["max_evals"]


def test_patience_waits_while_any_objective_gains():
    optimizer = emopt.Optimizer([(0, 99)], "pso", minimize=["f", "g"], patience=5)
    for k in range(20):
        optimizer.tell([[k]], [{"f": k, "g": -k}])
    assert not optimizer.done
    for k in range(20, 25):
        optimizer.tell([[k]], [{"f": k, "g": k}])
    assert optimizer.done


def test_an_optimizer_that_is_pickled_at_each_step_follows_pareto(search):
    optimizer = emopt.Optimizer(BOX, **SIDES, **search)
    while designs := optimizer.ask():
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(designs, [trade(**design) for design in designs])
    result = pickle.loads(pickle.dumps(optimizer.result()))
    check_front(result)
    np.testing.assert_array_equal(
        result.front.x, emopt.pareto(trade, BOX, **SIDES, **search).front.x
    )


def test_an_optimizer_takes_results_late_and_unasked(search):
    optimizer = emopt.Optimizer(BOX, **SIDES, **search)
    optimizer.tell([{"a": 0.5, "b": 0}], [trade(0.5, 0)])
    waiting = optimizer.ask(3)
    while waiting:
        designs, waiting = waiting[::-1], optimizer.ask(3)
        optimizer.tell(designs, [trade(**design) for design in designs])
    result = optimizer.result()
    check_front(result)
    assert result.nfev == search["max_evals"] and 1 in result.front["solve"]
