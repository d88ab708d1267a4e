"""Draws the pictures of docs/plots-and-reports.md. Run: python examples/gallery.py [FOLDER]"""

import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import emopt
from emopt import plot

BOUNDS = {"gap": (0.5, 2.0), "width": (10, 40), "turns": emopt.Integer(50, 400)}


def actuator(gap, width, turns):
    """A formula in the place of a field solver, whose mesh fails in a narrow gap."""
    if gap < 0.7:
        raise emopt.SolveError(f"the mesh failed in a gap of {gap:.2f} mm")
    flux = turns / (gap + 0.02 * width)
    return {
        "force": 1e-4 * width * flux**2,
        "mass": 0.03 * width + 0.002 * turns,
        "loss": 0.004 * turns * (width + 20),
        "flux": flux,
    }


def panels(count, height=3.4):
    return plt.subplots(1, count, figsize=(10, height), layout="constrained")


def trade(*minimize):
    return emopt.pareto(
        actuator,
        BOUNDS,
        minimize=minimize,
        maximize="force",
        constraints="flux <= 250",
        max_evals=80,
        rng=1,
    )


def pictures():
    result = emopt.maximize(
        actuator,
        BOUNDS,
        "mica",
        objective="force",
        constraints=["mass <= 1.5", "loss <= 45", "flux <= 250"],
        max_evals=300,
        rng=1,
    )
    comparison = emopt.compare(
        "rosenbrock", ["ica", "mica", "ipso"], seeds=15, max_evals=20_000, workers=1
    )
    figure, (left, right) = panels(2)
    plot.convergence(result, ax=left)
    plot.convergence(comparison, ax=right)
    yield "convergence", figure

    two, four = trade("loss"), trade("mass", "loss", "flux")
    figure, (left, right) = panels(2)
    plot.front(two, ax=left)
    plot.hypervolume(two, ax=right)
    yield "front", figure

    figure, (left, right) = panels(2, height=3.8)
    plot.front(four, objectives=["loss", "force", "mass"], ax=left)
    plot.front(four, ax=right)
    yield "many-objectives", figure

    ladder = emopt.problems.get("lc-ladder").solve(
        "pso",
        objective="max(db(s11[f <= 30e6]))",
        constraints="db(s21[f >= 45e6]) <= -35",
        max_evals=3000,
        rng=1,
    )
    figure, (left, right) = panels(2)
    plot.curve(ladder, ax=left)
    plot.curve(ladder, "db(s21)", ax=right)
    yield "curve", figure

    figure, (left, right) = panels(2)
    plot.parallel_coordinates(result, ax=left)
    plot.margins(result, ax=right)
    yield "designs", figure

    tolerances = {"gap": 0.03, "width": 1.0}
    design = {"gap": 0.9, "width": 18.0, "turns": 280}
    robust = emopt.analyze_tolerances(actuator, design, tolerances, objective="force", rng=1)
    figure, (left, right) = panels(2, height=2.8)
    plot.tolerance_histogram(robust, ax=left)
    plot.sensitivities(robust, ax=right)
    yield "tolerances", figure

    peaks = emopt.problems.get("five-peaks")
    bounds = {"x1": (0, 6), "x2": (0, 5)}
    figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    for ax, (method, budget) in zip(axes, [("ica", 40), ("pso", 80), ("tabu", 600)], strict=True):
        early = emopt.maximize(
            peaks.function, bounds, method, objective="f", max_evals=budget, rng=1
        )
        plot.landscape(early, peaks, ax=ax)
    yield "landscape", figure


def photograph_explorer(path):
    """Needs Playwright and Chromium."""
    from playwright.sync_api import sync_playwright

    problem = emopt.problems.get("lc-ladder")
    objectives = {"reflection": "max(db(s11[f <= 30e6]))", "leak": "max(db(s21[f >= 45e6]))"}
    limit = "db(s21[f <= 30e6]) >= -3"
    result = problem.solve("pso", minimize=objectives, constraints=limit, max_evals=600, rng=1)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        result.report(report := Path(folder, "report.html"))
        flags = ["--enable-unsafe-swiftshader"]  # WebGL, even without a graphics card
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1180, "height": 1310})
        page.goto(report.as_uri())
        page.wait_for_selector("#explorer[aria-busy=false]")
        page.evaluate("document.getElementById('explorer').scrollIntoView()")
        page.wait_for_selector("#parallel[aria-busy=false]")
        page.wait_for_timeout(2000)  # Plotly draws the lines over several frames
        page.screenshot(path=path)


def shrink(path):
    """A palette makes the file a third of the size."""
    Image.open(path).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for name, figure in pictures():
        path = folder / f"plot-{name}.png"
        figure.savefig(path, dpi=90)
        shrink(path)
    if shutil.which("chromium"):
        photograph_explorer(folder / "explorer.png")
        shrink(folder / "explorer.png")
