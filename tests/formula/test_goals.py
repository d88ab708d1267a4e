"""Formulas as objectives and constraints: their verdicts, their errors and their limits."""

import math
import time
import tracemalloc

import numpy as np
import pandas
import pytest

import emopt

F = np.arange(1.0, 6)
OUTPUTS = {"a": 2.0, "b": 3.0, "lambda": 4.0, "f": F, "y": [4.0, 1, 9, 2, 7], "s": F * 1j}
OUTPUTS |= {"m": np.outer([1, -2], F), "peak flux": 1.0, "Moving1.Torque": 1.0, "note": "text"}
OUTPUTS |= {"Torque [Nm]": F, "gain-loss": 0.5, "v(out)": 1.0}


def judged(objective="a", constraints=None, solves=(OUTPUTS,)):
    bounds = {"gap": (0, 9), "b": (0, 1)}
    optimizer = emopt.Optimizer(bounds, "pso", objective=objective, constraints=constraints)
    for k, outputs in enumerate(solves):
        optimizer.tell([{"gap": k + 1, "b": 0.5}], [outputs])
    return optimizer.result()


def test_a_formula_reads_variables_unless_an_output_has_the_name():
    assert judged("gap + 10 * b").fun == 31


@pytest.mark.parametrize(
    ("text", "value", "margin", "place"),
    [
        ("y <= 10", 9, 1, "y[2]"),
        ("2 <= y", 1, -1, "y[1]"),
        ("0.5 <= y <= 10", 1, 0.5, "y[1]"),
        ("y[f >= 4] <= 5", 7, -2, "y[4], f = 5"),
        ("abs(s[::-1][1:]) >= 2", 1, -1, "s[0]"),
        ("m[:, f < 5] >= -9", -8, 1, "m[1, 3], f = 4"),
        ("m[m > 0] >= 0", 1, 1, "m[0, 0]"),
        ("y >= f", -2, -2, "y[3]"),
        ("0 <= y <= 2 * f", 3, -3, "y[2]"),
        ("20 >= y >= a", 1, -1, "y[1]"),
        ("interp([1.5, 2.75], f, y) <= 8", 7, 1, "near y[2], f = 2.75"),
        ("[a, b] <= 4", 3, 1, "[1]"),
        ("max(y) <= 2 * 5", 9, 1, ""),
        ("y == [4, 1, 9, 2.5, 7]", -0.5, -0.5, "y[3]"),
        ("1e-9 * y == 1e-9 * y * (1 + 1e-7)", 0, 0, "y[0]"),
        ("a + gap == b", 0, 0, ""),
        ("a <= pi", 2 - math.pi, math.pi - 2, ""),
        ("Torque [Nm] <= 6", 5, 1, "Torque [Nm][4]"),
        ("gain-loss <= 1", 0.5, 0.5, ""),
        ("peak flux <= Moving1.Torque", 0, 0, ""),
        ("`v(out)` >= 0", 1, 1, ""),
    ],
)
def test_a_constraint_holds_at_every_element(text, value, margin, place):
    result = judged(constraints=text)
    assert result.margins == [(text, value, margin)]
    assert result.margins[0].place == place and result.feasible == (margin >= 0)


@pytest.mark.parametrize("text", ["sqrt(-a)", "-1 / (a - 2)", "9^9^9^a", "interp(6, f, y)"])
def test_what_has_no_finite_value_fails_the_solve(text):
    assert judged(text).nfail == 1


@pytest.mark.parametrize("nothing", [None, math.nan, np.full(5, math.nan)], ids=str)
@pytest.mark.parametrize(
    "text", ["y[3]", "max(y[f > 2])", "interp(2, f, y)", "harmonic(y, 1)", "sum(y > 0)"]
)
def test_a_curve_without_values_fails_its_solve(text, nothing):
    solves = [OUTPUTS | {"y": nothing}, OUTPUTS, OUTPUTS | {"y": nothing, "f": nothing}]
    for result in (judged(text, None, solves), judged("a", f"{text} <= 99", solves)):
        assert result.history["status"].tolist() == ["nan", "ok", "nan"]


def test_a_journal_of_the_first_release_keeps_its_objective_to_the_bit():
    for a, b, c in np.random.default_rng(0).random((20, 3)).tolist():
        fun = judged("hypot(a, b, c)", None, [{"a": a, "b": b, "c": c}]).fun
        assert fun == np.hypot(a, np.hypot(b, c))
    assert judged("1^sqrt(-a)").fun == 1 and math.copysign(1, judged("-a * 0").fun) == -1


def test_a_failed_solve_may_lack_the_other_outputs():
    solves = [{"a": None}, OUTPUTS, {"a": None}]
    assert judged("a + max(y)", None, solves).history["status"].tolist() == ["nan", "ok", "nan"]
    with pytest.raises(ValueError, match="unknown output 'y'"):
        judged("max(y)", None, [{"a": None}])


def test_a_table_that_a_journal_would_store_by_columns_is_refused_at_once():
    assert judged("max(y)", None, [{"y": pandas.Series(F)}]).fun == 5
    for table in (pandas.Series(F, index=F), pandas.DataFrame({"p": F})):
        with pytest.raises(TypeError, match="to_numpy"):
            judged("max(y)", None, [{"y": table}])


