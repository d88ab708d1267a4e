import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import emopt

BOX = [(-1, 2)] * 3


class Solver:
    """It is down from a call on."""

    def __init__(self, down_from=math.inf, raises=False, outputs=False):
        self.calls, self.down_from, self.raises, self.outputs = [], down_from, raises, outputs

    def __call__(self, x):
        self.calls.append(x)
        if len(self.calls) >= self.down_from:
            if self.raises:
                raise emopt.SolveError("no licence")
            return math.nan
        return {"a": x @ x, "b": (x - 1) @ (x - 1)} if self.outputs else float(x @ x)


@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize("method", ["auto", "pso", "ica", "tabu"])
def test_the_same_call_goes_on_as_if_nothing_had_failed(journal, method, raises):
    study = {"max_evals": 60, "rng": 1}
    down = Solver(9, raises)
    stopped = emopt.minimize(down, BOX, method, journal=journal, **study)
    assert not stopped.success and "stopped working" in stopped.message
    assert ("no licence" in stopped.message) == raises
    assert len(down.calls) == 8 + 20 + 1
    assert (stopped.nfev, stopped.nfail, len(stopped.history)) == (8, 0, 8)
    assert (emopt.load(journal).nfev, emopt.load(journal).success) == (8, False)

    still = emopt.minimize(Solver(1, raises), BOX, method, journal=journal, **study)
    assert (still.success, still.nfev) == (False, 8)

    up = Solver()
    resumed = emopt.minimize(up, BOX, method, journal=journal, **study)
    clean = emopt.minimize(Solver(), BOX, method, **study)
    assert resumed.success and len(up.calls) == 52
    for result in resumed, emopt.load(journal):
        np.testing.assert_array_equal(result.history.x, clean.history.x)
        assert result.history["solve"].tolist() == list(range(1, 61))


@pytest.mark.parametrize("keywords", [{}, {"history": False, "cache": False}, {"retries": 1}])
def test_a_run_without_a_journal_stops_too(keywords):
    down = Solver(9)
    result = emopt.minimize(down, BOX, "pso", max_evals=500, rng=1, **keywords)
    assert (result.success, result.nfev, result.nfail) == (False, 8, 0)
    assert len(down.calls) == 8 + 21 * (1 + keywords.get("retries", 0))


def test_a_vectorized_run_stops():
    calls = []

    def batch(x):
        calls.append(len(x))
        return (x**2).sum(axis=1) * (1 if len(calls) < 3 else math.nan)

    result = emopt.minimize(batch, BOX, "pso", max_evals=5000, rng=1, vectorized=True)
    assert not result.success and result.nfev == sum(calls[:2]) and sum(calls) < 200


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_slow_solve_from_before_the_outage_does_not_hide_it(journal, asynchronous):
    """Threads may start in any order, so the solves that work are known by their designs."""
    study = {"minimize": ["a", "b"], "max_evals": 70, "rng": 1}
    first = emopt.pareto(Solver(outputs=True), BOX, "pso", **study).history.x[:8].tolist()
    unsolved, works, down = set(map(tuple, first)), Solver(outputs=True), Solver(0)

    def slow(x):
        if tuple(x) not in unsolved:
            return down(x)
        unsolved.remove(tuple(x))
        time.sleep(0.3 * (x.tolist() == first[-1]))
        return works(x)

    with ThreadPoolExecutor(3) as pool:
        study |= {"workers": pool, "asynchronous": asynchronous, "journal": journal}
        stopped = emopt.pareto(slow, BOX, "pso", **study)
        assert not stopped.success and stopped.nfail == 0 and len(works.calls + down.calls) < 36
        assert not unsolved
        up = Solver(outputs=True)
        resumed = emopt.pareto(up, BOX, "pso", **study)
    assert (resumed.success, resumed.nfev, resumed.nfail) == (True, 70, 0)
    assert len(up.calls) == 70 - stopped.nfev


@pytest.mark.parametrize("method", ["pso", "ica"])
def test_a_box_that_mostly_fails_is_no_outage(journal, method):
    calls = []

    def corner(x):
        calls.append(x)
        return float(x @ x) if (x < -0.3).all() else math.nan

    study = {"max_evals": 400, "rng": 2, "x0": [-0.5] * 3, "max_failures": 5}
    result = emopt.minimize(corner, BOX, method, journal=journal, **study)
    assert result.success and result.nfev == len(calls) == len(result.history) == 400
    assert 1 <= (result.history["origin"] == "repeat").sum() <= 8
    plain = emopt.minimize(corner, BOX, method, **study)
    np.testing.assert_array_equal(plain.history.x, result.history.x)
    again = emopt.minimize(corner, BOX, method, journal=journal, **study)
    assert len(calls) == 800 and again.nit == result.nit  # it was replayed, with the repeats


def test_failures_from_the_first_solve_on_get_one_more_try(journal):
    study = {"max_evals": 50, "rng": 1, "journal": journal}
    assert emopt.minimize(Solver(1, raises=True), BOX, "pso", **study).nfail == 20
    result = emopt.minimize(Solver(), BOX, "pso", **study)
    assert (result.nfev, result.nfail) == (50, 0)


def test_a_solver_that_stays_down_costs_no_budget_and_other_designs_follow(journal):
    study, down = {"max_evals": 50, "rng": 1, "journal": journal}, Solver(1, raises=True)
    assert [emopt.minimize(down, BOX, "pso", **study).nfev for _ in range(4)] == [20] * 4
    assert len(set(map(tuple, down.calls))) == 60  # only the first 20 were tried twice
    result = emopt.minimize(Solver(), BOX, "pso", **study)
    assert (result.nfev, result.nfail, result.success) == (50, 0, True)


@pytest.mark.parametrize("raises", [False, True])
def test_a_known_solve_does_not_hide_that_all_new_ones_failed(raises):
    known = emopt.minimize(Solver(), BOX, "pso", max_evals=3, rng=2)
    result = emopt.minimize(Solver(1, raises), BOX, "pso", known=known, max_evals=30, rng=1)
    assert (result.success, result.fun) == (False, known.fun)
    assert "new solves failed" in result.message and ("no licence" in result.message) == raises


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_patience_does_not_hide_an_outage(journal, method):
    study = {"max_evals": 30, "rng": 1, "patience": 15, "journal": journal}
    assert "stopped working" in emopt.minimize(Solver(9), BOX, method, **study).message
    assert emopt.minimize(Solver(), BOX, method, **study).nfev > 8


def test_an_outage_too_late_for_a_test_is_remarked_on(journal):
    result = emopt.minimize(Solver(29), BOX, "pso", max_evals=40, rng=1, journal=journal)
    assert "The last 12 solves all failed" in result.message and "forget" in result.message
