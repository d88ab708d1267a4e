"""Draw the motor's field, torque curves and fronts. As a script, it draws the Prius's field."""

import argparse
from pathlib import Path

import numpy as np
from geometry import MM, POLE_PITCH
from machine import simulate
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from meshing import Part, Region

from emopt import plot

FLUX_LINES = 18
HIGHEST = 2.4  # T, the top of the colour scale
DPI = 110


def draw_field(path: str | Path, **design) -> None:
    """Save a picture of two poles at the first rotor position. It takes the keywords of `solve`."""
    result = simulate(**design)
    pole, potential = result.pole, result.potentials[0]
    mesh, values = pole.basis.refinterp(potential, nrefs=2)
    nodes = (mesh.p[0] + 1j * mesh.p[1]) / MM
    outline = np.vstack([borders(pole.rotor), borders(pole.stator)])
    levels = np.linspace(-1, 1, FLUX_LINES + 2)[1:-1] * abs(values).max()

    # |B| is the slope of the potential in each small triangle.
    (u, v), (du, dv) = (x[mesh.t[1:]] - x[mesh.t[0]] for x in (nodes * MM, values))
    density = abs((du * v - dv * u) / (u.conj() * v).imag)

    figure = Figure(figsize=(9, 4.3), layout="constrained")
    axes = figure.subplots()
    for side in -1, 1:
        turn = 1j * np.exp(0.5j * side * POLE_PITCH)
        grid = Triangulation((nodes * turn).real, (nodes * turn).imag, mesh.t.T)
        colours = axes.tripcolor(grid, facecolors=density, cmap="YlOrRd", vmin=0, vmax=HIGHEST)
        axes.tricontour(grid, values, levels, colors="navy", linewidths=0.5, linestyles="solid")
        lines = np.stack([(outline * turn).real, (outline * turn).imag], axis=-1)
        axes.add_collection(LineCollection(lines, colors="black", linewidths=0.8))
    axes.set(aspect="equal", xlabel="x in mm", ylabel="y in mm")
    figure.colorbar(colours, label="Flux density in T", extend="max", shrink=0.8)
    figure.savefig(path, dpi=DPI)


def borders(part: Part) -> np.ndarray:
    """The two ends of each edge between two materials."""
    materials = np.where(part.regions == Region.GAP, Region.AIR, part.regions)
    edges = np.sort(part.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    order = np.lexsort(edges.T)
    edges, materials = edges[order], materials.repeat(3)[order]
    between = (edges[1:] == edges[:-1]).all(1) & (materials[1:] != materials[:-1])
    return part.nodes[edges[1:][between]]


def draw_torques(path: str | Path, designs: dict[str, dict]) -> None:
    """`designs` holds the outputs of each design, by its name."""
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    axes = figure.subplots()
    for (name, outputs), style in zip(designs.items(), ["s--k", "o-C0"], strict=True):
        axes.plot(outputs["position"], outputs["torque"], style, markersize=3.5, label=name)
    axes.set(xlabel="Rotor position in degrees", ylabel="Torque in N·m")
    axes.grid(alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=DPI)


def draw_fronts(path: str | Path, coarse, fine, prius: dict, choice: dict) -> None:
    """Two results of `emopt.pareto`, and two rows of a history."""
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(prius["ripple"], prius["mean_torque"], "sk", label="Prius")
    axes.plot(choice["ripple"], choice["mean_torque"], "or", ms=19, mfc="none", label="chosen")
    plot.front(fine, label="fine", ax=axes)
    plot.front(coarse, label="coarse", ax=axes)
    axes.autoscale()
    axes.set(xlabel="Ripple in %", ylabel="Mean torque in N·m")
    figure.savefig(path, dpi=DPI)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="field.png", help="default: field.png")
    draw_field(parser.parse_args().picture)
