"""The designs of a run, each as a line across one axis a variable."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.variables import Variable
from emopt.plot import _axes
from emopt.plot._scale import Scale, drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 300
MOST_VARIABLES = 12


def parallel_coordinates(
    result: Result, *, variables: Iterable[str] | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot each design as a line across its variables, which ends at its objectives.

    `variables` names those to show, in order; the default is the first 12 that aren't fixed.
    Each axis spans its variable's bounds. Of a long run, 300 designs are drawn.
    """
    solves = Solves(result)
    columns = _columns(solves, variables)
    ax = _axes.prepare(ax)
    if not len(solves):
        ax.set_xticks([])
        return _axes.say(ax, "No solve has finished")
    table, shown = solves.table, [solves.space.variables[i] for i in columns]
    aims, chosen = solves.statement.aims, np.ravel(result.fun)
    funs = table.funs
    kept = np.vstack([chosen, funs[solves.front]])
    scales = [Scale.of(funs[:, k], aim.sign, kept[:, k]) for k, aim in enumerate(aims)]

    def lines(designs: Floats, funs: Floats) -> Floats:
        heights = [_height(v, designs[:, i]) for v, i in zip(shown, columns, strict=True)]
        for scale, fun in zip(scales, drawable(funs).T, strict=True):
            heights.append(np.ma.filled(scale.norm()(fun), np.nan).clip(0, 1))
        return np.column_stack(heights)

    rows = _rows(solves)
    faint = min(0.6, 4 / np.sqrt(max(len(rows), 1)))
    kinds = [("failed", solves.failed, _axes.RED), ("infeasible", solves.infeasible, _axes.AMBER)]
    if solves.statement.is_front:
        kinds.append(("beaten", solves.feasible & ~solves.on_front, _axes.GREY))
        kinds.append(("front", solves.on_front, _axes.BLUE))
    else:
        solved = "feasible (darker is better)" if solves.statement.limits else "darker is better"
        kinds.append((solved, solves.feasible, _axes.BLUE))
    for label, kind, colour in kinds:
        if (own := rows[kind[rows]]).size:
            alphas: Floats | float = faint
            if solves.statement.is_front:
                alphas = faint * (1.5 if label == "front" else 0.6)
            elif kind is solves.feasible:
                alphas = np.linspace(faint / 3, faint * 1.5, own.size)
            draw_lines(ax, lines(table.designs[own], funs[own]), colour, alphas)
            ax.plot([], [], color=colour, label=label)
    if solves.chosen is not None:
        best = lines(solves.chosen[None], chosen[None])[0]
        ax.plot(best, "o-", color=_axes.INK, lw=2, ms=4, zorder=4, label=solves.chosen_label)

    names, marks = [v.name for v in shown], [_marks(v) for v in shown]
    for aim, scale in zip(aims, scales, strict=True) if np.isfinite(drawable(funs)).any() else ():
        names.append(aim.name if aims[1:] else _axes.objective_name(aim.name, 12))
        marks.append({0.0: _axes.literal(scale.low), 1.0: _axes.literal(scale.high)})
    draw_axes(ax, names, marks)
    parts = [
        (len(rows), max(result.nfev, len(solves)), "designs"),
        (len(shown), len(solves.free), "variables"),
    ]
    ax.set_xlabel(", ".join(f"{k} of {n:,} {what}" for k, n, what in parts if k < n), size="small")
    _axes.legend(ax)
    return ax


def _rows(solves: Solves) -> Array:
    """The best are last, to be drawn on top. Up to half are spread along a front."""
    rows = np.arange(len(solves))
    if len(solves) > MOST_LINES:
        members = solves.spread(MOST_LINES // 2)
        rows = np.union1d(members, solves.sample(MOST_LINES - len(members)))
    rows = rows[~solves.outside[rows]]
    return rows[np.argsort(-solves.rank[rows])]


def _columns(solves: Solves, variables: Iterable[str] | None) -> list[int]:
    names = solves.space.names
    if variables is None:
        return (solves.space.free or list(range(len(names))))[:MOST_VARIABLES]
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        raise TypeError(f"variables must be a list of names; got {checks.shown(variables)}")
    if not (wanted := list(variables)):
        raise ValueError("variables must hold at least one name; got none")
    for name in wanted:
        if name not in names:
            raise ValueError(f"variables: {checks.unknown('variable', name, names)}")
    return [names.index(name) for name in wanted]


def _height(variable: Variable, numbers: Floats) -> Floats:
    """From 0 at the lower bound to 1 at the upper one."""
    if variable.levels == 1:
        return np.full(len(numbers), 0.5)
    low, high = variable.coordinate(np.array([variable.lower, variable.upper]))
    heights: Floats = (variable.coordinate(numbers) - low) / (high - low)
    return heights.clip(0, 1)


def _marks(variable: Variable) -> dict[float, str]:
    ends = (variable.lower, variable.upper)
    labels = _axes.levels(variable) or {x: _axes.literal(variable.value(x)) for x in ends}
    return dict(zip(_height(variable, np.array(list(labels))), labels.values(), strict=True))


def draw_lines(ax: "Axes", heights: Floats, colours: Any, alphas: Floats | float) -> None:
    from matplotlib.collections import LineCollection

    lines = [np.column_stack([np.arange(len(row)), row]) for row in heights]
    ax.add_collection(LineCollection(lines, colors=colours, alpha=alphas, linewidths=0.9))


def draw_axes(ax: "Axes", names: list[str], marks: list[dict[float, str]]) -> None:
    crowded = len(names) * max(map(len, names)) > 70
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for x, own in enumerate(marks):
        ax.vlines(x, 0, 1, color=_axes.INK, lw=0.8, zorder=3)
        for y, label in own.items():
            inner = 0 < y < 1
            ax.annotate(
                label,
                (x, y),
                xytext=(6, 0) if inner else (0, 9 if y else -10),
                textcoords="offset points",
                ha="left" if inner else "center",
                va="center",
                fontsize="x-small" if len(names) > 8 else "small",
                color=_axes.INK,
                bbox=backing,
                zorder=5,
            )
    ax.set_xticks(
        range(len(names)),
        [_axes.literal(name, 24) for name in names],
        rotation=30 * crowded,
        ha="right" if crowded else "center",
    )
    ax.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.08, 1.08), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
