"""The solves' array outputs, as lines with their limits."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from emopt._report.explorer.columns import packed
from emopt._support.types import Floats
from emopt.plot._readings import Readings
from emopt.plot._solves import Solves
from emopt.plot._view import View, joined, sweeps_decades

MOST_CURVES = 6
MOST_LINES = 12  # of an array with several dimensions
MOST_POINTS = 2000  # of one curve of one solve
MOST_BYTES = 24_000_000  # of the page


class _Curve:
    def __init__(self, view: View, lines: list[Floats], count: int) -> None:
        self.view, self._lines = view, lines
        self._pieces: dict[str, int] = {}  # most solves share their horizontal positions
        self._places: list[tuple[int, int] | None] = [None] * count

    def add(self, place: int, design: Floats, outputs: dict[str, Any]) -> int:
        """Returns the bytes that it took."""
        lines = []
        with suppress(ValueError, TypeError, LookupError):  # nothing made it return this output
            lines = self.view.lines(design, outputs, MOST_LINES)
        if not lines:
            return 0
        x, y = joined([_thinned(line, MOST_POINTS // len(lines)) for line in lines]).T
        texts = packed(x), packed(np.maximum(y, self.view.floor), "<f4")
        size = sum(len(text) for text in texts if text not in self._pieces)
        first, second = (self._pieces.setdefault(text, len(self._pieces)) for text in texts)
        self._places[place] = first, second
        return size

    def described(self) -> dict[str, Any]:
        view = self.view
        bands, limits = view.goal(self._lines)
        return {
            "name": view.name,
            "axis": view.axis or view.index_name,
            "log": bool(view.axis) and sweeps_decades(self._lines[0][:, 0]),
            "pieces": list(self._pieces),
            "places": self._places,
            "bands": [band for band in bands if np.isfinite(band).all()],
            "limits": [
                {"label": label, "x": packed(x), "y": packed(y), "summary": summary}
                for label, runs, summary in limits
                for x, y in [joined(runs).T]
            ],
        }


def describe_curves(solves: Solves, rows: list[int], wanted: list[int]) -> dict[str, Any]:
    """Solves get their curves in the order of `wanted`, until the page is full."""
    curves = [_Curve(view, lines, len(rows)) for view, lines in _views(solves)][:MOST_CURVES]
    places, size, left_out = {row: k for k, row in enumerate(rows)}, 0, []
    for row in wanted if curves else ():
        if size > MOST_BYTES:
            left_out.append(places[row])
        else:
            solve = solves.solve(row)
            size += sum(curve.add(places[row], *solve) for curve in curves)
    return {"each": [curve.described() for curve in curves], "leftOut": left_out}


def _views(solves: Solves) -> Iterator[tuple[View, list[Floats]]]:
    """Those that the goal reads, and then the other arrays. Each has the result's own lines."""
    if solves.chosen is None:
        return
    readings = Readings(solves)
    read = {reading.origin.name for reading in readings.of_goal}
    others = [text for text in readings.unread() if text.strip("`") not in read]
    for text in [*readings.curves, *(text for text in others if readings.varies(text.strip("`")))]:
        with suppress(ValueError):  # a name that no formula can spell
            view = View(readings, text)
            if lines := view.lines(readings.design, readings.outputs, MOST_LINES):
                yield view, lines


def _thinned(line: Floats, most: int) -> Floats:
    """The lowest and the highest point of each stretch, so that no peak or null is lost."""
    if len(line) <= most:
        return line
    length = -(-2 * len(line) // most)
    stretches = np.pad(line[:, 1], (0, -len(line) % length), "edge").reshape(-1, length)
    starts, missing = length * np.arange(len(stretches)), np.isnan(stretches)
    lowest = np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = np.where(missing, -np.inf, stretches).argmax(axis=1)
    return line[np.unique([0, len(line) - 1, *(starts + lowest), *(starts + highest)])]
