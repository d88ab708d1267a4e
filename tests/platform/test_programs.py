"""Programs are found, and end with their worker and with the run."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from evaluation.solvers import PATIENCE, alive, ctrl_c_when, notes, wait_until

import emopt
from emopt._external import programs
from emopt._run import processes
from emopt._support import platform

WINDOWS = sys.platform == "win32"
# A solver that starts a mesher, and says when both are there
SOLVER = """
import os, subprocess, sys, time
mesher = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(300)"])
with open(sys.argv[1], "w") as log:
    print(f"pid {os.getpid()}\\npid {mesher.pid}", file=log)
print("f = 1")
time.sleep(float(sys.argv[2]))
"""
RUN = """
import emopt, sys
command = emopt.Command([sys.executable, "-Sc", sys.argv[1], sys.argv[2], "@a@"], ["f"])
result = emopt.minimize(command, {"a": (200, 300)}, "pso", max_evals=1, workers=int(sys.argv[3]))
print(result.history[0]["status"])
"""


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "log"


def solver(log):
    return emopt.Command([sys.executable, "-Sc", SOLVER, log, "@a@"], ["f"])


@pytest.fixture
def start_run(log):
    runs = []

    def start(workers):
        words = [sys.executable, "-c", RUN, SOLVER, log, str(workers)]
        runs.append(psutil.Popen(words, stdout=subprocess.PIPE))
        wait_until(lambda: len(notes(log, "pid")) == 2)
        return runs[-1], runs[-1].children(recursive=True)

    yield start
    for run in runs:
        if run.poll() is None:
            run.kill()
        run.communicate()


def ours(family):
    """Workers and watchers."""
    return [member for member in family if "emopt._run" in " ".join(member.cmdline())]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_solver_ends_when_the_run_is_killed(workers, start_run, log):
    run, family = start_run(workers)
    run.kill()
    wait_until(lambda: not alive(notes(log, "pid") + [member.pid for member in family]))


def test_a_solver_ends_when_its_worker_is_killed(start_run, log):
    run, family = start_run(2)
    (worker,) = (member for member in ours(family) if "serve(" in " ".join(member.cmdline()))
    worker.kill()
    assert run.communicate(timeout=PATIENCE)[0].strip() == b"crash"
    assert not alive(notes(log, "pid"))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_solver_ends_when_the_console_is_closed(workers, start_run, log):
    """On Windows that ends all who share the console, and none can tidy up after another."""
    run, family = start_run(workers)
    if WINDOWS:
        doomed = [run, *ours(family)]
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for member in reversed(doomed):
                act(member)
    else:
        run.send_signal(signal.SIGHUP)
    wait_until(lambda: not alive(notes(log, "pid")))


def test_ctrl_c_does_not_wait_for_the_solver(log):
    before = set(psutil.Process().children(recursive=True))
    ctrl_c_when(lambda: len(notes(log, "pid")) == 2)
    with pytest.raises(emopt.Interrupted):
        emopt.minimize(solver(log), {"a": (200, 300)}, "pso")
    assert not alive(notes(log, "pid")) and set(psutil.Process().children(recursive=True)) <= before
    assert (next(Path("emopt-solves").iterdir()) / "emopt.log").read_text().count("ended") == 0


def test_what_a_finished_program_leaves_running_is_left_alone(log):
    assert solver(log)(a=0) == {"f": 1}
    service = psutil.Process(notes(log, "pid")[1])
    with pytest.raises(psutil.TimeoutExpired):
        service.wait(0.2)
    service.kill()


def test_a_shutdown_that_reaches_the_program_first_blames_no_design(monkeypatch):
    def shut_down(seconds):
        assert seconds == processes.OUTLIVE_SECONDS
        raise SystemExit

    end = "os._exit(0x40010004)" if WINDOWS else "os.kill(os.getpid(), 15)"
    command = emopt.Command([sys.executable, "-Sc", f"import os; {end}", "@a@"], ["f"])
    monkeypatch.setattr(programs, "time", SimpleNamespace(sleep=shut_down))
    with pytest.raises(SystemExit):
        emopt.minimize(command, {"a": (0, 1)}, "pso", journal="run.db")
    assert emopt.load("run.db").nfev == 0


@pytest.mark.parametrize("name", ["solver", "bin/solver", "solver-4.2"])
@pytest.mark.parametrize("suffix", [".exe", ".bat"])
def test_a_program_is_found_without_its_suffix(name, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "WINDOWS", True)
    Path("bin").mkdir()
    for file in (name + suffix, name, name + ".py"):
        Path(file).touch()
    assert programs.locate(name, tmp_path / "solve", tmp_path) == str(tmp_path / (name + suffix))


def test_the_first_folder_on_the_path_wins(tmp_path, monkeypatch):
    monkeypatch.setattr(platform, "WINDOWS", True)
    for file in map(Path, ["new/solver.bat", "old/solver.exe"]):
        file.parent.mkdir()
        file.touch()
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "new"), str(tmp_path / "old")]))
    assert programs.locate("solver", tmp_path, tmp_path) == str(tmp_path / "new" / "solver.bat")


@pytest.mark.skipif(not WINDOWS, reason="needs Windows programs")
def test_a_program_and_a_batch_file_in_base_run():
    shutil.copy(os.environ["COMSPEC"], "mesher.exe")
    Path("solver.bat").write_text("@echo f = %1\n")
    command = emopt.Command([["mesher", "/c", "exit"], ["solver", "@a@"]], ["f"])
    assert command(a=0.5) == {"f": 0.5}


def test_a_script_as_the_program_gets_advice():
    Path("solver.py").write_text("print('f = 1')\n")
    Path("solver.py").chmod(0o755)
    with pytest.raises(FileNotFoundError, match=r"solver\.py .* put its interpreter first"):
        emopt.minimize(emopt.Command(["solver.py", "@a@"], ["f"]), {"a": (0, 1)}, "pso")
