"""`emopt status`."""

import argparse
from dataclasses import asdict
from typing import Any

from emopt._api.status import Status, status
from emopt._cli import flags
from emopt._cli.output import print_json
from emopt._record.journal.rows import ANALYSIS
from emopt._support import display

MOST_CAUSES, LONGEST_CAUSE = 5, 300
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("status", help="show how far a journal's study has come")
    flags.add_journal(parser)
    parser.add_argument("--json", action="store_true", help="print it for scripts")
    parser.set_defaults(run=_status)


def _status(arguments: argparse.Namespace) -> int:
    found = status(flags.journal_from(arguments))
    if arguments.json:
        print_json(asdict(found))
    else:
        print(display.plain([_progress(found), *_failures(found), *_best(found)]))
    return 0


def _progress(found: Status) -> str:
    state = {
        "running": "is running.",
        "interrupted": "was interrupted. Run it again to continue.",
        "ended": f"has ended. {found.message}".strip(),
    }[found.state]
    counts = f"Solves: {found.done} of {found.max_evals} done"
    counts += f" ({found.failed} failed)" * bool(found.failed)
    counts += f", up to {found.running} running" * bool(found.running)
    lines = [f"The run of {found.method} {state}", f"{counts}."]
    uncounted = {
        "known": found.known,
        "forgotten": found.forgotten,
        "lost to outages": found.outage,
    }
    if others := [f"{count} {kind}" for kind, count in uncounted.items() if count]:
        lines.append(f"Not counted: {', '.join(others)}.")
    if found.seconds_per_solve is not None and found.seconds_since_solve is not None:
        pace, since = _duration(found.seconds_per_solve), _duration(found.seconds_since_solve)
        lines.append(f"Rate: one solve every {pace}. The last one ended {since} ago.")
    if found.seconds_left:
        lines.append(f"The rest of the budget takes about {_duration(found.seconds_left)}.")
    return "\n".join(lines)


def _duration(seconds: float) -> str:
    unit, size = next((each for each in _UNITS if seconds >= 2 * each[1]), ("s", 1))
    value = max(seconds, 0) / size  # the clocks of two machines may differ
    return f"{value:.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"


def _failures(found: Status) -> list[display.Block]:
    lines = [(count, " ".join(cause.split())) for cause, count in found.causes.items()]
    rows = [(n, text[:LONGEST_CAUSE] + "..." * (len(text) > LONGEST_CAUSE)) for n, text in lines]
    if rest := rows[MOST_CAUSES:]:
        others = sum(count for count, _ in rest), "other causes; `emopt export` lists them all"
        rows[MOST_CAUSES:] = [others]
    return [display.TextTable(["failed", "for example"], rows)] if rows else []


def _best(found: Status) -> list[display.Block]:
    best, front = found.best, found.front
    if best is None:
        return [] if found.method == ANALYSIS else ["No solve has succeeded yet."]
    values = ", ".join(f"{name} = {display.figure(v)}" for name, v in best.objectives.items())
    if best.worst_limit:
        text = (
            f"No design is feasible yet. The closest is solve {best.solve}: {values}\n"
            f"The limit that it breaks most is {best.worst_limit}, with the value "
            f"{display.figure(best.worst_value)}."
        )
    elif front:
        size = f"{front} design{'s' * (front > 1)}"
        text = f"The front has {size}. The balanced one is solve {best.solve}: {values}"
    else:
        text = f"The best so far is solve {best.solve}: {values}"
    return [text, display.TextTable(["variable", "value"], list(best.params.items()))]
