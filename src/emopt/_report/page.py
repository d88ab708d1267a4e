"""Puts the answers on one page that needs no other file, no network and no script."""

import base64
import io
import os
import warnings
from datetime import datetime
from importlib import resources
from pathlib import Path

import numpy as np

from emopt._api.result import ENDINGS, Result
from emopt._report import design, failures, feasibility, progress, variables
from emopt._report.answer import Chart, counted, in_prose
from emopt._support import __version__, checks, display, extras
from emopt.plot._axes import WIDTH
from emopt.plot._solves import Solves

QUESTIONS = {
    "design": ("What is the best design?", design.answer),
    "feasibility": ("Is it feasible?", feasibility.answer),
    "progress": ("Has the search converged?", progress.answer),
    "variables": ("Which variables matter?", variables.answer),
    "failures": ("What failed, and why?", failures.answer),
}
LONGEST_CELL = 800  # characters
# Text stays text, for the browser to set: it has fonts for names that Matplotlib's lacks.
STYLE = {"svg.fonttype": "none", "font.size": 9.5, "axes.formatter.limits": (-4, 6)}


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name; got {checks.shown(path)}")
    checks.no_journal("path", path)
    extras.require("matplotlib", "plot")
    Path(path).write_text(_render(Solves(result)), encoding="utf-8", errors="replace")


def _render(solves: Solves) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": _cell, "image": _image, "kind": lambda b: type(b).__name__}
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    result, statement = solves.result, solves.statement
    facts = [f"{counted(result.nfev, 'solve')} of {result.method}"]
    if not solves.improvements_only and (seconds := np.nansum(solves.table.duration)) >= 1:
        facts.append(f"{_duration(seconds)} in the solver")
    return environment.from_string(template).render(
        title=f"{'Maximum' if statement.sign < 0 else 'Minimum'} of {in_prose(solves.objective)}",
        facts=facts,
        message=result.message,
        running=list(ENDINGS)[result.status] == "running",
        sections=[(key, asked, answer(solves)) for key, (asked, answer) in QUESTIONS.items()],
        most_rows=display.MOST_ROWS,
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
    )


def _duration(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{seconds / size:,.1f} {unit}"


def _cell(value: object) -> str:
    """A long message keeps both ends: a solver's last words are often the cause."""
    text, half = display.figure(value), LONGEST_CELL // 2
    return text if len(text) <= LONGEST_CELL else f"{text[:half]} […] {text[-half:]}"


def _image(chart: Chart) -> str:
    """A data URL. In an <img>, an SVG can neither run anything nor clash with another's ids."""
    from matplotlib import style
    from matplotlib.figure import Figure

    drawing = io.BytesIO()
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((WIDTH, chart.height), layout="constrained")
        chart.draw(figure)
        figure.savefig(drawing, format="svg", dpi=130)
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
