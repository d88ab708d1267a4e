"""The trade between several objectives."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._record.front import spread_along, unbeaten
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt._task.goal import Aim
from emopt.plot import _axes, _parallel
from emopt.plot._scale import drawable
from emopt.plot._solves import Solves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

HEIGHT = 4.6  # inches
ROOM_AHEAD, ROOM_BEHIND = 0.1, 0.3  # how far from the front other solves show, in its range
_MEMBERS = "front"  # the id of the artist that shows them


def front(
    result: Result,
    *,
    objectives: Iterable[str] | None = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the designs that no other beats.

    Two objectives are drawn against each other, with the other solves near the front. A third is
    the colour. With more, each design is a line across one axis per objective. `objectives` names
    those to show, in order. Under tolerances the front is that of the expected values, and with
    two objectives the colour is the yield. A front of two that is drawn over another adds only
    its members. `label` names the run in the legend.
    """
    solves = of_front(result)
    shown = _positions(solves, objectives)
    if not isinstance(label, str | None):
        raise TypeError(f"label must be a string or None; got {checks.shown(label)}")
    ax = _axes.prepare(ax, HEIGHT)
    if not len(solves.front):
        ax.set_xticks([])
        return _axes.say(ax, why_no_front(solves))
    if len(shown) > 3:
        _draw_lines(ax, solves, shown, _entry(solves, label))
    elif earlier := sum(artist.get_gid() == _MEMBERS for artist in ax.get_children()):
        _add_front(ax, solves, shown, _entry(solves, label or result.method), earlier)
    else:
        _draw_points(ax, solves, shown, _entry(solves, label))
    _axes.legend(ax)
    return ax


def of_front(result: Result) -> Solves:
    solves = Solves(result)
    if not solves.statement.is_front:
        raise ValueError(
            "result must have several objectives, as one of pareto has; got only "
            f"{solves.statement.name!r}. For one objective, use plot.convergence"
        )
    return solves


def why_no_front(solves: Solves) -> str:
    if not len(solves):
        return "No solve has finished"
    if solves.failed.all():
        return "Every solve failed"
    if not solves.feasible.any():
        return "No solve is feasible"
    if solves.result.robust is not None:
        return "No design reaches the yield that was asked for"
    return "No feasible solve has finite objectives"


def has_expected_values(solves: Solves) -> bool:
    """A run with tolerances has them only once it has ended."""
    return "yield" in solves.result.front._columns.extra


def _positions(solves: Solves, objectives: Iterable[str] | None) -> list[int]:
    if objectives is None:
        return list(range(len(solves.statement.aims)))
    if isinstance(objectives, str) or not isinstance(objectives, Iterable):
        raise TypeError(f"objectives must be a list of names; got {checks.shown(objectives)}")
    names = list(objectives)
    positions = [solves.position_of("objectives", name) for name in names]
    if len(set(positions)) < max(len(positions), 2):
        raise ValueError(
            f"objectives must hold two or more different names; got {checks.shown(names)}"
        )
    return positions


def _entry(solves: Solves, run: str | None) -> str:
    size = f"front of {len(solves.result.front):,}"
    return f"{_axes.legend_entry(run)}: {size}" if run else size


def _title(solves: Solves, aim: Aim) -> str:
    better = "higher" if aim.sign < 0 else "lower"
    expected = "expected " * has_expected_values(solves)
    return f"{expected}{_axes.literal(aim.name)} ({better} is better)"


