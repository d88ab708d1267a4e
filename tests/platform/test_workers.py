import ctypes
import multiprocessing
import os
import subprocess
import sys
from contextlib import ExitStack
from multiprocessing import connection

import pytest
from evaluation.solvers import BOX, PATIENCE, note, notes, wait_until
from scipy import LowLevelCallable

import emopt
from emopt._support import platform

DOUBLES = ctypes.POINTER(ctypes.c_double)


def compiled(integer):
    kind = ctypes.CFUNCTYPE(ctypes.c_double, integer, DOUBLES, ctypes.c_void_p)
    return kind(lambda n, x, data: n + (ctypes.cast(data, DOUBLES)[0] if data else 0))


def test_a_ctypes_function_is_taken_where_int_is_long(monkeypatch):
    fun, data = compiled(ctypes.c_long), ctypes.c_double(0.5)
    monkeypatch.setattr(ctypes, "c_int", ctypes.c_long)  # as it is on Windows
    with_data = LowLevelCallable(fun, ctypes.cast(ctypes.byref(data), ctypes.c_void_p))
    assert emopt.minimize(fun, BOX, "pso", max_evals=2).fun == 3
    assert emopt.minimize(with_data, BOX, "pso", max_evals=2).fun == 3.5


def test_a_wider_integer_is_still_refused():
    with pytest.raises(TypeError, match="a compiled fun must be"):
        emopt.minimize(compiled(ctypes.c_int64), BOX, "pso")


@pytest.mark.parametrize("ready", [0, 59, 60, 129])
def test_any_of_130_pipes_ends_a_wait(ready, monkeypatch):
    monkeypatch.setattr(platform, "MOST_PIPES", min(platform.MOST_PIPES, 60))
    with ExitStack() as stack:
        pairs = [list(map(stack.enter_context, multiprocessing.Pipe())) for _ in range(130)]
        pipes = [ours for ours, _ in pairs]
        platform.wait_for_pipes(pipes, 0.01)
        pairs[ready][1].send("solved")
        monkeypatch.setattr(platform.time, "sleep", lambda _: pytest.fail("it went on waiting"))
        platform.wait_for_pipes(pipes, PATIENCE)
        assert pipes[ready].recv() == "solved"


def test_a_run_has_more_workers_than_one_wait_allows(tmp_path, monkeypatch):
    log, wait = tmp_path / "log", connection.wait

    def limited(pipes, timeout=None):
        assert len(pipes) <= 2
        return wait(pipes, timeout)

    def solve(x):
        note(log, "solve", os.getpid())
        wait_until(lambda: len(notes(log, "solve")) >= 3)
        return 1

    monkeypatch.setattr(platform, "MOST_PIPES", 2)
    monkeypatch.setattr(connection, "wait", limited)
    result = emopt.minimize(solve, BOX, "pso", max_evals=9, workers=3)
    assert (result.nfev, result.nfail, len(set(notes(log, "solve")))) == (9, 0, 3)


def test_workers_have_the_flags_and_the_environment_of_the_interpreter():
    script = """
import emopt, locale, os, sys
def state():
    flags = sys.flags.utf8_mode, sys.warnoptions, locale.getpreferredencoding().lower()
    return *flags, sys.prefix, sys.executable, os.getenv("__PYVENV_LAUNCHER__")
solve = lambda x: {"f": 1, "state": state()}
result = emopt.minimize(solve, [(0, 1)], "pso", objective="f", max_evals=1, workers=2)
assert tuple(result.outputs["state"]) == state(), result.outputs
"""
    subprocess.run([sys.executable, "-X", "utf8", "-W", "ignore:any", "-c", script], check=True)


def test_a_crash_on_windows_is_named_in_hexadecimal():
    assert platform.exit_code(3221225477) == "exit code 0xC0000005"
    assert platform.exit_code(255) == "exit code 255"
