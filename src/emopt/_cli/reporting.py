"""`emopt report`."""

import argparse
from pathlib import Path
from typing import Any

from emopt._api.load import load


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("report", help="write an HTML page about a journal's run")
    parser.set_defaults(run=_report)
    parser.add_argument("journal", metavar="JOURNAL")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="default: the journal's name with .html"
    )


def _report(arguments: argparse.Namespace) -> int:
    result = load(arguments.journal)
    path = arguments.output or Path(arguments.journal).with_suffix(".html")
    result.report(path)
    print(f"Wrote {path}")
    return 0