def _shades(sign: float) -> "Colormap":
    """Darker is better."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    return ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 64)[:: int(sign)]))


def _draw_points(ax: "Axes", solves: Solves, shown: list[int], label: str) -> None:
    result, aims = solves.result, [solves.statement.aims[k] for k in shown]
    members, every = drawable(result.front.fun[:, shown]), drawable(solves.table.funs[:, shown])
    spans = [span(members[:, k], every[:, k], aims[k].sign) for k in (0, 1)]
    ax.set(xlim=spans[0], ylim=spans[1])
    ax.set(xlabel=_title(solves, aims[0]), ylabel=_title(solves, aims[1]))
    ax.grid(alpha=0.25)

    low, high = np.transpose(spans)
    near = ((low <= every[:, :2]) & (every[:, :2] <= high)).all(axis=1) & ~solves.on_front
    beaten = "single solves" if has_expected_values(solves) else "beaten"
    kinds = [(beaten, solves.feasible, _axes.GREY), ("infeasible", solves.infeasible, _axes.AMBER)]
    dots = _axes.dots(int(near.sum()))
    dots.update(ms=0.8 * dots["ms"], alpha=0.7 * dots["alpha"])
    for name, kind, colour in kinds:
        if (rows := near & kind).any():
            ax.plot(*every[rows, :2].T, color=colour, label=name, **dots)

    dots = _axes.dots(len(members)) | {"alpha": 1, "zorder": 4}
    dots["ms"] *= 1.2
    if len(shown) == 2:
        _draw_boundary(ax, members, aims, _axes.BLUE)
    if len(shown) == 3:
        _draw_coloured(ax, members, members[:, 2], _title(solves, aims[2]), aims[2].sign, dots)
    elif has_expected_values(solves) and np.ptp(result.front["yield"]):
        _draw_coloured(ax, members, 100 * result.front["yield"], "estimated yield (%)", -1, dots)
    else:
        ax.plot(*members.T, color=_axes.BLUE, label=label, gid=_MEMBERS, **dots)
    if ax.collections:
        ax.plot([], [], color=_shades(1)(0.4), label=label, gid=_MEMBERS, **dots)
    ax.plot(*drawable(result.fun[shown[:2]]), **_axes.STAR, label=solves.chosen_label)


def span(members: Floats, every: Floats, sign: float) -> tuple[float, float]:
    """The front fills an axis. Where it has no range, the other solves give the scale."""
    own, every = members[~np.isnan(members)], every[~np.isnan(every)]
    if not own.size:
        return 0, 1
    low, high = own.min(), own.max()
    sizes = [high - low, np.median(np.abs(np.append(every, low) - low)), 0.1 * abs(low), 1]
    size = next(size for size in sizes if size > 1e-12 * abs(low))
    below, above = (ROOM_AHEAD, ROOM_BEHIND)[:: int(sign)]
    near = every[(every >= low - below * size) & (every <= high + above * size)]
    return near.min(initial=low) - 0.05 * size, near.max(initial=high) + 0.05 * size


def _draw_boundary(ax: "Axes", members: Floats, aims: list[Aim], colour: str) -> None:
    """Steps, since a slope would promise designs between the members, and hide a gap."""
    corners = members[unbeaten(members * [aim.sign for aim in aims])]
    ax.step(*corners.T, where="post", color=colour, lw=1, alpha=0.6, zorder=3)


def _draw_coloured(
    ax: "Axes", members: Floats, values: Floats, title: str, sign: float, dots: dict[str, Any]
) -> None:
    order = np.argsort(-sign * values)  # the best are drawn last, on top
    x, y = members[order, :2].T
    style = {"s": dots["ms"] ** 2, "lw": 0, "rasterized": dots["rasterized"], "zorder": 4}
    points = ax.scatter(x, y, c=values[order], cmap=_shades(sign), **style)
    ax.figure.colorbar(points, ax=ax, label=title, pad=0.02)


def _add_front(ax: "Axes", solves: Solves, shown: list[int], label: str, earlier: int) -> None:
    aims = [solves.statement.aims[k] for k in shown]
    titles = [_title(solves, aim).removeprefix("expected ") for aim in aims]
    if titles != [text.removeprefix("expected ") for text in (ax.get_xlabel(), ax.get_ylabel())]:
        raise ValueError(
            "to be drawn over another front, result must show the two objectives that ax has; "
            f"got {checks.shown([aim.name for aim in aims])}"
        )
    members, colour = drawable(solves.result.front.fun[:, shown]), f"C{earlier + 1}"
    dots = _axes.dots(len(members))
    dots.update(alpha=1, zorder=4, marker="D")
    _draw_boundary(ax, members, aims, colour)
    ax.plot(*members.T, color=colour, label=label, gid=_MEMBERS, **dots)
    spans = [span(own, own, aim.sign) for own, aim in zip(members.T, aims, strict=True)]
    x, y = sorted([*spans[0], *ax.get_xlim()]), sorted([*spans[1], *ax.get_ylim()])
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def _draw_lines(ax: "Axes", solves: Solves, shown: list[int], label: str) -> None:
    """Each axis has its best value at the top, so that lines cross where there is a trade."""
    result, aims = solves.result, [solves.statement.aims[k] for k in shown]
    signs = solves.statement.signs[shown]
    costs = signs * result.front.fun[:, shown]
    worst, ranges = costs.max(axis=0), np.ptp(costs, axis=0)

    def heights(own: Floats) -> Floats:
        return np.where(ranges > 0, (worst - own) / np.where(ranges > 0, ranges, 1), 1)

    rows: Array = spread_along(costs, _parallel.MOST_LINES)
    lines = heights(costs[rows])
    lines = lines[np.argsort(lines[:, 0])]
    label += f" (darker is better in {_axes.literal(aims[0].name, 16)})"
    _parallel.draw_lines(ax, lines, _shades(-1)(lines[:, 0]), min(0.8, 7 / len(rows) ** 0.5))
    ax.plot([], [], color=_shades(1)(0.4), label=label)
    chosen = heights(signs * result.fun[shown])
    ax.plot(chosen, "o-", color=_axes.RED, lw=2.2, ms=5, zorder=4, label=solves.chosen_label)
    ends = zip(signs * worst, signs * (worst - ranges), strict=True)
    marks = [{0.0: _axes.literal(low), 1.0: _axes.literal(high)} for low, high in ends]
    _parallel.draw_axes(ax, [aim.name for aim in aims], marks)
    notes = [f"the best {'expected ' * has_expected_values(solves)}value is at the top"]
    notes += [f"{len(rows)} of {len(costs):,} designs"] * (len(rows) < len(costs))
    ax.set_xlabel("; ".join(notes), size="small")
