"""The `emopt` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence

from emopt._api.result import Interrupted
from emopt._cli import catalogue, comparing, journals, reporting, running, solving
from emopt._cli.output import print_any_text, print_result, print_warning
from emopt._support import __version__, platform

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a run found no feasible design, and 2 for bad input."""
    print_any_text()
    parser = argparse.ArgumentParser(
        prog="emopt", description="Find the best feasible design in the fewest solves."
    )
    parser.add_argument("--version", action="version", version=f"emopt {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (catalogue, solving, running, comparing, reporting, journals):
        module.add_commands(commands)
    arguments = parser.parse_args(_with_negative_values(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = print_warning
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except Interrupted as interrupted:
        print_result(interrupted.result, getattr(arguments, "json", False))
        return EXIT_INTERRUPTED
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, RuntimeError) as error:
        if platform.stdout_is_closed(error):  # as under `head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print("emopt:", "\n".join([str(error), *getattr(error, "__notes__", ())]), file=sys.stderr)
        return EXIT_BAD_INPUT
    return status


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 for a flag, unless an equals sign joins it to its own."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].startswith("--") and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
