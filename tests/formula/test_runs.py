"""Arrays as outputs, on every way through a run."""

import ast
import csv
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import emopt
from emopt._cli import main
from emopt.methods._registry import METHODS

F = np.linspace(0, 1, 9)
LADDER = emopt.problems.get("lc-ladder")
BOUNDS = {"a": (0.1, 1), "b": (0.1, 1)}
STUDY = {
    "objective": "max(db(s[f <= 0.5])) + b",
    "constraints": "field[:, f > 0.2] <= 1.5",
    "max_evals": 24,
    "rng": 1,
}


def solve(a, b):
    return {"f": F, "s": a - 0.5 + 1j * (b + F), "field": np.outer([a, b], 1 + F)}


def objective(o):
    return np.max(20 * np.log10(np.abs(o["s"][o["f"] <= 0.5])))


def run(fun=solve, method="pso", **keywords):
    return emopt.minimize(fun, BOUNDS, method, **STUDY | keywords)


@pytest.fixture(scope="module")
def plain():
    return run()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_judges_curves(method):
    history = run(method=method, max_evals=12).history
    assert_allclose(history.fun, [objective(row) + row["b"] for row in history])
    assert_array_equal(history.feasible, history.x.max(axis=1) <= 0.75)
    assert np.stack(history["field"]).shape == (12, 2, 9)


def test_a_function_gives_what_its_formula_does():
    by_text = run(objective="max(db(s[f <= 0.5]))")
    assert_array_equal(run(objective=objective).history.fun, by_text.history.fun)


def test_workers():
    alone, shared = (LADDER.solve("pso", max_evals=6, rng=1, workers=n).history for n in (1, 2))
    assert_array_equal(np.stack(shared["s11"]), np.stack(alone["s11"]))
    assert_array_equal(shared.fun, alone.fun)


def test_a_vectorized_function(plain):
    def at_once(a, b):
        rows = list(map(solve, a, b))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    result = run(at_once, vectorized=True)
    assert_array_equal(result.history.fun, plain.history.fun)
    assert result.margins[0].place == plain.margins[0].place != ""


def test_ask_and_tell_through_pickles(plain):
    optimizer = emopt.Optimizer(BOUNDS, "pso", **STUDY)
    while designs := optimizer.ask():
        optimizer.tell(designs, [solve(**design) for design in designs])
        optimizer = pickle.loads(pickle.dumps(optimizer))
    result = pickle.loads(pickle.dumps(optimizer.result()))
    assert result.fun == plain.fun and result.margins[0].place == plain.margins[0].place


def test_a_journal_is_loaded_continued_and_judged_anew(plain, tmp_path):
    path, calls = tmp_path / "run.db", []

    def counted(a, b):
        calls.append(a)
        return solve(a, b)

    run(counted, journal=path, max_evals=10)
    assert run(counted, journal=path).fun == plain.fun
    loaded = emopt.load(path)
    assert_array_equal(np.stack(loaded.history["s"]), np.stack(plain.history["s"]))
    assert repr(loaded.margins) == repr(plain.margins)
    changed = run(counted, journal=path, objective="rms(s)", constraints="real(s) >= 0")
    allowed = [s for s in plain.history["s"] if s.real.min() >= 0]
    assert changed.fun == pytest.approx(min(np.sqrt(np.mean(abs(s) ** 2)) for s in allowed))
    assert len(calls) == 24


def test_tolerances(tmp_path):
    result = run(tolerances=0.01, max_evals=40, journal=tmp_path / "run.db")
    assert result.robust.mean == pytest.approx(result.fun, abs=0.2)
    first, second = (
        emopt.analyze_tolerances(solve, given, 0.01, max_evals=17, rng=1)
        for given in (result, emopt.load(tmp_path / "run.db"))
    )
    assert first.nominal == result.fun and first.samples == second.samples
    assert list(second.yields) == [STUDY["constraints"]]


def test_compare():
    comparison = emopt.compare(LADDER, ["pso"], seeds=[1], max_evals=30, workers=1)
    assert comparison.trials["pso"][0].best[-1] == LADDER.solve("pso", max_evals=30, rng=1).fun


def test_the_command_line(tmp_path, capsys):
    path = str(tmp_path / "run.db")
    goal = ["--objective", "max(db(s11[f <= 30e6]))", "--constraint", "db(s21[f >= 45e6]) <= -9"]
    flags = ["--method", "pso", "--max-evals", "9", "--seed", "1", "--journal", path, "--json"]
    assert main(["solve", "lc-ladder", *goal, *flags]) == 0
    printed, result = json.loads(capsys.readouterr().out), emopt.load(path)
    assert printed["margins"][0]["place"] == "s21[28], f = 4.5e+07"
    assert_array_equal(list(map(complex, printed["outputs"]["s11"])), result.outputs["s11"])
    assert main(["export", path]) == 0
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    exported = [ast.literal_eval(row["s21"]) for row in rows]
    assert_array_equal(exported, np.stack(result.history["s21"]))
