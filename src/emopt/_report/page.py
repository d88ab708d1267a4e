"""Puts the answers on one page, with the explorer. It needs no other file and no network."""

import base64
import hashlib
import io
import os
import warnings
from datetime import datetime
from importlib import resources
from typing import Any

import numpy as np

from emopt._api.result import ENDINGS, Result
from emopt._report import (
    design,
    explorer,
    failures,
    feasibility,
    front,
    movement,
    progress,
    variables,
)
from emopt._report.answer import Chart, counted, in_prose, listed, shortened
from emopt._report.file import check_path, replace_file
from emopt._support import __version__, display, extras
from emopt.plot._axes import WIDTH
from emopt.plot._solves import Solves

QUESTIONS = {
    "design": ("What is the best design?", design.answer),
    "feasibility": ("Is it feasible?", feasibility.answer),
    "progress": ("Has the search converged?", progress.answer),
    "variables": ("Which variables matter?", variables.answer),
    "failures": ("What failed, and why?", failures.answer),
}
FRONT_QUESTIONS = QUESTIONS | {
    "design": ("What are the best designs?", front.answer),
    "feasibility": ("Are they feasible?", feasibility.answer),
    "progress": ("Does the front still move?", movement.answer),
}
# Text stays text, for the browser to set: it has fonts for names that Matplotlib's lacks.
STYLE = {"svg.fonttype": "none", "font.size": 9.5, "axes.formatter.limits": (-4, 6)}


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    check_path(path)
    replace_file(path, render(result))


def render(result: Result) -> str:
    extras.require("matplotlib", "plot")
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_resource),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "image": _image, "digest": _digest}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    solves = Solves(result)
    questions = FRONT_QUESTIONS if solves.statement.is_front else QUESTIONS
    return environment.get_template("page.html").render(
        title=_title(solves),
        objective=in_prose(solves.objective),
        facts=_facts(solves),
        message=result.message,
        running=is_running(result),
        sections=[(key, asked, answer(solves)) for key, (asked, answer) in questions.items()],
        most_rows=display.MOST_ROWS,
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z"),
        **_explorer(solves),
    )


def reloading(page: str, seconds: float) -> str:
    """The same page, which now reloads itself."""
    return page.replace("<head>", f'<head>\n<meta name="reload" content="{seconds:g}">', 1)


def is_running(result: Result) -> bool:
    return bool(list(ENDINGS)[result.status] == "running")


def _explorer(solves: Solves) -> dict[str, Any]:
    """The five answers are still worth having without it."""
    scripts = [_resource("page.js")]
    if not len(solves):
        return {"scripts": scripts, "solves": None, "no_explorer": "No solve has finished."}
    try:
        extras.require("plotly", "plot")
    except ImportError as error:
        return {"scripts": scripts, "solves": None, "no_explorer": f"It is left out: {error}"}
    from plotly.offline import get_plotlyjs

    return {
        "scripts": [*scripts, get_plotlyjs(), explorer.script()],
        "solves": explorer.data(solves),
    }


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    """By which the page's security policy knows a script. A browser reads any line end as LF."""
    text = script.replace("\r\n", "\n").replace("\r", "\n")
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _facts(solves: Solves) -> list[str]:
    result = solves.result
    facts = [f"{counted(result.nfev, 'solve')} of {result.method}"]
    seconds = np.nansum(solves.table.duration[~solves.known])
    if seconds >= 1 and not solves.improvements_only:
        facts.append(f"{_duration(seconds)} in the solver")
    if known := solves.known.sum():
        facts.append(f"{known:,} known before")
    if forgotten := len(result.history) - len(solves):
        facts.append(f"{forgotten:,} forgotten and left out here")
    return facts


def _title(solves: Solves) -> str:
    if solves.statement.is_front:
        return f"Front of {listed([aim.name for aim in solves.statement.aims])}"
    return f"{'Maximum' if solves.sign < 0 else 'Minimum'} of {in_prose(solves.objective)}"


def _duration(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{seconds / size:,.1f} {unit}"


def _cell(value: object) -> str:
    return shortened(display.figure(value))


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