def test_an_empty_band_fails_a_solve_even_if_it_is_the_first():
    result = judged("ptp(f[y < 1])", None, [OUTPUTS, OUTPUTS | {"y": [1, 0, 0, 0, 1]}])
    assert result.fun == 2
    assert result.history["cause"][0] == "a mask or a slice selects no element in ptp(f[y < 1])"
    assert judged("a", "f[y < 1] <= 2").nfail == 1


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        ("1 + lamda", "Did you mean 'lambda'", "lamda"),
        ("2 * Moving1.Torqe", "Did you mean 'Moving1.Torque'", "Moving1.Torqe"),
        ("2 * peak flux", "write such a name as `peak flux`", "peak"),
        ("2 * gain-loss", "write such a name as `gain-loss`", "gain"),
        ("2 * v(out)", r"write such a name as `v\(out\)`", "v"),
        ("2 * `peak flox`", "Did you mean 'peak flux'", "`peak flox`"),
        ("sqr(a)", "Did you mean 'sqrt'", "sqr"),
        ("__import__('os')", "unknown function", "__import__"),
        ("a.real", "expected an operator; got '.real'", "."),
        ("2 a", "expected an operator", "a"),
        ("1,5 * a", "expected an operator; got ',5", ","),
        ("a +", "got the end", ""),
        ("(a", r"or '\)'", ""),
        ("sqrt(a, b)", "must be 1; got 2", "sqrt(a, b)"),
        ("hypot(a)", "must be 2 or more; got 1", "hypot(a)"),
        ("a + max(s)", "use abs, db, real or imag", "max(s)"),
        ("2 * y", r"must be one number, but has the shape \(5,\)", "2 * y"),
        ("max(y + y[1:])", r"shapes \(5,\) and \(4,\) don't fit", "y + y[1:]"),
        ("a + y[5]", "index 5 is out of bounds", "y[5]"),
        ("a + y[0.5]", "whole numbers", "y[0.5]"),
        ("a + y[0, 0]", r"shape \(5,\) has no 2 axes", "y[0, 0]"),
        ("max(m[f > 1])", "did not match", "m[f > 1]"),
        ("max(y[f > 9e9])", "selects no element", "max(y[f > 9e9])"),
        ("a and b", "join comparisons", "a and b"),
        ("harmonic(y, 3)", "from 0 to half its length", "harmonic(y, 3)"),
        ("interp(1, f, m)", "two curves of one length", "interp(1, f, m)"),
    ],
)
def test_an_error_points_at_its_place(text, message, marked):
    with pytest.raises((ValueError, TypeError), match=message) as caught:
        judged(text)
    line, marks = str(caught.value).splitlines()[1:3]
    assert line[marks.index("^") : len(marks)] == marked


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        ("1 + 2", None, "must use an output"),
        ("lamda", None, "Did you mean 'lambda'"),
        ("mean(s)", None, "must be a real number, but is complex"),
        ("2 * note", None, "'note' must be a real number, or an array"),
        ("a", "s <= 1", "must be a real number, but is complex"),
        ("a", "y[f > 9] <= 1", "selects no element"),
        ("a", "1 <= 2", "must name an output"),
        ("a", "a <= 1 / 0", "finite, real number"),
        ("a", "a <= 1,5", "decimal point"),
        ("a", "v(out) <= 1", "between backticks"),
        ("a", "max(y <= 1", r"or '\)'"),
        ("a", "a <= 1 and b <= 2", "a string of its own"),
        ("a", "a <= b >= 1", "a string must read"),
    ],
)
def test_refusals(objective, constraint, message):
    with pytest.raises((ValueError, TypeError), match=message):
        judged(objective, constraint)


LONG = "linspace(0, 0, 1e6)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(" * 1000, "nested 50 deep"),
        ("-" * 1000 + "a", "nested 50 deep"),
        ("y[" * 1000, "nested 50 deep"),
        ("a+" * 10_000, "10000 characters"),
        ("a" + ".a" * 4900, "expected an operator"),
        ("1" * 9000 + "x", "expected an operator"),
        ("max(" + "[" * 45 + "a" + "]" * 45 + " + y)", "16 dimensions"),
        ("a + linspace(0, 1, 1e12)", "from 1 to 1000000"),
        (f"[{LONG} + a][{LONG}]", "elements in all"),
        ("[" + f"{LONG}, " * 400 + "a]", "elements in all"),
        (f"({LONG} > a)" + "&(a>0)" * 100, "elements in all"),
    ],
    ids=lambda text: text[:20],
)
def test_a_formula_that_is_too_large_is_refused_cheaply(text, message):
    tracemalloc.start()
    try:
        for goal in ((text, None), ("a", f"{text} <= 1")):
            with pytest.raises(ValueError, match=message):
                judged(*goal)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    ["y" + "[:]" * 3300, "y" + "+0" * 4900, "abs(" * 49 + "y" + ")" * 49, "y" + " " * 9900 + "+0"],
    ids=lambda text: text[:9],
)
def test_the_largest_formulas_are_quick(text):
    started = time.process_time()
    assert judged("a", f"{text} <= 10").margins[0].place == "y[2]"
    assert time.process_time() - started < 3
