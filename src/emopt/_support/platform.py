"""What differs between Windows and POSIX systems. docs/platforms.md says what has been run where.

The reaper imports this module and must start at once, so it imports nothing heavy.
"""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing import connection
from typing import Any

import psutil

WINDOWS = sys.platform == "win32"
MOST_PIPES = 60 if WINDOWS else sys.maxsize  # in one wait. Windows allows 63 handles.
_PROGRAM_SUFFIXES = (".com", ".exe", ".bat", ".cmd")

# Exit codes of a process that was ended from outside: SIGKILL, SIGTERM, and SIGTERM once handled.
# Then those of Windows: a shutdown, Ctrl-C or a closed console, and a start during a shutdown.
KILLED = (-9, -15, 128 + 15, 0x40010004, 0xC000013A, 0xC000026B)


def may_have_been_killed(code: int | None) -> bool:
    """On Windows the killer chooses the exit code, so any may come from one."""
    return WINDOWS or code in KILLED


def exit_code(code: int | None) -> str:
    """Windows documents its crashes in hexadecimal, such as 0xC0000005 for an access violation."""
    return f"exit code 0x{code:08X}" if code and code > 0xFFFF else f"exit code {code}"


def find_program(path: str) -> str | None:
    """On Windows, the suffix of a program may be left out."""
    if not WINDOWS:
        return shutil.which(path)
    names = [path + suffix for suffix in _PROGRAM_SUFFIXES]
    return next(
        filter(os.path.isfile, [*names, path] if os.path.splitext(path)[1] else names), None
    )


def python_command(code: str) -> list[str]:
    """Runs `code` in an interpreter that has this one's flags and module search path."""
    flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    code = f"import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; {code}"
    return [sys.executable, *flags, "-c", code, *map(str, sys.path)]


