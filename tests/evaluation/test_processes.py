import importlib.util
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from evaluation.solvers import (
    BOX,
    PATIENCE,
    alive,
    bowl,
    first_time,
    hang,
    note,
    notes,
    same_run,
    start_child,
    wait_until,
)

import emopt
from emopt._run import processes
from emopt._run.processes import _THREAD_SETTINGS, available_cores

WINDOWS = sys.platform == "win32"


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_closure_on_workers_gives_the_serial_run():
    shift = 0.5
    fun = lambda x: bowl(x - shift)  # noqa: E731
    parallel = emopt.minimize(fun, BOX, "mica", max_evals=150, rng=1, workers=2)
    assert same_run(parallel, emopt.minimize(fun, BOX, "mica", max_evals=150, rng=1))


def test_a_file_loaded_by_its_path_reaches_the_workers(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text("SCALE = 2\ndef solve(x):\n    return SCALE * x[0]\n")
    spec = importlib.util.spec_from_file_location("a_stray_model", tmp_path / "model.py")
    model = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, model)
    spec.loader.exec_module(model)
    result = emopt.minimize(model.solve, BOX, "pso", max_evals=1, workers=2)
    assert result.fun == 2 * result.x[0]


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "import emopt, multiprocessing\n"
        "multiprocessing.set_start_method('spawn')\n"
        "class NoMesh(Exception): pass\n"
        "def solve(gap):\n"
        "    if gap > 0.5: raise NoMesh\n"
        "    return gap\n"
        "r = emopt.minimize(solve, {'gap': (0, 1)}, 'pso', max_evals=20, rng=1, workers=2,\n"
        "                   catch=NoMesh)\n"
        "print(r.nfev, 0 < r.nfail < 20)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout.split(), done.stderr) == ([b"20", b"True"], b"")


def test_workers_share_the_cores_unless_the_user_has_chosen(monkeypatch):
    for name in _THREAD_SETTINGS:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "7")

    def solve(x):
        from threadpoolctl import threadpool_info

        threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
        return {"blas": threads, **{k: int(os.environ[k]) for k in _THREAD_SETTINGS}}

    workers = max(2, available_cores())
    result = emopt.minimize(solve, BOX, "pso", objective="blas", max_evals=1, workers=workers)
    shares = dict.fromkeys(["blas", *_THREAD_SETTINGS], 1)
    assert result.outputs == shares | {"MKL_NUM_THREADS": 7}


def test_a_hung_solve_is_killed_with_its_children_and_the_run_goes_on(tmp_path):
    log = tmp_path / "log"

    def solve(x):
        if first_time(tmp_path / "hung"):
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            start_child(log)
            start_child(log, start_new_session=True)
            hang(log)
        return len(alive(notes(log, "child") + notes(log, "hang")))

    result = emopt.minimize(solve, BOX, "pso", max_evals=3, timeout=2)
    assert result.history["status"].tolist() == ["timeout", "ok", "ok"]
    assert result.history[0]["cause"] == "timeout after 2 s"
    assert len(notes(log, "child")) == 2 and result.history["fun"][1] == 0


def test_a_segfault_fails_its_design_alone_and_leaves_no_child(tmp_path):
    log = tmp_path / "log"

    def solve(x):
        if first_time(tmp_path / "slow"):
            wait_until(lambda: notes(log, "child") and not alive(notes(log, "child")))
        elif first_time(tmp_path / "crashed"):
            start_child(log, process_group=None if WINDOWS else 0)  # as mpiexec starts its ranks
            signal.raise_signal(signal.SIGSEGV)
        return bowl(x)

    result = emopt.minimize(solve, BOX, "pso", max_evals=10, workers=2)
    (crash,) = (row for row in result.history if row["status"] != "ok")
    assert (crash["status"], result.nfev) == ("crash", 10)
    assert ("exit code 3" if WINDOWS else "(signal 11)") in crash["cause"]


def test_a_crash_is_retried_in_a_fresh_worker(tmp_path):
    def solve(x):
        return os._exit(3) if first_time(tmp_path / "crashed") else bowl(x)

    result = emopt.minimize(solve, BOX, "pso", max_evals=40, rng=1, timeout=PATIENCE, retries=1)
    assert same_run(result, emopt.minimize(bowl, BOX, "pso", max_evals=40, rng=1))


