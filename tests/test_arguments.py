"""Bad input is refused before any solve, with the argument, what is allowed and what arrived."""

import ctypes
import inspect
import math
import subprocess
import sys
import time

import numpy as np
import pytest
import scipy.optimize
from recording import bowl, never
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import emopt
from emopt import Choice, Integer, Real

BOX = [(0, 1)] * 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "mika"}, "Did you mean 'mica'"),
        ({"method": 3}, "method must be a name or a settings object.*got 3"),
        ({"method": "pso", "options": {"n_particle": 5}}, "Did you mean 'n_particles'"),
        ({"options": {"models": "yes"}}, "models must be True or False; got 'yes'"),
        ({"max_eval": 5}, "Did you mean 'max_evals'"),
        ({"max_evals": 0}, "max_evals must be an integer of at least 1; got 0"),
        ({"max_evals": 2.5}, "max_evals must be an integer.*got 2.5"),
        ({"max_time": -1}, "max_time must be a number above 0; got -1"),
        ({"target": math.nan}, "target must be a finite number; got nan"),
        ({"rng": -1}, "rng must be an integer of at least 0.*got -1"),
        ({"rng": 1, "seed": 1}, "not both"),
        ({"vectorized": "no"}, "vectorized must be True or False"),
        ({"callback": 1}, "callback must be callable; got 1"),
        ({"objective": 1}, "objective must be an output's name.*got 1"),
        ({"constraints": "mass < 1"}, "a string must read.*got 'mass < 1'. Write \"<="),
        ({"constraints": "L <= 100uH"}, "without a unit"),
        ({"constraints": "a - <= 1"}, "expected a number, a name or"),
        ({"objective": "max(a"}, "objective: expected an operator or"),
        ({"maxiter": 5}, "Did you mean 'max_evals'"),
        ({"maximize": True}, "call emopt.maximize"),
        ({"constraints": "__import__('os') <= 1"}, "unknown function '__import__'"),
        ({"constraints": "2 <= a <= 1"}, "no value can satisfy"),
        ({"constraints": [bowl]}, r"constraints\[0\] must be a string"),
        ({"constraints": {"type": "leq", "fun": bowl}}, "'eq' or 'ineq'; got 'leq'"),
        ({"constraints": LinearConstraint([1, 2, 3], 0, 1)}, "must have 2 finite columns"),
        ({"constraints": NonlinearConstraint(bowl, 1, 0)}, "lb <= ub"),
        ({"integrality": [1, 0, 1]}, "integrality must be one flag, or one for each of the 2"),
        ({"valid": lambda x: None}, "valid must return True or False"),
        ({"valid": lambda x: False, "x0": [0, 0]}, "x0 must pass valid"),
        ({"bounds": []}, "at least one variable"),
        ({"bounds": 3}, "bounds must be a sequence of pairs.*got 3"),
        ({"bounds": {"n": Integer(0.5, 2)}}, "lower bound of n must be an integer; got 0.5"),
        ({"bounds": {"r": Real(0, 1, log=True)}}, "r has log=True"),
        ({"bounds": {"r": Real(0, 1, step=0)}}, "step of r must be a number above 0"),
        ({"bounds": {"c": Choice([])}}, "c needs one or more different choices"),
        ({"bounds": {"c": Choice(["a", "b"])}, "constraints": "c <= 1"}, "c <= 1 needs a number"),
        ({"fun": None}, "fun must be callable"),
        ({"fun": ctypes.CFUNCTYPE(ctypes.c_double)(lambda: 0.0)}, "a compiled fun must be double"),
        ({"min_yield": 0.9}, "min_yield needs tolerances"),
        ({"tolerances": 0.1, "min_yield": 99}, "between 0 and 1; got 99"),
        ({"tolerances": -0.1}, r"tolerance of x\[0\] must be .* at least 0; got -0.1"),
        ({"tolerances": [0.1]}, "one entry for each of the 2 variables"),
        ({"tolerances": 0.1, "integrality": True}, "a tolerance needs a real variable"),
        ({"tolerances": 0.1, "target": 1}, "target can't be used with tolerances"),
        ({"bounds": {"gap": (0, 1)}, "tolerances": {"gab": 1}}, "Did you mean 'gap'"),
    ],
)
def test_refused(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        emopt.minimize(**{"fun": never, "bounds": BOX} | keywords)


def test_scipy_bounds_args_and_integrality():
    def fun(x, a, b):
        return (x[0] - a) ** 2 + (x[1] - b) ** 2

    result = emopt.minimize(
        fun, Bounds([0, -0.5], [5, 5.5]), "PSO", args=(1.4, 2.4), integrality=[0, 1], seed=0
    )
    assert result.x == pytest.approx([1.4, 2], abs=1e-3) and result.nfev <= 2000


@pytest.mark.parametrize(
    "constraint",
    [
        "total >= 1",
        "1 <= total",
        "1 <= total <= 3",
        "3 >= total >= 1",
        "total == 1",
        "total >= one",
        "the total >= 1",
        LinearConstraint([1, 1], 1, np.inf),
        NonlinearConstraint(np.sum, 1, np.inf),
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": [1]},
        {"type": "eq", "fun": lambda x: x.sum() - 1},
    ],
)
def test_every_form_of_constraint(constraint):
    def fun(x):
        return {"f": x @ x, "total": x.sum(), "the total": x.sum(), "one": 1}

    result = emopt.minimize(fun, BOX, objective="f", constraints=constraint, target=0.5001, rng=0)
    assert result.feasible and result.x == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_constraint_function_runs_once_a_design():
    seen = []
    limit = NonlinearConstraint(lambda x: seen.append(tuple(x)) or x, 0.4, 1)
    result = emopt.minimize(bowl, BOX, "ica", constraints=limit, max_evals=200, rng=0)
    assert len(seen) == len(set(seen)) == result.nfev


@pytest.mark.parametrize("returns", [True, "text"])
def test_catch_does_not_hide_a_wrong_kind_of_constraint_value(returns):
    with pytest.raises(ValueError, match=r"constraints\[0\] must return"):
        limit = {"type": "ineq", "fun": lambda x: returns}
        emopt.minimize(bowl, BOX, constraints=limit, catch=ValueError)


def test_a_linear_constraint_is_on_the_variables_whatever_the_outputs_are_called():
    keywords = {"constraints": LinearConstraint([1], ub=2), "max_evals": 100, "rng": 0}
    result = emopt.maximize(lambda gap: {"gap": gap / 1e3}, {"gap": (0, 5)}, "pso", **keywords)
    assert 1.5 < result.params["gap"] <= 2


def test_a_variable_in_an_objective_function_is_explained():
    with pytest.raises(KeyError, match="write a formula, or return it as an output"):
        emopt.minimize(lambda gap: {"f": gap}, {"gap": (0, 1)}, objective=lambda o: o["gap"])


def test_no_solve_starts_after_max_time_though_solves_were_quick():
    calls = []

    def fun(x):
        calls.append(x)
        time.sleep(0.3 if len(calls) == 130 else 0)
        return 1.0

    assert emopt.minimize(fun, BOX, "pso", max_time=0.2).nfev <= 130


def test_generators_seed_a_run():
    def first(rng):
        return emopt.minimize(bowl, BOX, max_evals=1, rng=rng).x.tolist()

    shared = np.random.default_rng(5)
    assert first(np.random.default_rng(5)) == first(shared) != first(shared)


@pytest.mark.parametrize("stop", [lambda result: result.nfev >= 40, lambda _: next(iter(()))])
def test_a_callback_stops_the_run(stop):
    result = emopt.minimize(bowl, BOX, "pso", callback=stop, rng=0)
    assert result.nfev <= 40 and "callback" in result.message


def test_max_time_ends_an_endless_run():
    assert "time limit" in emopt.minimize(bowl, BOX, "ica", max_evals=1e15, max_time=0.05).message


def test_scaling_costs_no_accuracy():
    assert emopt.problems.get("sphere", dim=3).solve("pso", max_evals=90_000, rng=0).fun < 1e-67


def test_progress_is_shown_only_when_asked(capsys):
    emopt.minimize(bowl, BOX, "pso", max_evals=100)
    assert capsys.readouterr() == ("", "")
    emopt.minimize(bowl, BOX, "pso", max_evals=100, progress=True)
    assert "100/100" in capsys.readouterr().err


def test_the_result_reads_as_a_table():
    result = emopt.problems.get("wheel-motor").solve("mica", rng=0)
    assert all(word in str(result) for word in ("eta = 0.95", "feasible", "Bcs", "Mtot <= 15"))
    assert "<table" in result._repr_html_() and "Mtot &lt;= 15" in result._repr_html_()


def test_help_shows_the_keywords():
    assert inspect.signature(emopt.maximize).parameters["max_failures"].default == 20


def test_import_is_quiet_and_loads_no_extra(tmp_path):
    code = (
        "import sys, emopt; emopt.minimize(sum, [(0, 1)], max_evals=9); emopt.problems.names();"
        "assert not {'matplotlib', 'skfem', 'dask', 'pandas'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(ImportError, match=r'pip install ".\[fem\]"'):
        emopt.problems.get("pole-shoe")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("constraint", ["p == q", "a == b", LinearConstraint([1, -1], 0, 0)])
def test_an_equality_of_two_values_is_the_same_in_any_unit(unit, constraint, tmp_path):
    starts = [[10 * unit, 100 * unit], [50 * unit, 50.001 * unit], [50 * unit, 50.00001 * unit]]
    result = emopt.minimize(
        lambda a, b: {"p": a, "q": b},
        dict.fromkeys("ab", (unit, 100 * unit)),
        objective="p",
        constraints=constraint,
        x0=starts,
        max_evals=3,
        journal=tmp_path / "run.db",
    )
    for history in (result.history, emopt.load(tmp_path / "run.db").history):
        assert history.feasible.tolist() == [False, False, True]


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_auto_meets_an_equality_of_two_outputs(unit):
    def solve(x):
        return {"f": x[0] + x[1], "p": unit * x[0] ** 2 * x[1], "q": unit * (4 + x[1])}

    study = {"objective": "f", "constraints": "p == q", "max_evals": 60, "rng": 1}
    result = emopt.minimize(solve, [(1, 4)] * 2, **study)
    assert result.success and result.x == pytest.approx([5**0.5, 1], rel=1e-4)


def test_an_equality_with_zero_says_when_its_tolerance_is_coarse():
    for unit, coarse in ((1e-7, True), (1, False)):
        study = {"constraints": "fun == 0", "max_evals": 20, "rng": 1}
        result = emopt.minimize(np.sum, [(0, unit)], "pso", **study)
        assert ("use a smaller unit" in result.message) == coarse


def test_a_catalogue_is_read_in_linear_time():
    class Part(str):
        comparisons = 0
        __hash__ = str.__hash__

        def __eq__(self, other):
            Part.comparisons += 1
            return str.__eq__(self, other)

        def __repr__(self):
            return self

    parts = [Part(k) for k in range(2000)]
    optimizer = emopt.Optimizer({"part": emopt.Choice(parts)}, "pso")
    optimizer.tell([{"part": Part(k)} for k in range(2000)], range(2000))
    assert optimizer.result().params["part"] is parts[0]
    assert Part.comparisons < 10 * len(parts)


@pytest.mark.parametrize("by_name", [False, True])
def test_only_stop_iteration_ends_a_run_of_scipy(by_name):
    def run(action):
        callback = (lambda intermediate_result: action()) if by_name else (lambda x: action())
        method, options = emopt.scipy_method("pso"), {"maxfev": 100}
        return scipy.optimize.minimize(
            np.sum, [0.5], method=method, bounds=[(0, 1)], callback=callback, options=options
        )

    whole, stopped = run(lambda: 12), run(iter(()).__next__)
    assert whole.success and whole.nfev == 100
    assert not stopped.success and stopped.nfev < 100
