"""How far the result's design is inside each constraint."""

import math
from typing import TYPE_CHECKING

import numpy as np

from emopt._api.result import Result
from emopt._support import display
from emopt.plot import _axes
from emopt.plot._scale import OPENING
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACTIVE = 1e-3  # a constraint with a smaller relative margin holds the design back
COLOURS = {"violated": _axes.RED, "active": _axes.AMBER, "met": _axes.BLUE}


def margins(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each constraint's margin at the result's design, the tightest first.

    A bar is the margin as a share of the limit, cut at 100 %; its note is in the value's own unit.
    A limit of zero has no size, so the value's usual size in the first solves stands in for it.
    """
    solves = Solves(result)
    ax = _axes.prepare(ax, _axes.bars_height(len(result.margins)))
    if not result.margins:
        ax.set_xticks([])
        solved = solves.chosen is not None
        return _axes.say(ax, "There are no constraints" if solved else "No solve has succeeded")
    shares = relative_margins(solves)
    rows = sorted(zip(shares, result.margins, strict=True))
    lengths = [min(max(share, -1), 1) for share, _ in rows]
    notes = [f"{display.figure(m.margin, 3)}, {state(share)}" for share, m in rows]
    _axes.bars(
        ax,
        [margin.constraint for _, margin in rows],
        lengths,
        [note.removesuffix(", met") for note in notes],
        [COLOURS[state(share)] for share, _ in rows],
    )
    left, right = min(lengths[0], 0), max(*lengths[: _axes.MOST_BARS], 0)
    span = max(right - left, 10 * ACTIVE)
    ax.set_xlim(left - 0.02 * span, right + 0.3 * span)
    ax.axvline(0, color=_axes.INK, lw=1)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel("margin, as a share of the limit")
    return ax


def relative_margins(solves: Solves) -> list[float]:
    pairs = zip(solves.result.margins, margin_scales(solves), strict=False)
    return [found.margin / scale for found, scale in pairs]


def margin_scales(solves: Solves) -> list[float]:
    scales = []
    for k, limit in enumerate(solves.statement.limits):
        sizes = np.abs(solves.table.values[:, k])
        sizes = sizes[(sizes > 0) & (sizes < math.inf)][:OPENING]
        scales.append(limit.scale or (float(np.median(sizes)) if sizes.size else 1.0))
    return scales


def state(share: float) -> str:
    return "violated" if share < 0 else "active" if share < ACTIVE else "met"
