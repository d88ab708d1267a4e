import io
import math
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import emopt
from emopt import plot

SQUARE = {"a": (0, 1), "b": (0, 1)}
MIXED = {"f": emopt.Real(1, 1e4, log=True), "pin": (2, 2), "steel": emopt.Choice(["p", "q", "r"])}


def part(a, b):
    if a > 0.8:
        raise emopt.SolveError("no mesh")
    return {"cost": a + 3 * b, "size": a + b}


def run(fun=part, bounds=SQUARE, method="pso", **keywords):
    if fun is part:
        keywords = {"objective": "cost", "constraints": ["size >= 0.5"]} | keywords
    return emopt.minimize(fun, bounds, method, **{"max_evals": 60, "rng": 1} | keywords)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def texts(artists):
    return [artist.get_text() for artist in artists]


def drawn_text(ax):
    """As Matplotlib sets it: mathematics would be split into glyphs."""
    drawing = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawing, format="svg")
    return drawing.getvalue()


def test_convergence_tells_the_kinds_of_solve_apart(ax):
    result = run()
    assert plot.convergence(result, ax=ax) is ax
    history, found = result.history, lines(ax)
    failed = history["status"] != "ok"
    assert_array_equal(found["failed"][:, 0], history["solve"][failed])
    low, high = ax.get_ylim()
    shown = (low <= history.fun) & (history.fun <= high)
    assert_array_equal(found["feasible"][:, 1], history.fun[shown & history.feasible])
    assert_array_equal(found["infeasible"][:, 1], history.fun[shown & ~history.feasible])
    marked = [x for line in ax.lines if line.get_marker() in ("^", "v") for x in line.get_xdata()]
    assert sorted(marked) == history["solve"][~shown & ~failed].tolist()
    assert found["best so far"][-1].tolist() == [60, result.fun]


@pytest.mark.parametrize("sign", [1, -1])
def test_convergence_is_scaled_to_the_progress_after_the_opening(ax, sign):
    values = iter(sign * np.append(np.linspace(90, 30, 9), np.linspace(10.5, 10, 91)))
    optimize = emopt.minimize if sign > 0 else emopt.maximize
    plot.convergence(optimize(lambda a, b: next(values), SQUARE, "pso", max_evals=100), ax=ax)
    low, high = sorted(sign * np.array(ax.get_ylim()))
    assert 9.5 < low < 10 and 10.5 < high < 11.5


def test_known_solves_cost_nothing_and_forgotten_ones_are_left_out(ax, tmp_path):
    known = [{"a": 0.1, "b": 0.9, "f": 1.0}, {"a": 2.0, "b": 0.0, "f": 0.9}]
    keywords = {"known": known, "journal": tmp_path / "run.db", "objective": "f", "max_evals": 5}
    plot.convergence(run(lambda a, b: {"f": 1 + a}, **keywords), ax=ax)
    assert lines(ax)["solved"][:, 0].tolist() == [0, 1, 2, 3, 4, 5]
    assert lines(ax)["outside the bounds"].tolist() == [[0, 0.9]]
    emopt.forget(tmp_path / "run.db", [4])
    ax.clear()
    plot.convergence(emopt.load(tmp_path / "run.db"), ax=ax)
    assert lines(ax)["solved"][:, 0].tolist() == [0, 1, 2, 3, 4] and "failed" not in lines(ax)


def test_convergence_follows_the_violation_while_nothing_is_feasible(ax):
    result = run(constraints=["size >= 5"])
    plot.convergence(result, ax=ax)
    assert ax.get_ylabel() == "constraint violation"
    assert lines(ax)["least so far"][-1, 1] == result.history["violation"].min()


@pytest.mark.parametrize("penalty", [1e30, 1.7e308, math.inf])
def test_a_penalty_does_not_flatten_the_other_values(ax, penalty):
    values = iter([1.0, penalty, *np.linspace(2, 3, 58)])
    plot.convergence(run(lambda a, b: next(values)), ax=ax)
    assert ax.get_ylim()[1] < 4
    assert lines(ax)["off the scale"][:, 0].tolist() == [2]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_search_that_reaches_zero_is_drawn_by_ratios(ax, sign):
    values = iter(sign * np.append(np.logspace(0, -60, 59), 0))
    optimize = emopt.minimize if sign > 0 else emopt.maximize
    plot.convergence(optimize(lambda a, b: next(values), SQUARE, "pso", max_evals=60), ax=ax)
    assert ax.get_yscale() == "symlog"
    assert len(lines(ax)["solved"]) == 60
    assert min(sign * ax.get_yticks()) == 0


