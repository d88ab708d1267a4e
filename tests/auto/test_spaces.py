"""Design spaces that are no plain box. The budgets are generous: benchmarks/ counts the solves."""

import math
import pickle

import numpy as np
import pytest
from recording import bowl
from scipy.optimize import LinearConstraint

import emopt
from emopt import Choice, Integer, Real

METHODS = ["auto", "pso", "ipso", "ica", "mica", "tabu"]
LOOSE = [*METHODS[1:], emopt.methods.Auto(models=False)]


def budget(method, few=60):
    return few if method == "auto" else 1500


@pytest.mark.parametrize("method", ["auto", *LOOSE])
def test_integers_keep_their_order(method):
    def fun(**r):
        values = list(r.values())
        assert values == sorted(values)
        return float(np.square(np.subtract(values, [2, 5, 5, 9, 14, 20, 28])).sum())

    bounds = {f"r{i}": Integer(1, 30) for i in range(7)}
    rules = [f"r{i} <= r{i + 1}" for i in range(6)]
    result = emopt.minimize(fun, bounds, method, constraints=rules, max_evals=budget(method), rng=0)
    assert result.history.feasible.all() and result.fun <= (0 if method == "auto" else 12)


@pytest.mark.parametrize("method", METHODS)
def test_every_mixture_is_on_its_plane(method):
    rule, best = LinearConstraint(np.ones(5), 1, 1), np.array([0.1, 0.3, 0.05, 0.35, 0.2])
    result = emopt.minimize(
        lambda x: np.square(x - best).sum(),
        [(0, 1)] * 5,
        method,
        constraints=rule,
        max_evals=budget(method, 40),
        rng=0,
    )
    assert np.abs(result.history.x.sum(axis=1) - 1).max() < 1e-14 and result.fun < 3e-3


@pytest.mark.parametrize(
    ("bounds", "rules"),
    [
        ({"a": Integer(0, 9), "b": Integer(0, 9), "c": Integer(0, 9)}, ["a + b + c == 12"]),
        ({"a": Integer(1, 20), "b": Integer(1, 20), "c": (0, 1)}, ["a * b <= 20", "c * a >= 2"]),
        ({"a": (-1, 1), "b": (-1, 1), "c": (-1, 1)}, ["a^2 + b^2 + c^2 == 0.25"]),
        ({"a": (0, 1), "b": (0, 1), "c": (0, 1)}, ["hypot(a - 0.7, b - 0.2, c - 0.9) <= 1e-4"]),
        ({"a": (0, 1e-6), "b": Real(1, 1e6, log=True), "c": (0, 1)}, ["c <= a * b <= 0.01"]),
        ({"a": Real(0, 1, step=0.1), "b": Choice([0.2, 0.5, 3]), "c": (0, 1)}, ["a + b == c"]),
        ({"a": (0, 1), "b": (0, 1), "c": Choice(["x", "y"])}, ["(c == 'y') * a + b <= 0.3"]),
        ({"a": (0, 1), "b": (0, 1), "c": (0, 1)}, ["sqrt(a - 0.9) >= b", "[b, c] <= 0.1"]),
    ],
)
@pytest.mark.parametrize("method", ["auto", "pso"])
def test_no_solve_breaks_a_rule(bounds, rules, method):
    result = emopt.minimize(
        lambda a, b, c: a - b, bounds, method, constraints=rules, max_evals=25, rng=1
    )
    assert result.nfev >= 10 and result.history.feasible.all()


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_an_output_shadows_a_variable(method):
    result = emopt.maximize(
        lambda a: {"f": a, "a": a / 2},
        {"a": (0, 1)},
        method,
        objective="f",
        constraints="a <= 0.4",
        max_evals=budget(method, 20),
        rng=0,
    )
    assert result.fun == pytest.approx(0.8, abs=1e-3)


def test_a_start_is_solved_as_given():
    result = emopt.minimize(bowl, [(0, 1)] * 2, constraints="x[0] <= x[1]", x0=[0.9, 0.1], rng=0)
    assert result.history.x[0].tolist() == [0.9, 0.1] and result.history.feasible[1:].all()


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_rules_that_nothing_meets_are_named(method):
    rules, count = ["x[0] + x[1] >= 3", "x[0] <= 0.5"], budget(method, 30)
    result = emopt.minimize(bowl, [(0, 1)] * 2, method, constraints=rules, max_evals=count, rng=0)
    assert not result.success and "meet the rules x[0] + x[1] >= 3." in result.message
    assert result.x == pytest.approx([0.5, 1], abs=1e-3)


def test_perturbed_copies_keep_the_rules_too():
    result = emopt.minimize(
        bowl, [(0, 1)] * 2, constraints="x[0] + x[1] >= 1", tolerances=0.02, max_evals=80, rng=0
    )
    assert result.history.feasible.all() and 0.1 < result.robust.yield_ < 0.9


@pytest.mark.parametrize("method", ["auto", "ica", "tabu"])
@pytest.mark.parametrize("x0", [np.linspace(0.1, 0.9, 9), None])
def test_a_search_grows_outward_from_a_valid_design(method, x0):
    best = np.linspace(0, 1, 11)[1:-1] ** 2

    def valid(x):
        return bool((x[1:] > x[:-1]).all())

    result = emopt.minimize(
        lambda x: np.square(x - best).sum(),
        [(0, 1)] * 9,
        method,
        valid=valid,
        x0=x0,
        max_evals=70 if method == "auto" else 300,
        rng=0,
    )
    assert result.status == 0 and all(map(valid, result.history.x))
    assert result.fun < (1e-3 if method == "auto" else 0.2)


