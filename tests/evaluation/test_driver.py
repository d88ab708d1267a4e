import itertools
import math
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from evaluation.solvers import BOX, PATIENCE, Counted, bowl, jittery, methods, same_run

import emopt


@pytest.fixture
def threads():
    with ThreadPoolExecutor(5) as executor:
        yield executor


@pytest.mark.parametrize("method", methods())
def test_synchronous_workers_give_the_serial_run(method, threads):
    study = {"max_evals": 237, "rng": 3, "x0": [[1, 1, 1], [2, 0, 2]]}
    parallel = emopt.minimize(jittery(), BOX, method, workers=threads, **study)
    assert same_run(parallel, emopt.minimize(bowl, BOX, method, **study))


@pytest.mark.parametrize("method", methods())
def test_asynchronous_run_spends_its_budget_on_different_designs(method, threads):
    fun = Counted(jittery())
    result = emopt.minimize(
        fun, BOX, method, max_evals=237, rng=3, workers=threads, asynchronous=True
    )
    assert result.nfev == len(fun.designs) == len(set(fun.designs)) == 237
    assert result.fun == bowl(result.x)
    assert sorted(map(tuple, result.history.x)) == sorted(fun.designs)


@pytest.mark.parametrize("method", methods())
def test_asynchronous_run_goes_on_past_a_slow_solve(method, threads):
    calls, others_done, waited = itertools.count(1), threading.Event(), []

    def solve(x):
        call = next(calls)
        if call == 1:
            waited.append(others_done.wait(PATIENCE))
        if call == 200:
            others_done.set()
        return bowl(x)

    emopt.minimize(solve, BOX, method, max_evals=200, rng=1, workers=threads, asynchronous=True)
    assert waited == [True]


def test_asynchronous_vectorized_run_still_learns_each_generation():
    study = {"max_evals": 200, "rng": 1, "vectorized": True, "retries": 1}
    hurried = emopt.minimize(bowl, BOX, "pso", asynchronous=True, **study)
    assert same_run(hurried, emopt.minimize(bowl, BOX, "pso", **study))


@pytest.mark.parametrize("method", methods())
def test_a_retry_gives_the_clean_run(method):
    tries = Counter()

    def flaky(x):
        tries[x.tobytes()] += 1
        if tries[x.tobytes()] == 1 and len(tries) % 3:
            if len(tries) % 3 == 1:
                raise emopt.SolveError("no licence")
            return math.nan
        return bowl(x)

    result = emopt.minimize(flaky, BOX, method, max_evals=150, rng=2, retries=1)
    assert same_run(result, emopt.minimize(bowl, BOX, method, max_evals=150, rng=2))
    assert (result.nfail, tries.total()) == (0, 250)


def test_a_design_that_always_fails_counts_once():
    fun = Counted(lambda x: None if x[0] > 0 else bowl(x))
    result = emopt.minimize(fun, BOX, "pso", max_evals=30, rng=1, retries=2)
    assert result.nfail > 0
    assert (result.nfev, len(fun.designs)) == (30, 30 + 2 * result.nfail)


def test_failures_are_recorded_with_their_causes_and_rank_last():
    def solve(x):
        if x[0] < -2:
            raise emopt.SolveError("no mesh")
        return 1 / 0 if x[0] < 0 else None if x[0] < 1 else math.nan if x[0] < 2 else bowl(x)

    result = emopt.minimize(solve, BOX, "ica", max_evals=200, rng=1, catch=ZeroDivisionError)
    assert set(zip(result.history["status"], result.history["cause"], strict=True)) == {
        ("ok", ""),
        ("error", "SolveError: no mesh"),
        ("error", "ZeroDivisionError: division by zero"),
        ("nan", "the function returned None"),
        ("nan", "the function returned NaN"),
    }
    assert result.x[0] >= 2 and result.nfail == (result.history.x[:, 0] < 2).sum()


def broken(x):
    raise emopt.SolveError("no licence")


@pytest.mark.parametrize(("limit", "solves"), [({}, 20), ({"max_failures": 3}, 3)])
def test_a_run_in_which_nothing_works_stops_with_the_first_cause(limit, solves):
    result = emopt.minimize(broken, BOX, "pso", max_evals=100, **limit)
    assert (result.success, result.nfev) == (False, solves)
    assert "no licence" in result.message


def test_max_failures_can_be_lifted():
    assert emopt.minimize(broken, BOX, "pso", max_evals=50, max_failures=None).nfev == 50


def test_a_slow_success_outweighs_quick_failures(threads):
    calls, failures, succeeded = itertools.count(), threading.Semaphore(0), threading.Event()

    def solve(x):
        if next(calls) == 0:
            for _ in range(3):
                failures.acquire(timeout=PATIENCE)
            succeeded.wait(0.2)  # any length passes; this one lets the failures be counted first
            succeeded.set()
        elif not succeeded.is_set():
            failures.release()
            broken(x)
        return bowl(x)

    result = emopt.minimize(solve, BOX, "pso", max_evals=40, workers=threads, max_failures=3)
    assert (result.nfev, result.message) == (40, "The budget is spent.") and result.nfail >= 3


