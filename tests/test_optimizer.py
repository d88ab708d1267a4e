import pickle

import numpy as np
import pytest
import scipy.optimize
from recording import bowl

import emopt

BOX = [(0, 1)] * 2


def test_named_designs_with_outputs():
    bounds = {"gap": (0, 1), "turns": emopt.Integer(1, 9)}
    optimizer = emopt.Optimizer(bounds, maximize=True, objective="f", constraints="g <= 4", rng=0)
    for _ in range(12):
        designs = optimizer.ask(2)
        optimizer.tell(designs, [{"f": d["turns"] - d["gap"], "g": d["turns"]} for d in designs])
    assert optimizer.result().params == {"gap": pytest.approx(0, abs=1e-9), "turns": 4}


@pytest.mark.parametrize("method", ["auto", "mica", "pso", "tabu"])
def test_designs_that_were_not_asked_are_welcome(method):
    optimizer = emopt.Optimizer(BOX, method, rng=0)
    optimizer.tell([[0.3, 0.3], [1, 1]], [0.0, emopt.SolveError("no mesh")])
    designs = optimizer.ask(30)
    optimizer.tell(designs, [bowl(x) for x in designs])
    result = optimizer.result()
    assert (result.nfev, result.nfail, result.fun) == (32, 1, 0)


@pytest.mark.parametrize("values", [[1.0], [1.0, "two"], np.ones((2, 2))])
def test_a_refused_tell_records_nothing(values):
    optimizer = emopt.Optimizer(BOX, "pso", rng=0)
    designs = optimizer.ask(2)
    with pytest.raises((TypeError, ValueError)):
        optimizer.tell(designs, values)
    assert optimizer.result().nfev == 0
    optimizer.tell(designs, [1, 2])
    assert optimizer.result().nfev == 2


def test_ask_ends_with_the_budget():
    optimizer = emopt.Optimizer(BOX, "ica", max_evals=25, rng=0)
    assert [len(optimizer.ask(20)) for _ in range(3)] == [20, 5, 0]
    assert optimizer.done


def test_lambdas_survive_a_pickle():
    optimizer = emopt.Optimizer(BOX, "pso", objective=lambda o: -o["f"], valid=lambda x: x[0] > 0.5)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    designs = optimizer.ask(2)
    optimizer.tell(designs, {"f": [1, 2]})
    assert optimizer.result().fun == -2 and designs[:, 0].min() > 0.5


def test_reentrant_use_is_refused():
    optimizer = emopt.Optimizer(BOX, "pso", valid=lambda x: len(optimizer.ask()))
    with pytest.raises(RuntimeError, match="in use"):
        optimizer.ask()


def test_scipy_method_takes_options_constraints_and_callbacks():
    seen = []
    result = scipy.optimize.minimize(
        bowl,
        [1, 1],
        method=emopt.scipy_method("pso"),
        bounds=scipy.optimize.Bounds(0, 1),
        constraints={"type": "ineq", "fun": lambda x: x[0] - 0.5},
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"n_particles": 10, "max_evals": 1000, "seed": 0},
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert result.x == pytest.approx([0.5, 0.3], abs=0.02) and seen[-1] == result.fun


def test_scipy_method_needs_bounds():
    with pytest.raises(ValueError, match="bounds are needed"):
        scipy.optimize.minimize(bowl, [1, 1], method=emopt.scipy_method())


def test_a_result_does_not_change_with_later_answers():
    optimizer = emopt.Optimizer(BOX, "pso", rng=0)
    designs = optimizer.ask(5)
    optimizer.tell(designs[3:], [4, 5])
    early = optimizer.result()
    optimizer.tell(designs[:3], [1, 2, 3])
    assert early.history.fun.tolist() == [4, 5]


def test_a_rounded_design_gets_a_warning():
    optimizer = emopt.Optimizer(BOX, "pso", rng=0)
    with pytest.warns(UserWarning, match="exactly as asked"):
        optimizer.tell(optimizer.ask(1).round(6), [1])


@pytest.mark.parametrize("column", [[2.0], (2.0,), np.array([2.0]), 2.0])
def test_columns_may_be_told_for_a_batch_of_one(column):
    optimizer = emopt.Optimizer([(0, 1)] * 2, "pso", objective="f")
    optimizer.tell(optimizer.ask(0), {"f": []})
    curve = [[1, 2, 3]] if np.ndim(column) else [1, 2, 3]
    optimizer.tell(optimizer.ask(1), {"f": column, "curve": curve})
    assert optimizer.result().outputs == {"f": 2.0, "curve": [1, 2, 3]}
