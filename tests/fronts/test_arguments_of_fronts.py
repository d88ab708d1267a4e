"""The ways to name objectives, and the errors for wrong ones."""

import pytest
from trades import BOX, trade

import emopt


def pareto(fun=trade, **keywords):
    return emopt.pareto(fun, BOX, "pso", max_evals=20, rng=0, **keywords)


def test_objectives_are_names_formulas_or_functions_with_the_minimized_first():
    result = pareto(
        maximize={"double": "2 * gain", "own": lambda outputs: outputs["gain"] + 1},
        minimize=["loss", "abs(b)", lambda outputs: -outputs["loss"]],
    )
    loss, gain, front = result.outputs["loss"], result.outputs["gain"], result.front
    assert result.fun.tolist() == [loss, abs(result.params["b"]), -loss, 2 * gain, gain + 1]
    for k, name in enumerate(["loss", "abs(b)", "objective 3", "double", "own"]):
        assert front[name].tolist() == front.fun[:, k].tolist()
    assert front.to_dataframe()["double"].tolist() == (2 * front["gain"]).tolist()


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({}, ValueError, "must name 2 to 6 objectives together; got 0"),
        ({"minimize": "loss"}, ValueError, "For one objective, call emopt.minimize"),
        ({"minimize": list("abcdefg")}, ValueError, "2 to 6 objectives together; got 7"),
        ({"minimize": "loss", "maximize": "loss"}, ValueError, "must have different names"),
        ({"minimize": "loss", "maximize": True}, TypeError, "maximize must be an output's name"),
        ({"minimize": ["loss", None]}, TypeError, "minimize must be an output's name"),
        ({"minimize": {"loss", "gain"}}, TypeError, "minimize must be an output's name"),
        ({"minimize": {1: "loss", 2: "gain"}}, TypeError, "names in minimize must be strings"),
        ({"minimize": ["loss", "max(gain"]}, ValueError, "minimize: "),
        ({"minimize": ["loss", ""]}, ValueError, "minimize must"),
        ({"minimize": ["a", "b"], "objective": "a"}, ValueError, "name each in minimize or"),
        ({"minimize": ["a", "b"], "target": 0}, ValueError, "target can't be used with several"),
        ({"minimize": ["a", "b"], "noisy": True}, ValueError, "noisy can't be used with several"),
    ],
)
def test_bad_objectives_are_refused_before_any_solve(keywords, error, message):
    with pytest.raises(error, match=message):
        pareto(lambda a, b: pytest.fail("it was solved"), **keywords)


@pytest.mark.parametrize(
    ("second", "error", "message"),
    [
        ("gian", ValueError, "Did you mean 'gain'"),
        ("curve", TypeError, "must be one number"),
        ("3", ValueError, "must use an output or a variable"),
    ],
)
def test_an_objective_that_the_outputs_refute_costs_one_solve(second, error, message):
    calls = []

    def solve(a, b):
        calls.append(a)
        return trade(a, b) | {"curve": [a, b]}

    with pytest.raises(error, match=message):
        pareto(solve, minimize=["loss", second])
    assert len(calls) == 1


def test_minimize_points_to_pareto():
    with pytest.raises(TypeError, match=r"emopt\.pareto for several objectives"):
        emopt.minimize(trade, BOX, maximize="gain")
