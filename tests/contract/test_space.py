"""Bounds, kinds of variable and starting designs."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording import Recorder, bowl, never

from emopt import Choice, Integer, Real


@pytest.mark.parametrize("pair", [(1, 0), (0, math.inf), (math.nan, 1), (None, 1), (0, 1, 2)])
def test_bad_bounds_name_the_variable(run, pair):
    with pytest.raises((ValueError, TypeError), match="gap"):
        run(never, {"width": (0, 1), "gap": pair})


@pytest.mark.parametrize("x0", [[0.5, 2], [0.5], [0.5, math.nan], {"width": 0.5}])
def test_bad_x0_names_the_variable(run, x0):
    with pytest.raises(ValueError, match=r"x0.*gap"):
        run(never, {"width": (0, 1), "gap": (0, 1)}, x0=x0)


@pytest.mark.parametrize("box", [[(0, 1)], [(0.3, 0.3), (0, 1)], [(0.3, 0.3)]])
def test_one_variable_and_equal_bounds(run, box):
    with warnings.catch_warnings(action="error"):
        result = run(bowl, box)
    assert result.success and result.fun < 1e-2


def test_a_corner_is_approached_from_inside(run):
    fun, valid = Recorder(lambda x: x[0] - x[1]), Recorder(lambda x: x[0] + x[1] < 1.2)
    result = run(fun, [(0.1, 0.7)] * 2, valid=valid)
    seen = np.array(fun.calls + valid.calls)
    assert seen.min() >= 0.1 and seen.max() <= 0.7
    assert result.fun < -0.5


def test_x0_comes_first_and_is_never_beaten_by_worse(run):
    starts = [[0.1 + 0.2, -1 / 3], [0.3, 0.3]]
    result = run(bowl, [(-100, 100)] * 2, x0=starts)
    assert result.history.x[:2].tolist() == starts
    assert result.fun == 0


def test_discrete_variables_arrive_legal_and_typed(run):
    bounds = {
        "turns": Integer(1, 4),
        "width": Real(0, 0.3, step=0.1),
        "steel": Choice(["M19", "M27", "M47"]),
    }
    for sign, end in ((1, (1, 0.0, "M19")), (-1, (4, 0.3, "M47"))):
        fun = Recorder(lambda turns, width, steel, s=sign: s * (turns + width + int(steel[1:])))
        assert tuple(run(fun, bounds).params.values()) == end
        assert all(type(call["turns"]) is int for call in fun.calls)
        assert {call["width"] for call in fun.calls} <= {0.0, 0.1, 0.2, 0.3}
        assert len({tuple(call.values()) for call in fun.calls}) == len(fun) <= 48


def test_invalid_designs_cost_nothing(run, budget):
    fun = Recorder()
    result = run(fun, [(-1, 1)] * 2, valid=lambda x: x[0] > x[1])
    assert all(x[0] > x[1] for x in fun.calls)
    assert result.nfev == len(fun) == budget


def test_nothing_valid_ends_with_a_message(run, monkeypatch):
    monkeypatch.setattr("emopt.methods._base.IDLE_LIMIT", 2000)
    monkeypatch.setattr("emopt._search.strategy.IDLE_LIMIT", 5)
    result = run(never, [(0, 1)], valid=lambda x: False)
    assert not result.success and result.nfev == 0 and "no valid design" in result.message


numbers = st.floats(-1e6, 1e6).map(lambda x: round(x, 6))
variables = st.one_of(
    st.tuples(numbers, numbers).map(sorted),
    st.builds(lambda lo, n: Integer(lo, lo + n), st.integers(-9, 9), st.integers(0, 50)),
    st.builds(lambda lo: Real(lo, lo * 1e4, log=True), st.floats(1e-9, 1e3)),
    st.lists(numbers, min_size=1, max_size=4, unique=True).map(Choice),
)


@settings(max_examples=12)
@given(
    bounds=st.lists(variables, min_size=1, max_size=4),
    values=st.lists(st.floats(), min_size=1, max_size=9),
    solves=st.integers(1, 45),
    seed=st.integers(0, 2**70),
)
def test_invariants_hold_whatever_the_function_returns(run, budget, bounds, values, solves, seed):
    solves = min(solves, budget // 2)
    fun = Recorder(lambda x: values[hash(tuple(x)) % len(values)])
    result = run(fun, bounds, max_evals=solves, rng=seed)
    assert result.nfev == len(fun) == len(result.history) <= solves
    assert len({tuple(x) for x in fun.calls}) == len(fun)
    for given_as, column in zip(bounds, np.transpose(fun.calls), strict=True):
        if isinstance(given_as, Choice):
            assert set(column) <= set(given_as.values)
        else:
            lo, hi = given_as if isinstance(given_as, list) else (given_as.lo, given_as.hi)
            assert lo <= column.min() and column.max() <= hi
    np.testing.assert_equal(result.fun, fun.fun(result.x))
    if "robust" not in result.method and result.nfail < result.nfev:
        assert result.fun == np.nanmin(result.history.fun)
