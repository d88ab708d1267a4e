"""The `emopt` command."""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence

from emopt._cli.output import print_any_text, print_result, print_warning
from emopt._support import __version__, platform

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
# Each command's module. Only the one in use is imported, so `status` doesn't wait for SciPy.
_COMMANDS = {
    "list": "catalogue",
    "solve": "solving",
    "run": "running",
    "compare": "comparing",
    "status": "status",
    "report": "reporting",
    "export": "journals",
    "forget": "forgetting",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a run found no feasible design, and 2 for bad input."""
    print_any_text()
    parser = argparse.ArgumentParser(
        prog="emopt", description="Find the best feasible design in the fewest solves."
    )
    parser.add_argument("--version", action="version", version=f"emopt {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    words = _with_negative_values(sys.argv[1:] if argv is None else argv)
    named = words[:1] if words and words[0] in _COMMANDS else []
    for name in named or _COMMANDS:
        importlib.import_module(f"{__name__}.{_COMMANDS[name]}").add_commands(commands)
    if named:  # so that flags may stand between the other arguments
        arguments = commands.choices[named[0]].parse_intermixed_args(words[1:])
    else:
        arguments = parser.parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = print_warning
            code: int = arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        if (result := getattr(interrupt, "result", None)) is not None:
            print_result(result, getattr(arguments, "json", False))
        return EXIT_INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, RuntimeError) as error:
        if platform.stdout_is_closed(error):  # as under `head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        lines = [str(error), *getattr(error, "__notes__", ())]
        if "assume={" in lines[0]:
            lines.append("That is --assume NAME=VALUE here, or [assume] in a study file.")
        print("emopt:", "\n".join(lines), file=sys.stderr)
        return EXIT_BAD_INPUT
    return code


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 for a flag, unless an equals sign joins it to its own."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].startswith("--") and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