def test_a_bug_reaches_the_caller_as_it_is(threads):
    bug = KeyError("mine")

    def solve(x):
        raise bug

    for workers in (1, threads, map):
        with pytest.raises(KeyError) as caught:
            emopt.minimize(solve, BOX, "pso", workers=workers)
        assert caught.value is bug and not hasattr(bug, "__notes__")


def test_a_serial_run_calls_the_users_own_object_on_this_thread(tmp_path):
    class Solver:
        def __init__(self):
            self.lock, self.threads = threading.Lock(), []

        def __call__(self, x):
            with self.lock:
                self.threads.append(threading.get_ident())
            return bowl(x)

    solver = Solver()
    emopt.minimize(solver, BOX, "pso", max_evals=10, journal=tmp_path / "run.db")
    assert solver.threads == [threading.get_ident()] * 10


def test_ctrl_c_keeps_solves_that_had_ended_unnoticed(tmp_path):
    calls, noticed = itertools.count(), threading.Event()

    def solve(x):
        if next(calls):
            noticed.wait(PATIENCE)
        return {"loss": bowl(x)}

    def thinking(outputs):
        if not noticed.is_set():
            noticed.set()
            executor.shutdown()
            raise KeyboardInterrupt
        return outputs["loss"]

    journal = tmp_path / "run.db"
    with ThreadPoolExecutor(3) as executor, pytest.raises(emopt.Interrupted):
        emopt.minimize(solve, BOX, "pso", objective=thinking, workers=executor, journal=journal)
    assert emopt.load(journal).nfev == next(calls) == 3


def test_a_target_lets_the_running_solves_finish(threads):
    fun = Counted(jittery())
    result = emopt.minimize(fun, BOX, "pso", rng=1, workers=threads, target=3)
    assert result.fun <= 3 and result.nfev == len(fun.designs) < 3000
    assert np.isfinite(result.history["duration"]).all()


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"workers": 0}, ValueError, "workers must be .* got 0"),
        ({"workers": 1.5}, ValueError, "workers must be .* got 1.5"),
        ({"workers": "4"}, TypeError, "workers must be .* got '4'"),
        ({"workers": True}, TypeError, "workers must be .* got True"),
        ({"workers": ThreadPoolExecutor}, TypeError, "workers must be .* got <class"),
        ({"workers": map, "asynchronous": True}, ValueError, "asynchronous needs"),
        ({"asynchronous": 1}, TypeError, "asynchronous must be True or False; got 1"),
        ({"timeout": 0}, ValueError, "timeout must be .* above 0; got 0"),
        ({"timeout": "1h"}, TypeError, "timeout must be .* got '1h'"),
        ({"retries": -1}, ValueError, "retries must be .* at least 0; got -1"),
        ({"max_failures": 0}, ValueError, "max_failures must be .* at least 1; got 0"),
        ({"catch": "OSError"}, TypeError, "catch must hold exception classes; got 'OSError'"),
        ({"catch": KeyboardInterrupt}, TypeError, "catch must hold exception classes"),
        ({"journal": 3}, TypeError, "journal must be a file's path; got 3"),
    ],
)
def test_bad_arguments_are_refused_before_any_solve(keywords, error, words):
    fun = Counted()
    with pytest.raises(error, match=words):
        emopt.minimize(fun, BOX, "pso", **keywords)
    assert not fun.designs


@pytest.mark.parametrize(("first", "nfev"), [(np.nan, 100), (None, 100), (1.0, 1), ("raise", 20)])
@pytest.mark.parametrize("path", ["fast", "objective", "journal", "resumed", "threads"])
def test_max_failures_is_one_rule_on_every_path(first, nfev, path, tmp_path):
    """After a solve that has worked, the failures are an outage, and are not counted."""
    calls = itertools.count()

    def solve(x):
        call = next(calls)
        if 0 < call < 25 or (call == 0 and first == "raise"):
            raise emopt.SolveError("no mesh")
        return float(x[0]) if call else first

    with ThreadPoolExecutor(1) as executor:
        paths = {"fast": {}, "objective": {"objective": "fun"}, "threads": {"workers": executor}}
        study = paths.get(path, {"journal": tmp_path / "run.db"}) | {"rng": 1}
        if path == "resumed":
            emopt.minimize(solve, [(0, 1)], "pso", max_evals=1, **study)
            nfev += first == "raise"  # each call gets its own tries
        assert emopt.minimize(solve, [(0, 1)], "pso", max_evals=100, **study).nfev == nfev
