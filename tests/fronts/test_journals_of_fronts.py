"""A journal keeps a front, and passes between one objective and several."""

import numpy as np
import pytest
from trades import BOX, SIDES, area, check_front, trade

import emopt


@pytest.fixture
def solver():
    def solve(a, b):
        assert (a, b) not in solve.calls
        if len(solve.calls) == solve.interrupted_at:
            solve.interrupted_at = None
            raise KeyboardInterrupt
        solve.calls.add((a, b))
        return trade(a, b)

    solve.calls, solve.interrupted_at = set(), None
    return solve


@pytest.fixture
def study(search, tmp_path):
    """Smaller, since each solve waits for the disk."""
    return search | {"max_evals": min(search["max_evals"], 72), "journal": tmp_path / "a.db"}


def test_an_interrupted_front_goes_on_as_if_it_had_not_been_and_loads(study, solver):
    solver.interrupted_at = 2 * study["max_evals"] // 3
    with pytest.raises(emopt.Interrupted) as stopped:
        emopt.pareto(solver, BOX, **SIDES, **study)
    np.testing.assert_array_equal(
        emopt.load(study["journal"]).front.x, stopped.value.result.front.x
    )
    result = emopt.pareto(solver, BOX, **SIDES, **study)
    clean = emopt.pareto(trade, BOX, **SIDES, **study | {"journal": None})
    np.testing.assert_array_equal(result.history.x, clean.history.x)
    loaded = emopt.load(study["journal"])
    check_front(loaded)
    assert repr(loaded) == repr(result)


def test_one_objective_continues_as_a_front_and_back(study, solver):
    step = study.pop("max_evals") // 2
    emopt.minimize(solver, BOX, objective="loss", max_evals=step, **study)
    front = emopt.pareto(solver, BOX, **SIDES, max_evals=2 * step, **study)
    check_front(front)
    assert front.nfev == len(solver.calls) == 2 * step and area(front.front.fun) > 0.75

    chosen = {"objective": "gain", "constraints": "loss <= 0.25", "max_evals": 3 * step}
    polished = emopt.maximize(solver, BOX, **chosen, **study)
    assert polished.nfev == len(solver.calls) == 3 * step
    assert polished.fun >= front.front["gain"][front.front["loss"] <= 0.25].max()
    loaded = emopt.load(study["journal"])
    assert (loaded.fun, loaded.front) == (polished.fun, None)


def test_other_objectives_and_narrower_bounds_judge_the_stored_solves_again(solver, tmp_path):
    study = {"method": "pso", "max_evals": 60, "rng": 0, "journal": tmp_path / "a.db"}
    first = emopt.pareto(solver, BOX, **SIDES, **study)
    sides = {"minimize": {"own": lambda outputs: -outputs["gain"], "side": "b"}, "maximize": "a"}
    result = emopt.pareto(solver, BOX | {"a": (-1, 0.5)}, **sides, **study)
    loaded = emopt.load(study["journal"])
    assert len(solver.calls) == first.nfev and result.front["a"].max() <= 0.5
    np.testing.assert_array_equal(result.front["own"], -result.front["gain"])
    np.testing.assert_array_equal(loaded.front.fun, result.front.fun)
