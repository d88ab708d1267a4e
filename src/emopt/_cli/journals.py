"""`emopt export`."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from emopt._api.load import load
from emopt._cli import flags


def add_commands(commands: Any) -> None:
    export = commands.add_parser("export", help="write a journal's solves as CSV")
    export.set_defaults(run=_export)
    flags.add_journal(export)
    export.add_argument("--front", action="store_true", help="only the solves on the front")
    export.add_argument("-o", "--output", metavar="FILE", help="default: print them")


def _export(arguments: argparse.Namespace) -> int:
    result = load(flags.journal_from(arguments))
    history = result.front if arguments.front else result.history
    if history is None:
        raise ValueError(
            f"--front needs a study of several objectives; the last run in {arguments.journal} "
            f"had one, {result.history._statement.name}"
        )
    if arguments.output:
        if Path(arguments.output).suffix.lower() in (".xls", ".xlsx", ".ods"):
            raise ValueError(f"--output must name a CSV file; got {arguments.output}")
        history.to_csv(arguments.output)
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="", errors="replace")  # the rows bring their own line ends
    history.to_csv(sys.stdout)
    return 0
