"""Ends process trees, also when their owner has been killed.

The watcher reads "+PID" and "-PID" lines, and when its owner dies it ends every process still
listed. It is a process of its own because a worker that hangs in compiled code can't watch
anything. It imports only `platform` from emopt, so that it starts at once.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from typing import Any

import psutil

from emopt._support import platform
from emopt._support.platform import Group

GRACE = 2.0  # seconds for a solver to close its session before it is killed
_WATCH = f"from {__name__} import _watch; _watch()"
# Keeps one line, and starts the watcher only if its input ends. That costs a millisecond.
_LIE_IN_WAIT = 'trap "" HUP INT QUIT TERM; read -r line || exit; read -r _; echo "$line" | "$@"'


def end_trees(groups: Iterable[Group]) -> None:
    """End the groups' leaders, with all their descendants."""
    groups, leaders, others = list(groups), [], []
    for group in groups:
        with suppress(psutil.Error):
            leader = psutil.Process(group.leader)
            others += leader.children(recursive=True)
            group.ask_leader_to_end()
            leaders.append(leader)
    _wait_for(leaders)
    for pid in (pid for group in groups for pid in group.members()):
        with suppress(psutil.Error):
            member = psutil.Process(pid)
            others += [member, *member.children(recursive=True)]
    for process in leaders + others:
        with suppress(psutil.Error):
            process.kill()
    for group in groups:  # for any that were started meanwhile
        group.kill()
    _wait_for(others)


def _wait_for(processes: list[psutil.Process]) -> None:
    """Unlike psutil's wait, this leaves the exit status for whoever started the process."""
    deadline = time.monotonic() + GRACE
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.002)


def run_program(words: Sequence[str], **keywords: Any) -> int:
    """Returns its exit code. It ends with its descendants if this process is interrupted or dies.

    What it leaves running when it ends by itself, such as a licence service, is left alone.
    """
    with closing(Reaper(for_one_program=True)) as reaper:
        process = subprocess.Popen(words, **keywords, **platform.AS_LEADER)
        group = Group(process.pid, new=True)
        try:
            reaper.watch(group)
            platform.wait_for_exit(process)
            return process.returncode
        except BaseException:
            end_trees([group])
            process.wait()
            raise
        finally:
            group.close(spare=True)


class Reaper:
    """The owner's end of a watcher."""

    def __init__(self, for_one_program: bool = False) -> None:
        streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
        self._process = None  # Windows itself ends a program's group
        if not for_one_program:
            self._process = platform.start_python(_WATCH, os.environ, bufsize=0, **streams)
        elif platform.SHELL:
            command = [platform.SHELL, "-c", _LIE_IN_WAIT, "sh", *platform.python_command(_WATCH)]
            self._process = subprocess.Popen(command, bufsize=0, **streams)

    def watch(self, group: Group) -> None:
        self._send(f"+{group.leader}\n")

    def forget(self, group: Group) -> None:
        self._send(f"-{group.leader}\n")

    def close(self) -> None:
        """Call this once all that was watched has ended."""
        if self._process:
            self._process.kill()
            self._process.communicate()

    def _send(self, line: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.write(line.encode())


def _watch() -> None:
    watched: dict[int, Group] = {}

    def listen() -> None:
        for line in sys.stdin.buffer:
            pid = abs(int(line))
            if line.startswith(b"+"):
                watched[pid] = Group(pid)
            elif pid in watched:
                watched.pop(pid).close()

    owner, listener = os.getppid(), threading.Thread(target=listen, daemon=True)
    listener.start()
    # A process forked from the owner keeps the input open after the owner's death.
    while listener.is_alive() and os.getppid() == owner:
        listener.join(0.5)
    end_trees(watched.copy().values())
    os._exit(0)  # the listener may still hold the input
