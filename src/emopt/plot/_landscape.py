"""A map of the objective over two variables, with the search on it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from emopt._api.result import Result
from emopt._support import checks
from emopt._support.types import Array, Floats
from emopt.plot import _axes
from emopt.plot._scale import OVERVIEW, Scale, drawable
from emopt.plot._solves import Solves
from emopt.plot._terrain import Terrain, survey
from emopt.problems import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT = 5.5  # inches
EMPIRE_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#f0e442", "#7b3294", "#e69f00", "#8c510a")
MEMBER: dict[str, Any] = {"marker": "o", "mew": 0.7, "zorder": 4}


def landscape(
    result: Result,
    fun: Problem | Callable[..., Any] | None = None,
    *,
    objective: str | None = None,
    resolution: int = 100,
    ax: "Axes | None" = None,
) -> "Axes":
    """Map the objective over two variables, with the solves and the empires, swarm or tabu path.

    Without `fun` nothing is solved: each place takes the colour of the nearest solve. A cheap
    `fun`, a function as for `minimize` or a problem, is called up to `resolution**2` times.
    The search is shown as it stood at `result`, which may be one that a callback got.
    Of a front, the map shows the `objective` that is named, or the first, and marks the members.
    """
    solves = Solves(result, objective)
    if len(solves.free) != 2:
        raise ValueError(
            f"result must have exactly two variables that aren't fixed; got {len(solves.free)}"
        )
    if not isinstance(fun, Problem):
        checks.function("fun", fun)
    resolution = checks.integer("resolution", resolution, 2, 2000)
    ax = _axes.prepare(ax, HEIGHT)
    _draw_terrain(ax, solves, survey(solves, fun, resolution), smooth=fun is not None)
    _draw_solves(ax, solves)

    def place(key: str) -> Floats:
        designs: Floats = solves.space.grid.decode(result.diagnostics[key])
        return designs[:, solves.space.free]

    if "imperialists" in result.diagnostics:
        _draw_empires(ax, place("imperialists"), place("colonies"), result.diagnostics["owners"])
    if "particles" in result.diagnostics:
        _draw_swarm(ax, place("particles"), place("particle_bests"))
    if len(result.diagnostics.get("path", ())):
        ax.plot(*place("path").T, **MEMBER, color=_axes.RED, mec="white", label="tabu path")
    if solves.chosen is not None:
        ax.plot(*solves.chosen[solves.space.free], **_axes.STAR, label=solves.chosen_label)
    for axis, variable in zip((ax.xaxis, ax.yaxis), solves.free, strict=True):
        _axes.show_variable(axis, variable)
    _axes.legend(ax)
    return ax


def _draw_terrain(ax: "Axes", solves: Solves, terrain: Terrain, smooth: bool) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    x, y, values = terrain.x, terrain.y, drawable(terrain.values)
    if np.isnan(values).all():
        return
    sign = solves.sign
    # The colours are spent on the feasible ground, if there is any.
    allowed = values[~terrain.infeasible]
    graded = values.ravel() if np.isnan(allowed).all() else allowed
    norm = Scale.of(graded, sign, np.array([sign * np.nanmin(sign * graded)]), OVERVIEW).norm()
    # Darker is better, but never so dark as to hide a solve.
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.08, 0.8, 64)[:: -int(sign)]))
    mesh = ax.pcolormesh(x, y, values, shading="nearest", cmap=shades, norm=norm, rasterized=True)
    label = _axes.literal(solves.objective) + ("" if smooth else " of the nearest solve")
    ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02)
    if smooth and all(variable.ordered for variable in solves.free):
        heights = np.asarray(norm.inverse(np.linspace(0.1, 0.9, 7)))
        ax.contour(x, y, values, heights, colors="#00000044", linewidths=0.5, linestyles="solid")
    if terrain.infeasible.any():
        veil, flat = np.where(terrain.infeasible, 1, np.nan), ListedColormap(["#f6d38a"])
        ax.pcolormesh(x, y, veil, shading="nearest", cmap=flat, alpha=0.85, rasterized=True)
        ax.plot([], [], "s", color="#f6d38a", ms=9, label="infeasible")


def _draw_solves(ax: "Axes", solves: Solves) -> None:
    points, dots = solves.table.designs[:, solves.space.free], _axes.dots(len(solves))
    small = dots | {"ms": 0.6 * dots["ms"], "color": _axes.INK}
    cross = dots | {"marker": "x", "mew": 1, "color": _axes.RED}
    for label, rows, style in (("solves", ~solves.failed, small), ("failed", solves.failed, cross)):
        if rows.any():
            ax.plot(*points[rows].T, label=label, **style)
    if solves.front.size:
        member = _axes.dots(len(solves.front)) | MEMBER
        member.update(alpha=1, zorder=5)
        ax.plot(*points[solves.front].T, **member, color="white", mec=_axes.INK, label="front")


def _draw_empires(ax: "Axes", imperialists: Floats, colonies: Floats, owners: Array) -> None:
    for k, seat in enumerate(imperialists):
        colour, own = EMPIRE_COLOURS[k % len(EMPIRE_COLOURS)], colonies[owners == k]
        _draw_ties(ax, own, np.broadcast_to(seat, own.shape), colour)
        ax.plot(*own.T, **MEMBER, ls="", color=colour, mec="white", label="" if k else "colonies")
        label = "" if k else "imperialists"
        ax.plot(*seat, "D", color=colour, ms=9, mec=_axes.INK, zorder=5, label=label)


def _draw_swarm(ax: "Axes", particles: Floats, bests: Floats) -> None:
    _draw_ties(ax, particles, bests, _axes.RED)
    ax.plot(*particles.T, **MEMBER, ls="", color=_axes.RED, mec="white", label="particles")
    ax.plot(*bests.T, **MEMBER, ls="", color="white", mec=_axes.RED, ms=4, label="their bests")


def _draw_ties(ax: "Axes", starts: Floats, ends: Floats, colour: str) -> None:
    broken = np.stack([starts, ends, np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)
    ax.plot(*broken.T, color=colour, lw=0.8, alpha=0.7, zorder=3)
