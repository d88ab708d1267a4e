import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import emopt
from emopt import plot

F = np.arange(1.0, 11)
NAN = math.nan


def solve(a, b):
    if a > 0.8:
        raise emopt.SolveError("no mesh")
    y = a * np.sin(F) + b
    curves = {"y": y, "s": y + 1j * b, "B [T]": np.outer([1, 2, 3], y), "mask": 3.0 + (F > 5)}
    return {"cost": a + b, **curves, "f": F}


def run(fun=solve, **keywords):
    keywords = {"objective": "cost", "max_evals": 12, "rng": 1} | keywords
    return emopt.minimize(fun, {"a": (0, 1), "b": (0.1, 1)}, "pso", **keywords)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def bands(ax):
    return [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]


def test_the_best_curve_lies_over_those_of_the_solves_that_succeeded(ax):
    result = run(objective="max(db(s[3 <= f <= 5]) + 20)")
    assert plot.curve(result, ax=ax) is ax and result.nfail
    assert (ax.get_xlabel(), ax.get_ylabel(), bands(ax)) == ("f", "db(s)", [(3, 5)])
    assert_allclose(lines(ax)["best"].T, [F, 20 * np.log10(abs(result.outputs["s"]))])
    assert len(ax.collections[0].get_segments()) == result.nfev - result.nfail


@pytest.mark.parametrize(
    ("objective", "label", "shaded"),
    [
        ("ptp(y) / mean(y)", "y", []),
        ("sum((y[f < 3 or f > 8] - 2)^2)", "y", [(1, 2), (9, 10)]),
        ("max(hypot(y[2:], 2 * (s[2:] - (1 - a))))", "hypot(y, 2 * (s - (1 - a)))", [(3, 10)]),
        ("max(abs(y[1:] - y[:-1]))", "y", [(2, 10), (1, 9)]),
        ("max(db(interp([2.5, 5, 7.5], f, s)))", "db(s)", [(2.5, 7.5)]),
        ("rms(db(y / ptp(y) * max(y) * (a < 2)))", "db(y / (ptp(y)) * max(y) * (a < 2))", []),
        ("db(s[3])", "db(s)", [(4, 4)]),
        ("rms(s)", "abs(s)", []),
        ("harmonic(y, 1)", "y", []),
        ("max(`B [T]`[:, f > 7])", "B [T]", [(8, 10)]),
        ("cost", "y", []),
        (lambda o: abs(o["s"][o["f"] > 2]).max(), "abs(s)", []),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_default_is_what_the_goal_reads(ax, objective, label, shaded):
    plot.curve(run(objective=objective), ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel(), bands(ax)) == ("f", label, shaded)


@pytest.mark.parametrize(
    ("constraint", "x", "y"),
    [
        ("y[f < 3 or f > 8] <= 3", [1, 2, NAN, 9, 10], [3, 3, NAN, 3, 3]),
        ("max(y[:2]) <= 3", [1, 2], [3, 3]),
        ("mask >= y", F, 3 + (F > 5)),
        ("interp([1.5, 4.5], f, y) >= -2", [1.5, NAN, 4.5], [-2, NAN, -2]),
        ("`B [T]`[:, f > 8] <= 9", [9, 10], [9, 9]),
    ],
)
def test_a_limit_covers_the_elements_that_it_holds_for(ax, constraint, x, y):
    plot.curve(run(constraints=constraint), ax=ax)
    assert_allclose(lines(ax)[constraint].T, [x, y])
    assert ax.get_ylim()[0] < np.nanmin(y) <= np.nanmax(y) < ax.get_ylim()[1]


def test_only_limits_on_what_is_shown_are_drawn(ax):
    constraints = ["`B [T]`[0] <= 8", "mean(`B [T]`[1]) <= 9", "ptp(`B [T]`) <= 9", "y <= 3"]
    result = run(constraints=constraints)
    plot.curve(result, "`B [T]`[1]", ax=ax)
    assert list(lines(ax)) == ["best", "other designs", constraints[1]]
    assert ax.lines[-1].get_linestyle() == "--"
    assert_array_equal(lines(ax)["best"].T, [F, result.outputs["B [T]"][1]])


def test_a_loaded_or_pickled_result_draws_the_same(ax, tmp_path):
    result = run(objective=lambda o: o["y"].max(), constraints="y >= 0", journal=tmp_path / "r.db")
    wanted = lines(plot.curve(result, ax=ax))
    for other in (emopt.load(tmp_path / "r.db"), pickle.loads(pickle.dumps(result))):
        ax.clear()
        np.testing.assert_equal(lines(plot.curve(other, ax=ax)), wanted)


def test_each_solve_has_its_own_axis(ax):
    def adaptive(a, b):
        f = np.linspace(1, 2, 5000 + int(5000 * a))
        return {"cost": a, "f": f, "y": np.cos(f * b)}

    result = run(adaptive)
    plot.curve(result, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("f", "y") and ax.collections[0].get_rasterized()
    for segment, row in zip(ax.collections[0].get_segments(), result.history, strict=True):
        assert_array_equal(segment.T, [row["f"], row["y"]])


def test_a_narrow_resonance_is_shown_but_not_a_null_of_rounding(ax):
    s = np.append(np.ones(98), [0.01, 1e-17])
    plot.curve(run(lambda a, b: {"cost": a, "s": s * b}), "db(s)", ax=ax)
    assert -120 < ax.get_ylim()[0] < -40 and ax.get_xlabel() == "index"


def test_any_real_output_can_be_the_axis(ax):
    result = run()
    plot.curve(result, "s", x="y", ax=ax)
    assert_array_equal(lines(ax)["best"].T, [result.outputs["y"], abs(result.outputs["s"])])


def test_without_a_solve_that_succeeded(ax):
    plot.curve(run(lambda a, b: None), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["No solve has succeeded"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"output": "db(ss)"}, "Did you mean 's'"),
        ({"output": "cost"}, "which is one number"),
        ({"output": 3}, "output must be a string"),
        ({"x": "ff"}, "Did you mean 'f'"),
        ({"x": "s"}, "x must be real"),
        ({"result": run(lambda a, b: {"cost": a})}, "must have an array output; got cost"),
    ],
)
def test_refusals(ax, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plot.curve(**{"result": run(), "ax": ax} | keywords)


def test_the_landscape_judges_curves(ax):
    result = run(objective="max(db(s[3 <= f <= 5])) + max(abs(y)) + mean(y)", constraints="y >= 0")
    plot.landscape(result, solve, resolution=5, ax=ax)
    assert ax.figure.axes[-1].get_ylabel() == "objective"
