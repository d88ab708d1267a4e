"""Ends process trees, also when their owner has been killed.

Run as a script, this is the watcher: it reads "+PID" and "-PID" lines, and when its owner dies
it ends every process still listed. It is a process of its own because a worker that hangs in
compiled code can't watch anything. It imports nothing from emopt, so that it starts at once.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable

import psutil

GRACE = 2.0  # seconds for a solver to close its session before it is killed


def end_trees(pids: Iterable[int]) -> None:
    """End processes that lead their own sessions, with all their descendants."""
    sessions, leaders, descendants = set(pids), [], []
    for pid in sessions:
        with contextlib.suppress(psutil.Error):
            leader = psutil.Process(pid)
            descendants += leader.children(recursive=True)
            leader.terminate()
            leaders.append(leader)
    _wait_for(leaders)
    for process in _members_of(sessions):
        with contextlib.suppress(psutil.Error):
            descendants += [process, *process.children(recursive=True)]
    for process in leaders + descendants:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        for pid in sessions:  # for any that were forked meanwhile
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(pid, signal.SIGKILL)
    _wait_for(descendants)


def _members_of(sessions: set[int]) -> list[psutil.Process]:
    """A session still holds the children of a crashed leader, whatever their process group."""
    members = []
    if sys.platform != "win32" and sessions:
        for pid in set(psutil.pids()) - sessions - {0}:
            with contextlib.suppress(OSError, psutil.Error):
                if os.getsid(pid) in sessions:
                    members.append(psutil.Process(pid))
    return members


def _wait_for(processes: list[psutil.Process]) -> None:
    """Unlike psutil's wait, this leaves the exit status for whoever started the process."""
    deadline = time.monotonic() + GRACE
    for process in processes:
        with contextlib.suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.002)


class Reaper:
    """The owner's end of a watcher."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def watch(self, pid: int) -> None:
        self._send(f"+{pid}\n")

    def forget(self, pid: int) -> None:
        self._send(f"-{pid}\n")

    def close(self) -> None:
        """Call this once nothing is watched."""
        self._process.kill()
        self._process.communicate()

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(line.encode())


def _watch() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it shares its owner's console
    watched: set[int] = set()

    def listen() -> None:
        for line in sys.stdin:
            (watched.add if line[0] == "+" else watched.discard)(int(line[1:]))

    owner, listener = os.getppid(), threading.Thread(target=listen, daemon=True)
    listener.start()
    # A process forked from the owner keeps the input open after the owner's death.
    while listener.is_alive() and os.getppid() == owner:
        listener.join(0.5)
    end_trees(watched.copy())
    os._exit(0)  # the listener may still hold the input


if __name__ == "__main__":
    _watch()
