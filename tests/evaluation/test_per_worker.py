import os
from contextlib import contextmanager, nullcontext
from functools import partial

import pytest
from evaluation.solvers import (
    BOX,
    PATIENCE,
    Counted,
    bowl,
    first_time,
    hang,
    licence,
    note,
    notes,
    same_run,
    wait_until,
)

import emopt
from emopt._run import pool, processes


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "PAUSE", 0)
    monkeypatch.setattr(processes, "PAUSE", 0)
    return tmp_path / "log"


def events(log):
    return [line.split()[0] for line in log.read_text().splitlines()]


@pytest.mark.parametrize("keywords", [{}, {"timeout": PATIENCE}], ids=["serial", "process"])
def test_it_is_renewed_every_n_solves_and_not_after_the_last(log, keywords):
    fun = emopt.PerWorker(partial(licence, log), renew_every=3)
    result = emopt.minimize(fun, BOX, "pso", max_evals=9, rng=1, **keywords)
    assert events(log) == ["open", "solve", "solve", "solve", "close"] * 3
    assert same_run(result, emopt.minimize(bowl, BOX, "pso", max_evals=9, rng=1))


def test_each_worker_opens_it_once(log):
    def solve(x):
        wait_until(lambda: len(notes(log, "open")) == 2)
        return bowl(x)

    emopt.minimize(
        emopt.PerWorker(lambda: licence(log, solve)), BOX, max_evals=6, workers=2, method="pso"
    )
    opened = notes(log, "open")
    assert len(set(opened)) == 2 and sorted(notes(log, "close")) == sorted(opened)


@pytest.mark.parametrize(
    ("fun", "error", "keywords"),
    [
        (lambda x: 1 / 0, ZeroDivisionError, {}),
        (lambda x: 1 / 0, ZeroDivisionError, {"timeout": PATIENCE}),
        (Counted(stop=0), emopt.Interrupted, {}),
    ],
)
def test_it_is_closed_when_the_run_is_cut_short(log, fun, error, keywords):
    with pytest.raises(error):
        emopt.minimize(emopt.PerWorker(partial(licence, log, fun)), BOX, "pso", **keywords)
    assert events(log) == ["open", "solve", "close"]


def test_it_is_closed_after_a_timeout(log):
    fun = emopt.PerWorker(lambda: licence(log, lambda x: hang(log)))
    assert emopt.minimize(fun, BOX, "pso", max_evals=1, timeout=1).nfail == 1
    assert events(log) == ["open", "solve", "hang", "close"]


def test_a_failed_start_is_tried_in_a_fresh_process_and_blames_no_design(log):
    def factory():
        note(log, "try", os.getpid())
        if len(notes(log, "try")) == 1:
            raise EOFError("no answer from the licence server")
        return os._exit(1) if len(notes(log, "try")) == 2 else licence(log)

    result = emopt.minimize(emopt.PerWorker(factory), BOX, "pso", max_evals=5, timeout=PATIENCE)
    assert (result.nfev, result.nfail, len(set(notes(log, "try")))) == (5, 0, 3)


@pytest.mark.parametrize("keywords", [{}, {"timeout": PATIENCE}], ids=["serial", "process"])
def test_a_solver_that_never_starts_ends_the_run_with_its_cause(log, keywords, tmp_path):
    def factory():
        note(log, "try", os.getpid())
        raise OSError("no licence")

    journal = tmp_path / "run.db"
    with pytest.raises(RuntimeError, match="failed to start 4 times in a row: OSError: no licence"):
        emopt.minimize(emopt.PerWorker(factory), BOX, "pso", journal=journal, **keywords)
    assert len(notes(log, "try")) == 4 and emopt.load(journal).nfev == 0


def test_with_too_few_licences_the_run_goes_on_with_fewer_workers(log, tmp_path):
    def factory():
        if not first_time(tmp_path / "the only licence"):
            raise OSError("all licences are in use")
        return nullcontext(bowl)

    with pytest.warns(UserWarning, match="in use. Going on with workers=1") as warned:
        result = emopt.minimize(
            emopt.PerWorker(factory),
            BOX,
            "pso",
            max_evals=10**7,
            max_time=PATIENCE,
            workers=2,
            callback=lambda _: len(warned) > 0,
        )
    assert result.nfev > 0 and result.nfail == 0


def test_a_start_is_not_timed_as_a_solve_but_has_its_own_limit(log, monkeypatch):
    def factory():
        return hang(log)

    monkeypatch.setattr(processes, "START_SECONDS", 0.2)
    with pytest.raises(RuntimeError, match=r"failed to start 4 times in a row: timeout after 0\.2"):
        emopt.minimize(emopt.PerWorker(factory), BOX, "pso", timeout=0.01, max_failures=1)


def test_a_wrong_factory_is_explained(log):
    with pytest.raises(TypeError, match="not yet called"):
        emopt.PerWorker(licence(log))
    with pytest.raises(ValueError, match="renew_every must be an integer of at least 1; got 0"):
        emopt.PerWorker(licence, renew_every=0)
    with pytest.raises(RuntimeError, match="must return a context manager"):
        emopt.minimize(emopt.PerWorker(lambda: bowl), BOX, "pso")
    with pytest.raises(RuntimeError, match="must yield a function; got None"):
        emopt.minimize(emopt.PerWorker(contextmanager(lambda: (yield))), BOX, "pso")


def test_a_solver_that_fails_to_close_does_not_cost_the_result():
    @contextmanager
    def solver():
        yield bowl
        raise OSError("the licence server is gone")

    with pytest.warns(UserWarning, match="failed to close.*licence server"):
        assert emopt.minimize(emopt.PerWorker(solver), BOX, "pso", max_evals=5).nfev == 5
