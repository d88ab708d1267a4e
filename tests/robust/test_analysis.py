import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from recording import Recorder, never
from scipy import stats

import emopt
from emopt import analyze_tolerances


def linear(a, b, steel="M19"):
    return {"f": 3 * a + b, "g": a, "h": b}


DESIGN, SPREADS = {"a": 1.0, "b": 2.0, "steel": "M27"}, {"a": 0.1, "b": 0.1}


def test_statistics_of_a_linear_function():
    fun = Recorder(linear)
    limits = ["g <= 1.1", "h >= 2"]
    found = analyze_tolerances(fun, DESIGN, SPREADS, objective="f", constraints=limits, rng=0)
    assert len(fun) == found.n + 1 == 257 and {call["steel"] for call in fun.calls} == {"M27"}
    assert found.nominal == 5 and found.interval[0] < 5 < found.interval[1]
    assert found.std == pytest.approx(0.1 * 10**0.5, rel=0.1) and found.worst == max(found.samples)
    assert found.yields == pytest.approx({"g <= 1.1": 0.841, "h >= 2": 0.5}, abs=0.03)
    assert found.yield_interval[0] < 0.841 * 0.5 < found.yield_interval[1]
    assert found.most_sensitive == "a"
    assert found.sensitivities == pytest.approx({"a": 0.9, "b": 0.1}, abs=0.04)


def test_error_bars_cover_as_often_as_they_claim():
    def covers(seed):
        low, high = analyze_tolerances(
            lambda x: np.cos(x).sum(axis=1), [0.5, 0], 0.5, max_evals=65, vectorized=True, rng=seed
        ).interval
        return low <= np.exp(-0.125) * (np.cos(0.5) + 1) <= high

    assert 88 <= sum(map(covers, range(100))) <= 99


def test_a_distribution_gives_the_deviation_itself():
    found = analyze_tolerances(lambda x: x[0], [1.0], [stats.uniform(0.1, 0.2)], rng=0)
    assert min(found.samples) >= 1.1 and found.worst <= 1.3
    assert found.mean == pytest.approx(1.2, abs=2e-3)


def test_a_result_brings_its_bounds_and_its_sense():
    result = emopt.maximize(lambda x: x[0], [(0, 1)], x0=1, max_evals=1)
    found = analyze_tolerances(lambda x: x[0], result, 0.1, rng=0)
    assert max(found.samples) == 1 and found.worst == min(found.samples) < 0.85


def test_most_motors_built_to_the_nominal_optimum_fail():
    motor = emopt.problems.get("wheel-motor")
    design = [0.201238, 0.648139, 2.04369e6, 1.8, 0.895927]
    found = analyze_tolerances(motor, design, [9e-4, 1.3e-3, 1.5e4, 0, 0], rng=0)
    assert found.yield_ < 0.15 and "Imax >= 125" in str(found)


def test_failed_solves_count_against_the_yield():
    found = analyze_tolerances(lambda x: x[0] if x[0] < 1 else None, [1 - 1e-9], 0.1, rng=0)
    assert found.yield_ == pytest.approx(0.5, abs=0.02) and "failed" in found.message


