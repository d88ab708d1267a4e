import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import emopt
from emopt import plot

SQUARE = {"a": (0, 1), "b": (0, 1)}


def part(a, b):
    if b > 0.9:
        raise emopt.SolveError("no mesh")
    sweep = np.linspace(0, 1, 9)
    return {"mass": a, "force": a**0.5 - b, "loss": (a - b) ** 2, "cost": -b, "wave": a * sweep**2}


def run(minimize="mass", maximize="force", **keywords):
    keywords = {"max_evals": 80, "rng": 1, "constraints": "loss <= 0.6"} | keywords
    return emopt.pareto(part, SQUARE, "pso", minimize=minimize, maximize=maximize, **keywords)


def told(costs):
    """A result whose solves had these objectives."""
    values = iter(costs)
    names = list("pqrstu"[: len(costs[0])])
    return emopt.pareto(
        lambda x: dict(zip(names, next(values), strict=True)),
        [(0, 1)],
        "pso",
        minimize=names,
        x0=np.linspace(0, 1, len(costs))[:, None],
        max_evals=len(costs),
    )


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


@pytest.fixture(scope="module")
def two():
    return run()


def test_two_objectives_are_drawn_against_each_other(ax, two):
    assert plot.front(two, ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "mass (lower is better)",
        "force (higher is better)",
    )
    found = lines(ax)
    assert_array_equal(found[f"front of {len(two.front)}"], two.front.fun)
    assert_array_equal(found["balanced"], [two.fun])
    for mass, force in found["beaten"]:
        assert ((two.front["mass"] <= mass) & (two.front["force"] >= force)).any()


@pytest.mark.parametrize("order", [["mass", "force"], ["force", "mass"]])
def test_the_steps_between_members_promise_nothing_that_was_not_solved(ax, two, order):
    plot.front(two, objectives=order, ax=ax)
    (steps,) = (line for line in ax.lines if line.get_drawstyle() != "default")
    corners = dict(zip(order, steps.get_path().vertices.T, strict=True))
    for mass, force in zip(corners["mass"], corners["force"], strict=True):
        assert ((two.front["mass"] <= mass) & (two.front["force"] >= force)).any()


def test_the_front_fills_the_axes_whatever_else_was_solved(ax):
    plot.front(told([(1e30, 5), (0, 1), (1, 0), (40, 40), (np.inf, -1)]), ax=ax)
    assert_allclose([ax.get_xlim(), ax.get_ylim()], [(-0.05, 1.05)] * 2)


def test_a_front_of_one_design_has_room(ax):
    plot.front(told([(2, 0), (3, 0)]), ax=ax)
    assert ax.get_xlim()[0] < 2 < ax.get_xlim()[1] and ax.get_ylim()[0] < 0 < ax.get_ylim()[1]


def test_a_third_objective_is_the_colour(ax):
    result = run(["mass", "loss"])
    plot.front(result, ax=ax)
    points = ax.collections[0]
    drawn = np.column_stack([points.get_offsets(), points.get_array()])
    assert sorted(drawn.tolist()) == sorted(result.front.fun.tolist())
    assert ax.figure.axes[1].get_ylabel() == "force (higher is better)"