def start_python(
    code: str, environment: Mapping[str, str], handles: Sequence[int] = (), **keywords: Any
) -> subprocess.Popen[bytes]:
    """Start an interpreter that inherits `handles`, and that Ctrl-C doesn't reach."""
    command = python_command(code)
    if sys.platform == "win32":
        if sys.prefix != sys.base_prefix:
            # A virtual environment's python.exe starts the real one as a child, which could be
            # running before its parent is in a Group. So start the real one.
            command[0] = getattr(sys, "_base_executable", sys.executable)
            environment = {**environment, "__PYVENV_LAUNCHER__": sys.executable}
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        keywords["startupinfo"] = subprocess.STARTUPINFO(
            lpAttributeList={"handle_list": [*handles]}
        )
        keywords["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        keywords |= {"pass_fds": handles, "start_new_session": True}
    return subprocess.Popen(command, env=environment, **keywords)


def inherited_pipe(handle: int) -> Any:
    """The connection behind a handle from `start_python`. Programs don't inherit it in turn."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        return connection.PipeConnection(handle)
    os.set_inheritable(handle, False)
    return connection.Connection(handle)


def wait_for_pipes(pipes: Sequence[Any], seconds: float) -> None:
    """Until any of them can be read. Too many for one wait take short turns."""
    turns = [pipes[k : k + MOST_PIPES] for k in range(0, len(pipes), MOST_PIPES)]
    if len(turns) == 1:
        connection.wait(pipes, seconds)
        return
    deadline = time.monotonic() + seconds
    while not any(connection.wait(turn, 0) for turn in turns) and time.monotonic() < deadline:
        time.sleep(0.01)


def wait_for_exit(process: subprocess.Popen[bytes], seconds: float | None = None) -> None:
    """On Windows, Popen.wait ignores Ctrl-C. With a timeout, Ctrl-C can even make it endless."""
    if not WINDOWS:
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
        return
    started = time.monotonic()
    while process.poll() is None and (seconds is None or time.monotonic() < started + seconds):
        time.sleep(0.01)


def stdout_is_closed(error: BaseException) -> bool:
    """Whether an error came from printing into a pipe that has lost its reader."""
    if sys.platform == "win32" and getattr(error, "errno", None) == errno.EINVAL:
        try:  # many other errors have that number, so try the pipe
            _winapi.WriteFile(_winapi.GetStdHandle(_winapi.STD_OUTPUT_HANDLE), b"")
        except OSError as second:
            error = second
    return isinstance(error, BrokenPipeError)


if sys.platform == "win32":
    import _winapi
    import ctypes
    from ctypes import c_size_t, c_uint32, c_uint64
    from ctypes import c_void_p as Handle

    # For a program that is to lead a Group: it must start nothing before it is in it.
    AS_LEADER: dict[str, Any] = {"creationflags": 0x4}  # CREATE_SUSPENDED
    SHELL: str | None = None

    _kernel = ctypes.WinDLL("kernel32")
    for _name in (
        "CreateJobObjectW",
        "OpenJobObjectW",
        "CreateEventW",
        "OpenEventW",
        "OpenProcess",
    ):
        getattr(_kernel, _name).restype = Handle
    _ALL_RIGHTS = 0x02000000  # MAXIMUM_ALLOWED
    _KILL_ON_CLOSE, _NO_CRASH_DIALOG = 0x2000, 0x400  # JOB_OBJECT_LIMIT_*
    _LIST_OF_MEMBERS, _EXTENDED_LIMITS = 3, 9  # JOBOBJECTINFOCLASS

    class _Limits(ctypes.Structure):  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, as on 64 bits
        _fields_ = (("times", c_uint64 * 2), ("flags", c_uint32), ("others", c_uint64 * 15))

    class _Members(ctypes.Structure):  # JOBOBJECT_BASIC_PROCESS_ID_LIST
        _fields_ = (("total", c_uint32), ("listed", c_uint32), ("pids", c_size_t * 4096))

    class Group:
        """A process with all that it starts: a job object.

        Windows kills the members when the last process that has the group open ends.
        """

        def __init__(self, leader: int, new: bool = False) -> None:
            self.leader, name = leader, f"emopt-group-{leader}"
            if not new:
                self._job = Handle(_kernel.OpenJobObjectW(_ALL_RIGHTS, False, name))
                return
            self._job = Handle(_kernel.CreateJobObjectW(None, name))
            self._limit(_KILL_ON_CLOSE | _NO_CRASH_DIALOG)
            process = Handle(_kernel.OpenProcess(_ALL_RIGHTS, False, leader))
            _kernel.AssignProcessToJobObject(self._job, process)
            _kernel.CloseHandle(process)
            with suppress(psutil.NoSuchProcess):
                psutil.Process(leader).resume()

        def ask_leader_to_end(self) -> None:
            if event := Handle(_kernel.OpenEventW(_ALL_RIGHTS, False, f"emopt-end-{self.leader}")):
                _kernel.SetEvent(event)
                _kernel.CloseHandle(event)
            else:
                psutil.Process(self.leader).terminate()

        def members(self) -> list[int]:
            found = _Members()
            if self._job:  # none would mean the job that this process is in
                _kernel.QueryInformationJobObject(
                    self._job, _LIST_OF_MEMBERS, ctypes.byref(found), ctypes.sizeof(found), None
                )
            return found.pids[: found.listed]

        def kill(self) -> None:
            _kernel.TerminateJobObject(self._job, 1)

        def close(self, spare: bool = False) -> None:
            if spare:
                self._limit(0)
            _kernel.CloseHandle(self._job)
            self._job = Handle()

        def _limit(self, flags: int) -> None:
            limits = _Limits(flags=flags)
            _kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
            )

    def when_asked_to_end(handler: Callable[..., None]) -> None:
        """SIGTERM can't be handled here, so an event stands in. Only SIGINT wakes a sleep."""
        event = Handle(_kernel.CreateEventW(None, True, False, f"emopt-end-{os.getpid()}"))

        def listen() -> None:
            if _kernel.WaitForSingleObject(event, -1) == 0:
                signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, handler)
        threading.Thread(target=listen, daemon=True).start()

else:
    AS_LEADER: dict[str, Any] = {}  # a program stays in its worker's session, or the terminal's
    SHELL: str | None = shutil.which("/bin/sh")

    class Group:
        """A process with all that it starts: the session that it leads, if it leads one."""

        def __init__(self, leader: int, new: bool = False) -> None:
            self.leader = leader

        def ask_leader_to_end(self) -> None:
            psutil.Process(self.leader).terminate()

        def members(self) -> list[int]:
            """Also the children of a crashed leader, whatever their process group."""
            found = []
            for pid in filter(None, psutil.pids()):
                with suppress(OSError):
                    if os.getsid(pid) == self.leader:
                        found.append(pid)
            return found

        def kill(self) -> None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.leader, signal.SIGKILL)

        def close(self, spare: bool = False) -> None:
            pass

    def when_asked_to_end(handler: Callable[..., None]) -> None:
        signal.signal(signal.SIGTERM, handler)
