"""`emopt forget`."""

import argparse
import re
from itertools import groupby
from typing import Any

from emopt._api.forget import forget
from emopt._cli import flags

LONGEST_RANGE = 1_000_000


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "forget",
        help="strike solves out of a journal, or restore them",
        epilog="Nothing is deleted. The solves' budget comes back, and they may be solved again.",
    )
    flags.add_journal(parser)
    parser.add_argument(
        "solves", nargs="*", metavar="SOLVES", help="numbers from `emopt export`, as in: 4 10-15"
    )
    parser.add_argument("--failed", action="store_true", help="also every solve that failed")
    parser.add_argument("--reason", default="", metavar="TEXT", help="is kept with the solves")
    parser.add_argument("--restore", action="store_true", help="bring forgotten solves back")
    parser.set_defaults(run=_forget)


def _forget(arguments: argparse.Namespace) -> int:
    numbers = [n for text in arguments.solves for n in _numbers(text)]
    if not (numbers or arguments.failed):
        raise ValueError("forget needs the numbers of solves, as in 4 10-15, or --failed; got none")
    if arguments.restore and arguments.reason:
        raise ValueError("--reason is for forgetting, and can't be used with --restore")
    journal, restore = flags.journal_from(arguments), arguments.restore
    changed = forget(journal, numbers, arguments.failed, reason=arguments.reason, restore=restore)
    if changed:
        count = f"{len(changed)} solve{'s' * (len(changed) > 1)}"
        print(f"{'Restored' if restore else 'Forgot'} {count}: {_ranges(changed)}")
    if same := sorted(set(numbers) - set(changed)):
        print(
            f"{'Not forgotten, so left alone' if restore else 'Already forgotten'}: {_ranges(same)}"
        )
    if not (changed or same):
        print(f"There is no failed solve to {'restore' if restore else 'forget'}.")
    return 0


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.replace(",", " ").split():
        ends = re.fullmatch(r"([0-9]{1,15})(?:-([0-9]{1,15}))?", part)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (0, 0)
        if not 0 < first <= last < first + LONGEST_RANGE:
            raise ValueError(
                "SOLVES must be numbers from 1, or rising ranges such as 10-15 of at most "
                f"{LONGEST_RANGE:,} solves; got {part!r}"
            )
        numbers += range(first, last + 1)
    return numbers


def _ranges(numbers: list[int]) -> str:
    """Rising numbers, as the command takes them."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return " ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