def test_workers_and_a_journal(tmp_path):
    fun = Recorder(linear)
    keywords = {"objective": "f", "max_evals": 33, "rng": 0}
    serial = analyze_tolerances(linear, DESIGN, SPREADS, **keywords)
    with ThreadPoolExecutor(3) as pool:
        keywords |= {"workers": pool, "journal": tmp_path / "run.db"}
        for _ in range(2):
            assert analyze_tolerances(fun, DESIGN, SPREADS, **keywords) == serial
    assert len(fun) == 33


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"tolerances": {"aa": 1}}, "Did you mean 'a'"),
        ({"tolerances": {"steel": 1}}, "steel in design must be a finite number"),
        ({"tolerances": {"a": stats.norm}}, "frozen scipy.stats"),
        (
            {"bounds": {"a": (2, 3), "b": (0, 3), "steel": emopt.Choice(["M27"])}},
            "design is outside",
        ),
        ({"constraint": "g <= 1"}, "Did you mean 'constraints'"),
    ],
)
def test_bad_input_costs_no_solve(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        analyze_tolerances(never, DESIGN, **{"tolerances": SPREADS} | keywords)


def test_a_result_keeps_its_integers():
    result = emopt.minimize(np.sum, [(0, 5)] * 2, integrality=[0, 1], max_evals=1)
    with pytest.raises(ValueError, match="needs a real variable"):
        analyze_tolerances(never, result, 0.1)


def test_it_says_what_is_wrong_with_the_design_itself():
    found = analyze_tolerances(linear, DESIGN, SPREADS, objective="f", constraints="g <= 0.9")
    assert found.message == "The design itself violates g <= 0.9."
    found = analyze_tolerances(lambda x: None if x[0] == 1 else 1, [1.0], 0.1)
    assert found.message.startswith("The solve of the design itself failed") and found.yield_ == 1


def test_a_result_brings_its_objective_and_its_constraints():
    study = {"objective": "f", "x0": [1.0001, 2], "max_evals": 1}
    bounds = {"a": (0, 3), "b": (0, 3)}
    result = emopt.minimize(linear, bounds, constraints="g >= 1", **study)
    assert analyze_tolerances(linear, result, 0.1, rng=0).yield_ == pytest.approx(0.5, abs=0.03)
    result = emopt.minimize(linear, bounds, constraints={"type": "ineq", "fun": sum}, **study)
    assert "leaves out the study's SciPy" in analyze_tolerances(linear, result, 0.1).message


def test_copies_that_a_bound_stopped_are_reported():
    found = analyze_tolerances(np.sum, [1, 0.5], 0.01, bounds=[(0, 1)] * 2, max_evals=65, rng=0)
    assert found.message.startswith("32 of 64 perturbed designs were stopped at a bound of x[0],")


def test_a_problem_takes_bounds_in_any_order():
    coils = emopt.problems.get("team22")
    design, bounds = {"R2": 3.0, "h2": 0.3, "d2": 0.35}, dict(reversed(coils.bounds.items()))
    found = analyze_tolerances(coils, design, {"R2": 0.01}, bounds=bounds, max_evals=3)
    assert found.nominal == coils.evaluate(design)["score"]
    with pytest.raises(ValueError, match="bounds has no value for h2, d2"):
        analyze_tolerances(coils, design, {"R2": 0.01}, bounds={"R2": (2, 4)})


def test_a_loaded_result_needs_its_catalogue_of_objects(tmp_path):
    def fun(gap, layers):
        return gap + len(layers)

    bounds = {"gap": (0, 1), "layers": emopt.Choice([(1, 2), (1, 2, 3)])}
    result = emopt.minimize(fun, bounds, max_evals=6, journal=tmp_path / "run.db", rng=0)
    loaded = emopt.load(tmp_path / "run.db")
    with pytest.raises(ValueError, match="only the labels of layers"):
        analyze_tolerances(never, loaded, {"gap": 0.1})
    assert analyze_tolerances(fun, loaded, {"gap": 0.1}, bounds=bounds).nominal == result.fun


@pytest.mark.parametrize("names", [["force"], ["force", "objective"]])
def test_a_result_brings_its_objective_function_or_is_refused(names, tmp_path):
    def solve(x):
        return dict.fromkeys(names, 10 * x[0])

    study = {"objective": lambda o: abs(o["force"] - 5), "journal": tmp_path / "run.db"}
    result = emopt.minimize(solve, [(0, 1)], "pso", max_evals=60, rng=1, **study)
    assert emopt.analyze_tolerances(solve, result, 0.01, max_evals=9).nominal == result.fun < 0.5
    for stored in (emopt.load(study["journal"]), pickle.loads(pickle.dumps(result))):
        with pytest.raises(ValueError, match="objective must be given again"):
            emopt.analyze_tolerances(solve, stored, 0.01)
        robust = emopt.analyze_tolerances(solve, stored, 0.01, objective=study["objective"])
        assert robust.nominal == result.fun
