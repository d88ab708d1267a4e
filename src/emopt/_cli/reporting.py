"""`emopt report`."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

from emopt._api.load import load
from emopt._support import checks

EVERY = 10.0  # seconds


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("report", help="write an HTML page about a journal's run")
    parser.set_defaults(run=_report)
    parser.add_argument("journal", metavar="JOURNAL")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="default: the journal's name with .html"
    )
    parser.add_argument(
        "--watch", action="store_true", help="keep the page current until the run ends"
    )
    parser.add_argument(
        "--every",
        type=float,
        metavar="SECONDS",
        help=f"how often --watch renews the page; default: {EVERY:g}",
    )


def _report(arguments: argparse.Namespace) -> int:
    if arguments.every is not None and not arguments.watch:
        raise ValueError(f"--every needs --watch; got only --every {arguments.every:g}")
    result = None if arguments.watch else load(arguments.journal)
    path = arguments.output or Path(arguments.journal).with_suffix(".html")
    if result is None:
        seconds = EVERY if arguments.every is None else checks.positive("--every", arguments.every)
        _watch(Path(arguments.journal), path, seconds)
    else:
        result.report(path)
        print(f"Wrote {path}")
    return 0


def _watch(journal: Path, path: str | Path, seconds: float) -> None:
    from emopt._report.answer import counted
    from emopt._report.page import is_running
    from emopt._report.watch import watch

    print(f"Watching {journal}. Ctrl-C ends the watch, and leaves the run alone.", flush=True)
    with closing(watch(journal, path, seconds)) as results:
        for result in results:
            print(f"Wrote {path} with {counted(result.nfev, 'solve')}", flush=True)
    stopped = "The run has stopped before its end. Start it again to continue."
    print(stopped if is_running(result) else result.message)
