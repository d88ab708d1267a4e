"""Objectives and aids for the tests of workers and journals. Light, since workers import it."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil

BOX = [(-5.0, 5.0)] * 3
PATIENCE = 60  # seconds; only a failing test waits this long


def methods():
    from emopt.methods._registry import METHODS

    return [name for name in METHODS if name != "auto"]  # its batches depend on the workers


def bowl(x):
    return (x**2 - np.cos(3 * x)).sum(axis=-1)


class Counted:
    """Keeps the designs that it has solved, and is interrupted in place of solve `stop`."""

    def __init__(self, fun=bowl, stop=None):
        self.fun, self.stop, self.designs = fun, stop, []

    def __call__(self, *x, **named):
        if len(self.designs) == self.stop:
            raise KeyboardInterrupt
        self.designs.append(tuple(x[0] if x else named.values()))
        return self.fun(*x, **named)


def jittery(fun=bowl):
    """On threads, its solves finish in any order."""

    def solve(*x, **named):
        time.sleep(random.random() / 1000)
        return fun(*x, **named)

    return solve


def same_run(one, other):
    return (
        np.array_equal(one.history.x, other.history.x)
        and np.array_equal(one.history.fun, other.history.fun, equal_nan=True)
        and np.array_equal(one.x, other.x)
        and (one.fun, one.nfev, one.nit) == (other.fun, other.nfev, other.nit)
    )


def note(log, *words):
    if sys.platform == "win32":  # where mode "a" lets two processes overwrite each other's lines
        import _winapi
        import msvcrt

        append_only, share_all, open_always = 4, 7, 4
        handle = _winapi.CreateFile(str(log), append_only, share_all, 0, open_always, 0, 0)
        log = msvcrt.open_osfhandle(handle, os.O_NOINHERIT)
    with open(log, "a") as file:
        file.write(" ".join(map(str, words)) + "\n")


def notes(log, event):
    """The number that follows each mention of an event."""
    lines = log.read_text().splitlines() if log.exists() else []
    return [int(line.split()[1]) for line in lines if line.split()[0] == event]


def first_time(path):
    """True for one caller, in whichever process."""
    with suppress(FileExistsError), open(path, "x"):
        return True
    return False


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def alive(pids):
    living = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                living.append(pid)
    return living


def start_child(log, **how):
    child = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(300)"], **how)
    note(log, "child", child.pid)
    return child


def ctrl_c_when(condition):
    """Ctrl-C for this process alone. Windows delivers it on a thread of its own."""

    def press():
        wait_until(condition)
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
    threading.Thread(target=press, daemon=True).start()


def hang(log):
    note(log, "hang", os.getpid())
    time.sleep(300)


@contextmanager
def licence(log, fun=bowl):
    def solve(x):
        note(log, "solve", os.getpid())
        return fun(x)

    note(log, "open", os.getpid())
    try:
        yield solve
    finally:
        note(log, "close", os.getpid())