@pytest.mark.parametrize(("last_gain", "scale"), [(20, "log"), (1000, "linear")])
def test_early_progress_in_a_long_run_is_spread_out(ax, last_gain, scale):
    values = iter(np.interp(range(2000), [0, last_gain, 2000], [2, 1, 0.999]))
    plot.convergence(run(lambda a, b: next(values), max_evals=2000), ax=ax)
    assert ax.get_xscale() == scale


def test_convergence_of_a_comparison_shows_medians(ax):
    methods = {"_old": "pso", "$new$": "mica"}
    comparison = emopt.compare("wheel-motor", methods, seeds=5, max_evals=300, workers=1)
    plot.convergence(comparison, ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines] == [r["median"] for r in comparison.rows]
    text = drawn_text(ax)
    assert "_old<" in text and ">$new$<" in text


def test_a_comparison_with_nothing_feasible_says_so(ax):
    keywords = {"constraints": ["f <= -1"], "seeds": 2, "max_evals": 30, "workers": 1}
    plot.convergence(emopt.compare("sphere", ["pso"], **keywords), ax=ax)
    assert "No method was feasible" in ax.texts[0].get_text()


def test_parallel_coordinates_span_each_variable_in_its_own_way(ax):
    result = run(lambda f, pin, steel: abs(f - 100), MIXED, x0={"f": 100, "pin": 2, "steel": "r"})
    plot.parallel_coordinates(result, ax=ax)
    assert texts(ax.get_xticklabels()) == ["f", "steel", "objective"]
    assert_allclose(lines(ax)["best"][:, 1], [0.5, 1, 0], atol=1e-12)
    assert {"p", "q", "r"} <= set(texts(ax.texts))


def test_parallel_coordinates_say_what_they_leave_out(ax):
    result = emopt.problems.get("sphere", dim=30).solve("pso", max_evals=2000, rng=1)
    plot.parallel_coordinates(result, variables=["x7", "x2"], ax=ax)
    assert texts(ax.get_xticklabels()) == ["x7", "x2", "f"]
    assert ax.get_xlabel() == "300 of 2,000 designs, 2 of 30 variables"


def test_margins_are_shares_of_the_limits_with_the_tightest_first(ax):
    limits = ["cost <= 4", "size >= 1", "a <= 0.25", "b <= 1e-3"]
    plot.margins(run(x0={"a": 0.25, "b": 0.25}, max_evals=1, constraints=limits), ax=ax)
    assert texts(ax.get_yticklabels()) == [limits[k] for k in (3, 1, 2, 0)]
    assert [bar.get_width() for bar in ax.patches] == [-1, -0.5, 0, 0.75]
    assert texts(ax.texts) == ["-0.249, violated", "-0.5, violated", "0, active", "3"]


def test_a_margin_from_zero_does_not_depend_on_the_unit(ax):
    for unit in (1, 1e-9):
        keywords = {"objective": "f", "constraints": ["g >= 0"]}
        plot.margins(run(lambda a, b, unit=unit: {"f": a, "g": unit * (1 + a)}, **keywords), ax=ax)
    first, second = (bar.get_width() for bar in ax.patches)
    assert 0.5 < first == pytest.approx(second)


@pytest.fixture(scope="module")
def robust():
    design, tolerances = {"a": 0.78, "b": 0.5}, {"a": 0.02, "b": 0.02}
    return emopt.analyze_tolerances(part, design, tolerances, objective="cost", rng=1)


def test_the_histogram_accounts_for_every_perturbed_design(ax, robust):
    plot.tolerance_histogram(robust, ax=ax)
    lost = int(np.isnan(robust.samples).sum())
    assert lost and f"{lost} more failed" in ax.get_ylabel()
    assert sum(bar.get_height() for bar in ax.containers[0]) == robust.n - lost
    assert [line.get_xdata()[0] for line in ax.lines] == [robust.nominal, robust.mean]


def test_sensitivities_put_the_largest_first(ax, robust):
    plot.sensitivities(robust, ax=ax)
    assert texts(ax.get_yticklabels()) == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == list(robust.sensitivities.values())


@pytest.mark.parametrize(
    ("method", "key", "label"),
    [("pso", "particles", "particles"), ("tabu", "path", "tabu path")],
)
def test_the_landscape_shows_the_search_in_the_variables_own_units(ax, method, key, label):
    result = run(lambda f, pin, steel: f, MIXED, method, max_evals=200)
    plot.landscape(result, resolution=20, ax=ax)
    points = result.diagnostics[key]
    assert_allclose(lines(ax)[label][:, 0], np.exp(points[:, 0]))
    assert_array_equal(lines(ax)[label][:, 1], np.floor(points[:, 1]).clip(0, 2))
    assert ax.get_xscale() == "log" and texts(ax.get_yticklabels()) == ["p", "q", "r"]