def test_a_killed_solve_fails_only_if_the_run_outlives_it(tmp_path, monkeypatch):
    log, journal = tmp_path / "log", tmp_path / "run.db"

    def solve(x):
        if x[0] == 0:
            note(log, "killed", os.getpid())
            psutil.Process().kill()
        wait_until(lambda: notes(log, "killed") and not alive(notes(log, "killed")))
        return {"loss": 1}

    def shut_down(outputs):
        raise SystemExit

    study = {"x0": [[0, 0, 0], [1, 1, 1]], "max_evals": 2, "workers": 2, "journal": journal}
    monkeypatch.setattr(processes, "OUTLIVE_SECONDS", PATIENCE)
    with pytest.raises(SystemExit):
        emopt.minimize(solve, BOX, "pso", objective=shut_down, **study)
    assert emopt.load(journal).history["status"].tolist() == ["ok"]
    monkeypatch.setattr(processes, "OUTLIVE_SECONDS", 0.1)
    result = emopt.minimize(solve, BOX, "pso", objective="loss", **study)
    assert result.history["status"].tolist() == ["crash", "ok"]
    assert ("exit code 15" if WINDOWS else "(signal 9)") in result.history[0]["cause"]


def test_a_function_that_always_crashes_stops_the_run():
    result = emopt.minimize(lambda x: os._exit(3), BOX, "pso", timeout=PATIENCE, max_failures=2)
    assert result.nfev == 2 and "exit code 3" in result.message


def test_a_bug_keeps_its_class_and_shows_where_it_was_raised():
    class MeshError(Exception):
        def __init__(self, element, reason):
            super().__init__(f"element {element}: {reason}")
            self.element, self.handle = element, threading.Lock()

    def make_mesh(x):
        raise MeshError(7, "inverted")

    with pytest.raises(MeshError, match="element 7: inverted") as caught:
        emopt.minimize(make_mesh, BOX, "pso", timeout=PATIENCE)
    assert caught.value.element == 7 and "make_mesh" in caught.value.__notes__[0]


def test_an_output_that_cannot_be_pickled_becomes_text():
    def solve(x):
        return {"loss": 1, "handle": threading.Lock(), "field": bytes(10**6)}

    result = emopt.minimize(solve, BOX, "pso", objective="loss", max_evals=1, workers=2)
    assert "lock" in result.outputs["handle"] and len(result.outputs["field"]) == 10**6


@pytest.mark.parametrize("keywords", [{"workers": 2}, {"timeout": 5}])
def test_a_function_that_cannot_be_pickled_is_refused(keywords, tmp_path):
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"can't be pickled.*PerWorker"):
        emopt.minimize(lambda x: lock.locked(), BOX, journal=tmp_path / "run.db", **keywords)
    assert not list(tmp_path.iterdir())


_HANGING_RUN = """
import ctypes, emopt, os, sys
from evaluation.solvers import *

log = sys.argv[1]
ctrl_c_when(lambda: os.path.exists(log + ".ctrl-c"))

def solve(x):
    if first_time(log + ".solved"):
        return 1.5
    start_child(log)
    if first_time(log + ".python"):
        hang(log)
    note(log, "stuck", os.getpid())
    note(log, "hang", os.getpid())
    sleep = ctypes.PyDLL("kernel32").Sleep if os.name == "nt" else ctypes.PyDLL(None).sleep
    while True:
        sleep(300_000)  # holds the GIL

try:
    emopt.minimize(emopt.PerWorker(lambda: licence(log, solve)), BOX, "pso", workers=2)
except emopt.Interrupted as interrupted:
    print(interrupted.result.fun)
"""


@pytest.mark.parametrize(("killed", "printed"), [(True, b""), (False, b"1.5")])
def test_workers_and_their_children_end_with_the_run(killed, printed, tmp_path):
    log = tmp_path / "log"
    command = [sys.executable, "-c", _HANGING_RUN, log]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE) as run:
        try:
            wait_until(lambda: len(notes(log, "hang")) == 2)
            family = [child.pid for child in psutil.Process(run.pid).children(recursive=True)]
            run.kill() if killed else Path(f"{log}.ctrl-c").touch()
            assert run.communicate(timeout=PATIENCE)[0].strip() == printed
        finally:
            run.kill()
    assert set(notes(log, "hang") + notes(log, "child")) < set(family)
    wait_until(lambda: not alive(family))
    unasked = notes(log, "stuck") if WINDOWS else []  # no signal cuts a call short there
    assert sorted(notes(log, "close") + unasked) == sorted(notes(log, "open"))


def test_a_worker_that_dies_while_idle_costs_no_solve(tmp_path):
    log = tmp_path / "log"

    def solve(x):
        note(log, "solve", os.getpid())
        return bowl(x)

    def kill_the_worker(result):
        if result.nfev == 20:
            psutil.Process(notes(log, "solve")[0]).kill()
            wait_until(lambda: not alive(notes(log, "solve")))

    result = emopt.minimize(
        solve, BOX, "pso", max_evals=30, timeout=PATIENCE, callback=kill_the_worker
    )
    assert (result.nfev, result.nfail, len(set(notes(log, "solve")))) == (30, 0, 2)
