"""Formulas give what NumPy gives, for one solve and for many cases at once."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from emopt._task.formula.functions import FUNCTIONS
from emopt._task.formula.parser import parse
from emopt._task.formula.program import Program

RNG = np.random.default_rng(0)
CASES = 3


def value_of(text, **outputs):
    program, values = Program(), {}
    step = parse(program, text, outputs)
    program = pickle.loads(pickle.dumps(program))
    program.run(program.needed([step]), values, lambda name: np.asarray(outputs[name])[..., None])
    return values[step][..., 0]


def check(text, expected, varying, **shared):
    """Each of `varying` has its cases on the last axis."""
    program, values = Program(), {}
    last = parse(program, text, varying | shared)
    inputs = varying | {name: np.asarray(value)[..., None] for name, value in shared.items()}
    for k, step in enumerate(program.steps):
        values[k] = inputs[step.detail] if step.operation == "name" else program.apply(k, values)
    for case in range(CASES):
        own = {name: value[..., case] for name, value in varying.items()}
        wanted, alone = np.asarray(expected(**own)), value_of(text, **own, **shared)
        assert alone.shape == values[last].shape[:-1] == wanted.shape
        assert_allclose(alone, wanted, 1e-12, 1e-14)
        assert_allclose(values[last][..., case], wanted, 1e-12, 1e-14)


def sample(shape, kind=float):
    real, imag = RNG.uniform(0.1, 2, (2, *shape, CASES))
    return real + 1j * imag if kind is complex else real


SAME_NAME = "abs sqrt exp log log10 sin cos tan real imag angle mean sum std"
OF_ANY = {
    **{f"{name}(a)": lambda a, b, n=name: getattr(np, n)(a) for name in SAME_NAME.split()},
    "db(a)": lambda a, b: 20 * np.log10(abs(a)),
    "rms(a)": lambda a, b: np.sqrt(np.mean(abs(a) ** 2)),
    "hypot(a, b, 2)": lambda a, b: np.sqrt(abs(a) ** 2 + abs(b) ** 2 + 4),
    "-a * b / (a + 2j) - a^b": lambda a, b: -a * b / (a + 2j) - a**b,
    "[a, b, 1]": lambda a, b: np.stack([a, b, np.ones_like(a)]),
    "a - mean(b)": lambda a, b: a - np.mean(b),
}
OF_REALS = {
    **{f"{n}(a)": lambda a, b, n=n: getattr(np, n)(a) for n in ("max", "min", "ptp")},
    "max(a, b, 1)": lambda a, b: np.maximum(np.maximum(a, b), 1),
    "min(a, b)": lambda a, b: np.minimum(a, b),
    "atan2(a, -b)": lambda a, b: np.arctan2(a, -b),
    "(a < b) + (a >= 1) - (a != b)": lambda a, b: 1.0 * (a < b) + (a >= 1) - (a != b),
    "sum(0.5 < a <= 1 or a > b & b > 1)": lambda a, b: np.sum(
        (a > 0.5) & (a <= 1) | (a > b) & (b > 1)
    ),
}


@pytest.mark.parametrize("text", OF_ANY | OF_REALS)
def test_functions(text):
    for shape in [(), (CASES,), (4, CASES), (2, 3, 4)]:
        for kind in (float, complex):
            given = {"a": sample(shape, kind), "b": sample(shape, kind)}
            if kind is complex and text in OF_REALS:
                with pytest.raises(ValueError, match="needs real numbers"):
                    value_of(text, **given)
            else:
                check(text, (OF_ANY | OF_REALS)[text], given)


def test_every_function_is_tested():
    untested = {name for name in FUNCTIONS if f"{name}(" not in " ".join(OF_ANY | OF_REALS)}
    assert untested == {"interp", "harmonic", "linspace"}  # which have tests of their own


F = np.arange(5.0)
GRID = RNG.random((4, 5))


@pytest.mark.parametrize(
    "index",
    [
        *["1", "-1", "1, 2", "1, 2, 0", ":", "1:", ":-1", "::2", "::-1", "3:0:-2", ":, 1", "1:9"],
        *[":, :, 2", "[0, 2]", "[0, 2], [1, 1]", "0, :, [2, 1]", ":, f > 1", "2, f > 1, 1"],
        *["grid > 0.5", "grid > 0.5, 1", ":, (f < 1) | (f > 2), ::2", "f[:4] != 2", "[[0], [1]]"],
    ],
)
def test_selections(index):
    def expected(a):
        return eval(f"a[{index}]", {"a": a, "f": F, "grid": GRID})

    check(f"a[{index}]", expected, {"a": sample((4, 5, 3), complex)}, f=F, grid=GRID)


def test_arrays_broadcast_as_in_numpy():
    given = {"a": sample((3, 1)), "b": sample((3,)), "c": sample(())}
    check("a * b + c", lambda a, b, c: a * b + c, given)


def test_a_number_counts_as_an_array_of_one_element():
    assert value_of("s[0]", s=2.0) == 2
    assert value_of("s[f > 0]", s=2.0, f=1.0).tolist() == [2]


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("at", [0.0, 2.5, 4.0, [0.1, 3.0], [[1.5], [3.9]]])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 4, 1, 3]])
def test_interp(at, order, kind):
    def expected(y):
        return np.interp(at, F, y[np.argsort(order)])

    check("interp(at, f, y)", expected, {"y": sample((5,), kind)}, at=at, f=F[order])


def test_interp_has_no_value_beyond_its_axis_or_through_a_neighbour():
    found = value_of("interp([-0.1, 1, 4 + 1e-12, 4.1], f, y)", f=F, y=[0, 1, math.nan, 3, 4])
    assert_allclose(found, [math.nan, 1, 4, math.nan])


def test_linspace():
    check("linspace(a, 3, 4)", lambda a: np.linspace(a, 3, 4), {"a": sample(())})


@pytest.mark.parametrize("count", [12, 13])
def test_harmonics_are_amplitudes(count):
    angle = 2 * np.pi * np.arange(count)[:, None] / count
    size = sample(())
    curve = 5 + size * np.sin(2 * angle + 1) + 0.5 * np.cos(6 * angle)
    given = {"y": curve, "size": size}
    check("harmonic(y, [0, 1, 2, 6])", lambda y, size: [5, 0, size, 0.5], given)
    check("harmonic(y, 2)", lambda y, size: size, given)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + b * 2", 8),
        ("a - b - 1", -2),
        ("12 / a / b", 2),
        ("-a^2", -4),
        ("a^b^2", 512),
        ("a ** -1 * .5e1", 2.5),
        ("(a + b)\n * lambda + µ", 25),
        ("max(a, lambda, b) - min(a, b) + abs(-a)", 4),
        ("hypot(b, lambda) + cos(pi) + atan2(0, a)", 4),
        ("1_000 * a", 2000),
        ("0 + imag(sqrt(0j - lambda))", 2),
        (" + ".join(["a"] * 2000), 4000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_arithmetic(text, value):
    assert value_of(text, **{"a": 2.0, "b": 3.0, "lambda": 4.0, "µ": 5.0}) == value


NAMES = {"Torque [Nm]": 1.0, "gain-loss": 2.0, "gain": 30.0, "loss": 4.0, "peak flux": 5.0}
NAMES |= {"x[0]": 6.0, "x": [7.0, 8.0], "Moving1.Torque": [9.0, 10.0], "B[1]": [11.0, 12.0]}
NAMES |= {"pi": 13.0, "max": 14.0, "dB(S(1,1))": 15.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *NAMES.items(),
        *((f"1 * `{name}`", value) for name, value in NAMES.items()),
        (" peak flux ", 5),
        ("gain-loss + 0", 26),
        ("x[0] + x[1]", 14),
        ("`x`[0]", 7),
        ("Moving1.Torque[1] + mean(Moving1.Torque)", 19.5),
        ("B[1][0]", 11),
        ("max(max, 2 * pi)", 26),
    ],
    ids=str,
)
def test_names(text, value):
    assert value_of(text, **NAMES).tolist() == value
