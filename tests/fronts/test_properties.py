"""What holds for every front, whichever search found it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trades import BOX, SIDES, area, check_front, trade

import emopt
from emopt.methods._registry import METHODS

VALUES = st.sampled_from([-1e300, -1.0, 0.0, 1e-300, 1.0, 2.0, 1e300, math.nan])


@settings(max_examples=60)
@given(data=st.data(), width=st.integers(2, 6), count=st.integers(1, 12))
def test_the_front_of_any_solves_is_those_that_are_feasible_and_unbeaten(data, width, count):
    names, lowered = [f"f{k}" for k in range(width)], data.draw(st.integers(0, width))
    outputs = st.fixed_dictionaries(dict.fromkeys([*names, "g"], VALUES))
    told = [*data.draw(st.lists(outputs, max_size=count)), dict.fromkeys([*names, "g"], 0.0)]
    optimizer = emopt.Optimizer(
        [(0, 20)], "pso", minimize=names[:lowered], maximize=names[lowered:], constraints="g <= 1"
    )
    optimizer.tell([[k] for k in range(len(told))], told)
    result = optimizer.result()
    usable = [row["g"] <= 1 and not np.isnan(list(row.values())).any() for row in told]
    assert result.history.feasible.tolist() == usable
    check_front(result, [1] * lowered + [-1] * (width - lowered))
    assert f"A front of {len(result.front)} design" in repr(result)


def test_a_search_finds_the_front(family):
    result = emopt.pareto(trade, BOX, **SIDES, **family)
    check_front(result)
    assert result.nfev == family["max_evals"] == len(np.unique(result.history.x, axis=0))
    assert area(result.front.fun) > 0.95
    assert result.params["a"] == pytest.approx(0.5, abs=0.15)
    assert result.outputs == trade(**result.params)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_every_named_method_takes_several_objectives(method):
    result = emopt.pareto(trade, BOX, method, **SIDES, max_evals=300, rng=0)
    check_front(result)
    assert result.nfev == 300 and area(result.front.fun) > 0.85


def test_units_and_signs_change_no_design(family):
    """Powers of two round nothing, so the solves are the same ones."""
    usual = emopt.pareto(trade, BOX, **SIDES, **family)

    def scaled(a, b):
        outputs = trade(a, b)
        return {"heat": -outputs["loss"] * 2.0**40, "lack": outputs["gain"] * 2.0**-40}

    other = emopt.pareto(scaled, BOX, maximize=["heat", "lack"], **family)
    assert other.history.x == pytest.approx(usual.history.x, abs=1e-3)
    assert other.x == pytest.approx(usual.x, abs=1e-3)


def test_order_and_offsets_change_the_front_only_by_chance(family):
    sides = {"minimize": ["273.15 - 1e-3 * gain", "1e9 * loss - 5e10"]}
    result = emopt.pareto(trade, BOX, **sides, **family)
    check_front(result, (1, 1))
    assert area(np.column_stack([result.front["loss"], result.front["gain"]])) > 0.95


@pytest.mark.parametrize("width", [3, 6])
def test_more_objectives(search, width):
    """Each is the distance to a corner of a polygon, whose inside is then the front."""
    corners = np.exp(2j * np.pi * np.arange(width) / width)
    names = [f"d[{k}]" for k in range(width)]
    result = emopt.pareto(
        lambda x: {"d": np.abs(complex(*x) - corners) ** 2}, [(-3, 3)] * 2, minimize=names, **search
    )
    check_front(result, [1] * width)
    assert result.fun.shape == (width,) and np.hypot(*result.x) < 0.5
    assert result.front.fun.min(axis=0).max() < 0.3 * width / 3  # the centre has 1


def test_objectives_that_agree_have_a_front_of_one_design(search):
    result = emopt.pareto(trade, BOX, minimize=["loss", "2 * loss"], **search)
    check_front(result, (1, 1))
    assert len(result.front) == 1 and result.fun[0] < 0.01


def test_a_constant_objective_leaves_the_other_to_decide(search):
    result = emopt.pareto(lambda a, b: trade(a, b) | {"gain": 0.0}, BOX, **SIDES, **search)
    check_front(result)
    assert result.fun[0] < 0.01


def test_a_compiled_problem_gives_the_front_of_its_python_twin():
    motor = emopt.problems.get("wheel-motor-2")
    study = {"options": {"models": False}, "max_evals": 600, "rng": 0}
    compiled = motor.solve(**study)
    twin = emopt.pareto(
        lambda **design: motor.evaluate(design),
        motor.bounds,
        minimize="Mtot",
        maximize="eta",
        constraints=motor.constraints,
        **study,
    )
    check_front(compiled)
    np.testing.assert_array_equal(compiled.front.fun, twin.front.fun)


@pytest.mark.parametrize("seed", range(3))
def test_auto_finds_the_far_piece_of_a_broken_front(seed):
    """Beyond 0.25, the second objective is better again only from 0.63 on."""

    def broken(x):
        return {"f": x[0], "g": 3 - x[0] * (1 + np.sin(3 * np.pi * x[0])) + 9 * x[1:].sum()}

    result = emopt.pareto(broken, [(0, 1)] * 4, minimize=["f", "g"], max_evals=40, rng=seed)
    assert result.front["f"].max() > 0.7 and result.front["f"].min() < 0.05
