import multiprocessing
import os
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import psutil
import pytest
import wine
from evaluation.solvers import (
    BOX,
    PATIENCE,
    Counted,
    alive,
    bowl,
    first_time,
    hang,
    licence,
    notes,
    same_run,
    wait_until,
)

import emopt

SPAWN = multiprocessing.get_context("spawn")
STUDY = {"bounds": BOX, "method": "pso", "max_evals": 30, "rng": 1}


@pytest.fixture(scope="module")
def executor():
    with ProcessPoolExecutor(2, SPAWN) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    if wine.RUNNING:
        pytest.skip("Dask waits for ever under Wine, for the coarse ticks of Windows' clock")
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={
                "allowed_failures": 1,
                "dashboard_address": "127.0.0.1:0",
                "dashboard": False,
            },
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(params=["executor", "map", "client"])
def workers(request):
    if request.param == "map":
        return request.getfixturevalue("executor").map
    return request.getfixturevalue(request.param)


def test_a_lambda_gives_the_serial_run(workers):
    result = emopt.minimize(lambda x: bowl(x), workers=workers, **STUDY)
    assert same_run(result, emopt.minimize(bowl, **STUDY))


def test_a_bug_of_a_local_class_reaches_the_caller(workers):
    class MeshError(Exception):
        def __init__(self, element, reason):
            super().__init__(f"element {element}: {reason}")

    def solve(x):
        raise MeshError(7, "inverted")

    with pytest.raises(MeshError, match="element 7: inverted"):
        emopt.minimize(solve, workers=workers, **STUDY)


def test_solvers_are_closed_though_the_workers_live_on(workers, tmp_path):
    log = tmp_path / "log"
    emopt.minimize(emopt.PerWorker(partial(licence, log)), workers=workers, **STUDY)
    opened = notes(log, "open")
    assert sorted(notes(log, "close")) == sorted(set(opened)) == sorted(alive(opened))


@pytest.mark.parametrize("workers", ["executor", "client"], indirect=True)
def test_with_a_timeout_hangs_and_crashes_are_failed_solves(workers, tmp_path):
    def solve(x):
        if first_time(tmp_path / "hung"):
            hang(tmp_path / "log")
        return os._exit(1) if first_time(tmp_path / "crashed") else os.getpid()

    result = emopt.minimize(solve, workers=workers, timeout=2, **STUDY)
    assert sorted(result.history["status"]) == ["crash", *["ok"] * 28, "timeout"]
    pids = {int(pid) for pid in result.history.fun if pid == pid}
    assert not alive([*pids, *notes(tmp_path / "log", "hang")])


def test_a_broken_executor_says_what_to_do_and_the_journal_is_safe(tmp_path):
    def solve(x):
        return 1 if first_time(tmp_path / "solved") else os._exit(1)

    with ProcessPoolExecutor(1, SPAWN) as executor, pytest.raises(BrokenExecutor, match="timeout"):
        emopt.minimize(solve, workers=executor, journal=tmp_path / "run.db", **STUDY)
    assert emopt.load(tmp_path / "run.db").nfev == 1


def test_threads_share_the_users_own_object():
    fun = Counted()
    fun.lock = threading.Lock()
    with ThreadPoolExecutor(3) as threads:
        assert emopt.minimize(fun, workers=threads, **STUDY).nfev == len(fun.designs) == 30


def test_a_solver_is_not_closed_under_a_running_solve(tmp_path):
    log, run_ended = tmp_path / "log", threading.Event()

    def solve(x):
        if first_time(tmp_path / "slow"):
            return run_ended.wait(PATIENCE)
        raise KeyError("a bug")

    with ThreadPoolExecutor(2) as threads:
        with pytest.raises(KeyError):
            emopt.minimize(emopt.PerWorker(partial(licence, log, solve)), workers=threads, **STUDY)
        closed_early = len(notes(log, "close"))
        run_ended.set()
    assert (closed_early, len(notes(log, "close"))) == (1, 2)


def test_a_solve_in_a_child_process_is_killed_when_the_run_ends(tmp_path):
    log = tmp_path / "log"

    def solve(x):
        if first_time(tmp_path / "slow"):
            hang(log)
        wait_until(lambda: notes(log, "hang"))
        raise KeyError("a bug")

    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyError):
        emopt.minimize(solve, workers=threads, timeout=10 * PATIENCE, **STUDY)
    assert not alive(notes(log, "hang"))


def test_a_bug_in_an_eager_map_does_not_cost_the_rest_of_its_batch(tmp_path):
    def solve(x):
        return 1 / 0 if first_time(tmp_path / "bug") else bowl(x)

    with pytest.raises(ZeroDivisionError):
        emopt.minimize(
            solve, workers=lambda f, xs: list(map(f, xs)), journal=tmp_path / "run.db", **STUDY
        )
    assert emopt.load(tmp_path / "run.db").nfev == 19


@pytest.mark.parametrize("mapper", [lambda f, xs: None, lambda f, xs: [], lambda f, xs: xs])
def test_a_callable_that_is_no_map_is_explained(mapper):
    with pytest.raises(TypeError, match=r"workers\(function, items\) must give"):
        emopt.minimize(bowl, workers=mapper, **STUDY)


def test_dask_moves_on_the_design_of_a_killed_worker(client, tmp_path):
    log = tmp_path / "log"

    def solve(x):
        if (tmp_path / "second generation").exists() and first_time(tmp_path / "hung"):
            hang(log)
        return bowl(x)

    def kill():
        wait_until(lambda: notes(log, "hang"))
        psutil.Process(notes(log, "hang")[0]).kill()

    killer = threading.Thread(target=kill)
    killer.start()
    result = emopt.minimize(
        solve, workers=client, callback=lambda _: (tmp_path / "second generation").touch(), **STUDY
    )
    killer.join()
    assert not alive(notes(log, "hang")) and same_run(result, emopt.minimize(bowl, **STUDY))


def test_a_design_that_kills_every_dask_worker_fails(client):
    client.wait_for_workers(2, PATIENCE)
    result = emopt.minimize(
        lambda x: bowl(x) if x.any() else os._exit(1),
        workers=client,
        asynchronous=True,
        x0=[0, 0, 0],
        **STUDY | {"max_evals": 1},
    )
    assert result.history["status"].tolist() == ["crash"]
