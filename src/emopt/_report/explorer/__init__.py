"""The explorer: the solves as data, and the scripts that draw them with Plotly."""

from importlib import resources
from typing import Any

from emopt._report.explorer.columns import describe_solves
from emopt._report.explorer.curves import describe_curves
from emopt._report.explorer.folders import describe_folders
from emopt._report.explorer.rows import by_priority
from emopt.plot._solves import Solves

SCRIPTS = ("data", "scatter", "parallel", "design", "main")  # each uses those before it


def data(solves: Solves) -> dict[str, Any]:
    """What data.js reads. A *row* there is a place among the solves that the page holds."""
    wanted = by_priority(solves)
    rows = sorted(wanted)
    return describe_solves(solves, rows) | {
        "curves": describe_curves(solves, rows, wanted),
        "folders": describe_folders(solves, rows),
    }


def script() -> str:
    files = resources.files(__package__)
    parts = [files.joinpath(f"{name}.js").read_text(encoding="utf-8") for name in SCRIPTS]
    return "\n".join(['"use strict";', *parts])