def test_giving_up_is_no_success():
    result = emopt.minimize(bowl, [(0, 1)], valid=lambda x: x[0] == 0.5, x0=[0.5], rng=0)
    assert result.nfev == 1 and not result.success and result.feasible


@pytest.mark.parametrize("seed", range(2))
def test_each_material_gets_a_trial(seed):
    levels = dict(enumerate(1 + 0.05 * np.random.default_rng(seed).permutation(12)))

    def fun(material, **sizes):
        return levels[int(material[1:])] * (1 + bowl(np.array([*sizes.values()])))

    bounds = {"material": Choice([f"M{k}" for k in levels])} | dict.fromkeys("abc", (0, 1))
    result = emopt.minimize(fun, bounds, max_evals=60, rng=seed)
    assert result.fun < 1.001 and len(set(result.history["material"])) == 12


def rotor(kind, flat, vee, ribs):
    return 1 + (flat - 0.3) ** 2 if kind == "flat" else 0.9 + 4 * (vee - 0.8) ** 2 + abs(ribs - 1)


ROTOR = {
    "kind": Choice(["flat", "vee"]),
    "flat": Real(0, 1, when="kind != 'vee'"),
    "vee": Real(0, 1, when='kind == "vee"'),
    "ribs": Integer(0, 4, when="vee > 0.5"),
}


@pytest.mark.parametrize("method", METHODS)
def test_a_variable_without_effect_has_one_value(method):
    result = emopt.minimize(rotor, ROTOR, method, max_evals=budget(method), rng=0)
    history, is_vee = result.history, result.history["kind"] == "vee"
    assert set(history["flat"][is_vee]) == set(history["vee"][~is_vee]) == {0.5}
    assert set(history["ribs"][history["vee"] <= 0.5]) == {2}
    assert len(set(map(tuple, history.x))) == len(history)
    assert result.fun < (0.91 if method == "auto" else 1.01)


def test_a_start_may_leave_out_what_has_no_effect_and_a_pickle_keeps_it_so():
    optimizer = emopt.Optimizer(ROTOR, "pso", x0={"kind": "flat", "flat": 0.1}, rng=0)
    assert optimizer.ask(1) == [{"kind": "flat", "flat": 0.1, "vee": 0.5, "ribs": 2}]
    designs = pickle.loads(pickle.dumps(optimizer)).ask(30)
    assert designs == optimizer.ask(30)


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("kind == 've'", "Did you mean 'vee'"),
        ("knd == 'vee'", "unknown variable 'knd'"),
        ("kind > 1", "is a catalogue"),
        ("a > 0", "circle"),
        ("b + 1", "must be a condition"),
        (True, "must be a condition"),
    ],
)
def test_a_wrong_condition_is_named(when, message):
    bounds = {"kind": Choice(["flat", "vee"]), "a": Real(0, 1, when=when), "b": (0, 1)}
    with pytest.raises((ValueError, TypeError), match=message):
        emopt.Optimizer(bounds)


def test_a_sentinel_is_taken_for_a_failure():
    def run(mark):
        return emopt.minimize(
            lambda x: mark if x[0] < 0 else 1 + bowl(x), [(-1, 1)] * 3, max_evals=25, rng=0
        )

    with pytest.warns(UserWarning, match="1e\\+10 for a failed solve"):
        marked = run(1e10)
    assert marked.history.x.tolist() == run(math.nan).history.x.tolist()


def test_a_search_stays_near_a_good_start():
    result = emopt.minimize(bowl, [(-5, 5)] * 5, x0=[0.35] * 5, max_evals=25, rng=0)
    assert np.abs(result.history.x - 0.3).max() < 1 and result.fun < 1e-3


@pytest.mark.parametrize(("method", "count"), [("auto", 100), ("pso", 1000)])
def test_noise_is_averaged_and_not_picked(method, count, tmp_path):
    noise = np.random.default_rng(0)

    def fun(x):
        return 1 + bowl(x) + 0.05 * noise.standard_normal()

    call = {"noisy": True, "max_evals": count, "rng": 0, "journal": tmp_path / "run.db"}
    result = emopt.minimize(fun, [(-1, 1)] * 2, method, **call)
    repeats = result.history.fun[-count // 10 :]
    assert result.success and bowl(result.x) < 0.003 and result.nfev == count
    assert result.fun == pytest.approx(repeats.mean())
    assert result.stderr == pytest.approx(repeats.std(ddof=1) / math.sqrt(len(repeats)))
    for again in (emopt.load(call["journal"]), emopt.minimize(fun, [(-1, 1)] * 2, method, **call)):
        assert (again.fun, again.stderr, again.nfev) == (result.fun, result.stderr, count)


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_run_keeps_a_limit_that_has_no_noise(seed):
    noise = np.random.default_rng(seed)

    def solve(x):
        return {"loss": np.sum((x - 0.6) ** 2) + 0.01 * noise.standard_normal(), "mass": 2 * x @ x}

    goal = {"objective": "loss", "constraints": "mass <= 1"}
    result = emopt.minimize(solve, [(0, 0.75)] * 3, **goal, noisy=True, max_evals=40, rng=seed)
    assert result.success and 0.99 < result.outputs["mass"] <= 1


def test_a_noisy_run_that_ends_early_says_that_fun_is_one_value():
    result = emopt.minimize(bowl, [(-1, 1)] * 2, noisy=True, callback=lambda r: r.nfev > 9, rng=0)
    assert not result.success and "one noisy value" in result.message and math.isnan(result.stderr)
