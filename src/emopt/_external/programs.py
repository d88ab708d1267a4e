"""Finds programs and runs them, with no shell in between."""

import errno
import os
import signal
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emopt._external import arguments
from emopt._run import processes
from emopt._run.reaper import run_program
from emopt._support import checks, platform
from emopt._support.checks import shown

_SPECIAL_TO_CMD = frozenset('"%!^&|<>\r\n')
_NOT_EXECUTABLE = "The file is there but not executable; for a script, put its interpreter first"


def read_programs(given: Any) -> list[list[str]]:
    if not isinstance(given, list | tuple) or not given:
        raise TypeError(
            'run must be a list of arguments such as ["solver", "model.in"], or a list of such '
            f"lists, since no shell splits a string; got {shown(given)}"
        )
    programs = []
    for item in given if isinstance(given[0], list | tuple) else [given]:
        if not isinstance(item, list | tuple) or not item:
            raise TypeError(f"each program in run must be a list of arguments; got {shown(item)}")
        programs.append([arguments.text("a program in run", item[0]), *map(_argument, item[1:])])
    return programs


def _argument(given: Any) -> str:
    if checks.is_number(given) or (isinstance(given, str) and not given.strip()):
        return str(given)
    return arguments.text("an argument in run", given)


def locate(program: str, folder: Path, base: Path) -> str:
    """The absolute path, since Windows would not look for a relative one in the solve's folder."""
    beside = [folder / program, base / program]
    on_path = [Path(place.strip('"'), program).absolute() for place in os.get_exec_path()]
    for candidate in beside if os.path.dirname(program) else [*on_path, *beside]:
        if found := platform.find_program(str(candidate)):
            return os.path.abspath(found)
    advice = ""
    if any(path.is_file() for path in beside):
        advice = f". {_NOT_EXECUTABLE}"
    elif " " in program:
        advice = ". Give each argument as an item of its own"
    raise FileNotFoundError(f"run: found no program {program!r} on PATH or in {base}{advice}")


def execute(words: Sequence[str], folder: Path, stdin: Path | None, out: Path, err: Path) -> int:
    """Returns the exit code. The program writes to files, which outlast a killed worker."""
    if words[0].lower().endswith((".bat", ".cmd")):
        for word in words[1:]:
            if _SPECIAL_TO_CMD.intersection(word):
                raise ValueError(
                    f"Windows runs {words[0]} through its shell, which would act on the argument "
                    f"{shown(word)}; pass that value in a template"
                )
    environment = os.environ | {"PWD": str(folder)}  # some programs trust it over the system
    with open(stdin or os.devnull, "rb") as source, out.open("wb") as o, err.open("wb") as e:
        try:
            code = run_program(words, cwd=folder, env=environment, stdin=source, stdout=o, stderr=e)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
            raise FileNotFoundError(f"run: {words[0]} is no program. {_NOT_EXECUTABLE}") from error
    if code in platform.KILLED:  # a shutdown may reach the program first; then blame no design
        time.sleep(processes.OUTLIVE_SECONDS)
    return code


def ending(code: int) -> str:
    if -code in signal.valid_signals():
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"ended with {platform.exit_code(code)}"