def test_the_landscape_shows_every_empire(ax):
    peaks = emopt.problems.get("five-peaks")
    result = peaks.solve("ica", max_evals=40, rng=1)
    plot.landscape(result, peaks, resolution=5, ax=ax)
    seats = [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "D"]
    assert_array_equal(seats, result.diagnostics["imperialists"])


def test_the_landscape_maps_a_function_with_its_failures_and_constraints(ax):
    plot.landscape(run(), part, resolution=3, ax=ax)
    values, veil = ax.collections[0].get_array(), ax.collections[-1].get_array()
    assert values.tolist() == [[0, 0.5, None], [1.5, 2, None], [3, 3.5, None]]
    assert np.argwhere(~veil.mask).tolist() == [[0, 0]]


def test_the_landscape_of_solves_is_blank_far_from_them(ax):
    plot.landscape(run(x0={"a": 0.5, "b": 0}, max_evals=1), resolution=3, ax=ax)
    assert ax.collections[0].get_array().tolist() == [[None, 0.5, None], [None] * 3, [None] * 3]


@pytest.mark.parametrize("draw", [plot.parallel_coordinates, plot.landscape])
def test_names_are_never_read_as_mathematics(ax, draw):
    bounds = {r"$\nope$": (0, 1), "_b": emopt.Choice(["$1 or $2", "_c"])}
    draw(run(lambda **_: {"$^$": 1.0}, bounds, objective="$^$"), ax=ax)
    text = drawn_text(ax)
    assert all(f">{name}" in text for name in (r"$\nope$", "_b", "$1 or $2", "_c", "$^$"))


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (plot.convergence, "No solve has finished"),
        (plot.parallel_coordinates, "No solve has finished"),
        (plot.margins, "No solve has succeeded"),
        (plot.landscape, ">a<"),
    ],
)
def test_a_run_without_solves_can_be_drawn(ax, draw, words):
    assert words in drawn_text(draw(emopt.Optimizer(SQUARE, "pso").result(), ax=ax))


def test_convergence_says_when_every_solve_failed(ax):
    plot.convergence(run(lambda a, b: None, max_evals=10), ax=ax)
    assert texts(ax.texts) == ["Every solve failed"] and len(lines(ax)["failed"]) == 10


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: plot.convergence([1]), TypeError, r"result must be .* got list \[1\]"),
        (lambda: plot.margins(run(), ax=3), TypeError, "ax must be Matplotlib axes or None; got 3"),
        (lambda: plot.sensitivities(run()), ValueError, "run with tolerances; got a result"),
        (lambda: plot.tolerance_histogram(1), TypeError, "analyze_tolerances.* got int 1"),
        (lambda: plot.parallel_coordinates(run(), variables="a"), TypeError, "list of names"),
        (lambda: plot.parallel_coordinates(run(), variables=[]), ValueError, "at least one"),
        (lambda: plot.parallel_coordinates(run(), variables=["aa"]), ValueError, "mean 'a'"),
        (lambda: plot.landscape(run(sum, [(0, 1)] * 3)), ValueError, "exactly two .* got 3"),
        (lambda: plot.landscape(run(), "part"), TypeError, "fun must be callable"),
        (lambda: plot.landscape(run(), resolution=1), ValueError, "resolution must be"),
        (lambda: plot.landscape(run(), lambda **x: x), ValueError, "the output 'cost'"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_without_axes_a_plot_gets_its_own_figure():
    from matplotlib import pyplot

    matplotlib.use("agg")
    first, second = plot.margins(run()), plot.margins(run())
    assert first.figure is not second.figure is pyplot.gcf()
    pyplot.close(first.figure)
    pyplot.close(second.figure)


def test_without_matplotlib_the_message_says_what_to_install(tmp_path):
    script = """
import sys
sys.modules["matplotlib"] = None
import emopt.plot
result = emopt.minimize(sum, [(0, 1)], "pso", max_evals=3)
for call in (lambda: emopt.plot.convergence(result), lambda: result.report("r.html")):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().count('pip install ".[plot]"') == 2, done.stderr


def test_a_second_run_adds_its_best_so_far():
    first, second = run(max_evals=200), run(method="tabu", max_evals=30)
    ax = plot.convergence(second, ax=plot.convergence(first))
    assert ax.get_xlim()[1] > 200 and lines(ax)["tabu"][-1].tolist() == [30, second.fun]
    labels = texts(ax.get_legend().texts)
    assert len(set(labels)) == len(labels)
