import math

import numpy as np
import pytest

import emopt
from emopt._api.status import status
from emopt._cli import main
from emopt._search.auto.search import ModelStrategy

BOX = {"p": (0, 1), "q": (0, 1)}


def solve(p, q):
    if p > 0.8:
        raise emopt.SolveError(f"element {int(1e4 * q)} is flat")
    return {"a": p**2 + q, "b": (1 - p) ** 2 + q, "mass": 5 + p}


def test_it_follows_a_run(journal):
    seen = []

    def watched(p, q):
        seen.append(status(journal))
        return solve(p, q)

    study = {"objective": "a", "constraints": ["b <= 9", "mass <= 4"], "rng": 1, "max_evals": 30}
    result = emopt.minimize(watched, BOX, "pso", journal=journal, **study)
    assert [each.done for each in seen] == list(range(30))
    assert {(each.state, each.running) for each in seen} == {("running", 1)}
    assert seen[10].seconds_left == pytest.approx(20 * seen[10].seconds_per_solve)
    end = status(journal)
    assert (end.state, end.running, end.seconds_left) == ("ended", 0, None)
    assert list(end.causes.values()) == [end.failed] == [result.nfail]
    assert (end.best.params, end.best.objectives) == (result.params, {"a": result.fun})
    assert (end.best.worst_limit, end.best.worst_value) == ("mass <= 4", result.outputs["mass"])


def test_no_copy_of_an_analysis_is_called_the_best(journal, capsys):
    design, tolerances = {"p": 0.5, "q": 0.5}, {"p": 0.01}
    emopt.analyze_tolerances(solve, design, tolerances, objective="a", max_evals=9, journal=journal)
    assert main(["status", str(journal)]) == 0
    printed = capsys.readouterr().out
    assert "9 of 9 done" in printed and "best" not in printed and "succeeded" not in printed


def test_it_knows_a_front_and_a_run_that_was_cut_short(journal):
    def stop(result):
        if result.nfev > 20:
            raise KeyboardInterrupt

    with pytest.raises(emopt.Interrupted) as caught:
        emopt.pareto(solve, BOX, "pso", minimize=["a", "b"], journal=journal, callback=stop, rng=1)
    found, result = status(journal), caught.value.result
    assert (found.state, found.front) == ("interrupted", len(result.front))
    assert found.best.params == result.params


def test_the_progress_bar_names_the_worst_limit(capsys):
    study = {"objective": "a", "constraints": ["b <= 9", "mass <= 4"], "rng": 1, "max_evals": 30}
    emopt.minimize(solve, BOX, "pso", progress=True, **study)
    assert "infeasible: mass <= 4" in capsys.readouterr().err


@pytest.fixture
def proposals(monkeypatch):
    calls, propose = [], ModelStrategy.propose
    monkeypatch.setattr(ModelStrategy, "propose", lambda self: calls.append(1) or propose(self))
    return calls


@pytest.mark.parametrize(
    "keywords", [{}, {"patience": 5}, {"noisy": True}, {"tolerances": {"p": 0.01}}]
)
def test_a_finished_study_of_auto_is_not_modelled_again(journal, proposals, keywords):
    study = {"objective": "a", "max_evals": 40, "rng": 1, "journal": journal, **keywords}
    first = emopt.minimize(solve, BOX, **study)
    proposals.clear()
    again = emopt.minimize(lambda p, q: math.nan, BOX, **study)
    assert not proposals
    assert repr(again) == repr(first) and (again.nit, again.status) == (first.nit, first.status)
    np.testing.assert_equal(again.diagnostics, first.diagnostics)


def test_a_long_search_of_auto_is_adopted(journal, proposals, monkeypatch):
    monkeypatch.setattr("emopt.methods._auto.REPLAYED_WORK", 7 * 20)
    study = {"objective": "a", "rng": 1, "journal": journal}
    emopt.minimize(solve, BOX, max_evals=30, **study)
    proposals.clear()
    assert emopt.minimize(solve, BOX, max_evals=32, **study).nfev == 32
    assert len(proposals) < 6


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_patience_stops_a_search_that_no_longer_gains(method):
    result = emopt.minimize(
        lambda x: 1 + x @ x, [(-1, 2)] * 2, method, patience=60, max_evals=3000, rng=1
    )
    assert result.success and "no real improvement" in result.message
    best = result.history.best
    assert result.nfev < 1500 and best[-61] - best[-1] < 1e-3


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_patience_begins_anew_with_a_new_question(journal, method):
    study = {"bounds": [(-1, 2)] * 2, "method": method, "patience": 8, "max_evals": 200, "rng": 1}
    study |= {"fun": lambda x: {"a": 1 + x @ x, "b": x[0]}, "objective": "a", "journal": journal}
    first = emopt.minimize(**study).nfev
    assert emopt.minimize(**study).nfev == first
    second = emopt.minimize(**study, constraints="b >= -5").nfev
    assert first + 8 <= second < 200
    assert emopt.minimize(**study, constraints="b >= -5").nfev == second
