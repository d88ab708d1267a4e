"""`emopt report` and `emopt export`."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from emopt._api.load import load


def add_commands(commands: Any) -> None:
    report = commands.add_parser("report", help="write an HTML page about a journal's run")
    report.set_defaults(run=_report)
    export = commands.add_parser("export", help="write a journal's solves as CSV")
    export.set_defaults(run=_export)
    for parser, default in ((report, "the journal's name with .html"), (export, "print them")):
        parser.add_argument("journal", metavar="JOURNAL")
        parser.add_argument("-o", "--output", metavar="FILE", help=f"default: {default}")


def _report(arguments: argparse.Namespace) -> int:
    result = load(arguments.journal)
    path = arguments.output or Path(arguments.journal).with_suffix(".html")
    result.report(path)
    print(f"Wrote {path}")
    return 0


def _export(arguments: argparse.Namespace) -> int:
    history = load(arguments.journal).history
    if arguments.output:
        if Path(arguments.output).suffix.lower() in (".xls", ".xlsx", ".ods"):
            raise ValueError(f"--output must name a CSV file; got {arguments.output}")
        history.to_csv(arguments.output)
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="", errors="replace")  # the rows bring their own line ends
    history.to_csv(sys.stdout)
    return 0