def test_more_objectives_are_axes_with_the_best_at_the_top(ax):
    result = run(["mass", "loss", "cost"])
    plot.front(result, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["mass", "loss", "cost", "force"]
    heights = np.array(ax.collections[0].get_segments())[:, :, 1]
    force = result.front["force"]
    assert_allclose(sorted(heights[:, 3]), sorted((force - force.min()) / np.ptp(force)))
    assert heights[heights[:, 0].argmax(), 3] < 0.5  # the lightest design is weak


def test_under_tolerances_the_front_is_that_of_expected_values(ax):
    result = run(tolerances={"a": 0.03}, constraints="mass <= 0.5", max_evals=150)
    plot.front(result, ax=ax)
    assert ax.get_xlabel().startswith("expected mass")
    assert sorted(ax.collections[0].get_offsets().tolist()) == sorted(result.front.fun.tolist())
    assert_allclose(sorted(ax.collections[0].get_array()), sorted(100 * result.front["yield"]))
    for draw in (plot.tolerance_histogram, plot.sensitivities, plot.hypervolume):
        assert draw(result, ax=ax.figure.add_subplot()).has_data()


def test_a_second_front_adds_its_members(ax, two):
    other = run(rng=2, max_evals=20)
    plot.front(other, ax=plot.front(two, ax=ax))
    assert_array_equal(lines(ax)[f"pso: front of {len(other.front)}"], other.front.fun)
    with pytest.raises(ValueError, match="the two objectives that ax has"):
        plot.front(run("loss"), ax=ax)


def test_labels_tell_two_runs_of_one_method_apart(ax, two):
    other = run(rng=2, max_evals=20)
    plot.front(other, label="coarse", ax=plot.front(two, label="fine", ax=ax))
    assert_array_equal(lines(ax)[f"fine: front of {len(two.front)}"], two.front.fun)
    assert_array_equal(lines(ax)[f"coarse: front of {len(other.front)}"], other.front.fun)


def test_the_hypervolume_is_a_share_of_the_last_fronts(ax):
    plot.hypervolume(told([(5, 5), (0, 10), (0.5, 5), (2, 20), (1, 0)]), ax=ax)
    # On the front's scale the members are (0, 1), (0.5, 0.5) and (1, 0), and the corner is 1.1.
    volumes = np.array([0, 0.11, 0.41, 0.41, 0.46])
    assert_allclose(lines(ax)["front so far"], np.column_stack([range(1, 6), volumes / 0.46]))


@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_hypervolume_of_a_long_run_never_falls(ax, count):
    plot.hypervolume(told(np.random.default_rng(0).random((450, count)).tolist()), ax=ax)
    curve = lines(ax)["front so far"]
    assert (np.diff(curve, axis=0) >= 0).all() and curve[-1].tolist() == [450, 1]
    assert curve[0, 1] < 0.9


def test_the_hypervolume_of_a_comparison(ax):
    keywords = {"minimize": "mass", "maximize": "force", "seeds": 3, "max_evals": 30, "workers": 1}
    comparison = emopt.compare(part, ["pso", "mica"], bounds=SQUARE, **keywords)
    plot.hypervolume(comparison, ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines] == [r["median"] for r in comparison.rows]
    assert ax.get_ylabel().startswith("hypervolume")


def test_convergence_shows_the_hypervolume_or_one_objective(ax, two):
    assert "front so far" in lines(plot.convergence(two, ax=ax))
    ax.clear()
    plot.convergence(two, objective="force", ax=ax)
    assert lines(ax)["best so far"][-1].tolist() == [80, two.front["force"].max()]


def test_parallel_coordinates_end_in_every_objective(ax, two):
    plot.parallel_coordinates(two, ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b", "mass", "force"]
    assert {"front", "beaten", "balanced"} <= set(lines(ax))


def test_the_landscape_maps_one_objective_and_marks_the_front(ax, two):
    plot.landscape(two, part, objective="force", resolution=2, ax=ax)
    assert ax.collections[0].get_array().tolist() == [[0, 1], [None, None]]
    assert_array_equal(lines(ax)["front"], two.front.x)


def test_curves_and_margins_are_the_balanced_designs(ax, two):
    assert_array_equal(lines(plot.curve(two, ax=ax))["balanced"][:, 1], two.outputs["wave"])
    assert {line[-1, 1] for line in ax.collections[0].get_segments()} == set(two.front["a"])
    ax.clear()
    assert plot.margins(two, ax=ax).patches[0].get_width() == two.margins[0].margin / 0.6


@pytest.mark.parametrize("draw", [plot.front, plot.hypervolume])
def test_without_a_front_the_plot_says_why(ax, draw):
    empty = emopt.Optimizer(SQUARE, "pso", minimize=["mass", "loss"]).result()
    for result, words in [
        (empty, "No solve has finished"),
        (run(constraints="loss <= -1"), "No solve is feasible"),
        (run(x0=[0, 1], max_evals=1), "Every solve failed"),
    ]:
        ax.clear()
        assert draw(result, ax=ax).texts[0].get_text() == words


def test_bad_input_is_named(two):
    one = emopt.minimize(sum, [(0, 1)], "pso", max_evals=3)
    comparison = emopt.compare("sphere", ["pso"], seeds=2, max_evals=5, workers=1)
    for call, error, words in [
        (lambda: plot.front(one), ValueError, "several objectives.* use plot.convergence"),
        (lambda: plot.hypervolume(one), ValueError, "several objectives"),
        (lambda: plot.hypervolume(comparison), ValueError, "compare runs with several"),
        (lambda: plot.convergence(comparison, objective="f"), ValueError, "must be None"),
        (lambda: plot.front(two, label=1), TypeError, "label must be a string or None; got 1"),
        (lambda: plot.front(two, objectives="mass"), TypeError, "a list of names"),
        (lambda: plot.front(two, objectives=["mass"] * 2), ValueError, "two or more different"),
        (lambda: plot.front(two, objectives=["mass", "forc"]), ValueError, "mean 'force'"),
        (lambda: plot.landscape(two, objective=1), TypeError, "must name an objective; got 1"),
    ]:
        with pytest.raises(error, match=words):
            call()
