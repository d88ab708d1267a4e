"""`auto` on curves. The budgets are far below what the score alone would need."""

import math
import pickle

import numpy as np
import pytest

import emopt
from emopt._core.signs import smoothest
from emopt._models import curve
from emopt._models.surrogate import Surrogate

pytestmark = pytest.mark.filterwarnings("error")
T = np.linspace(-1, 1, 41)
BOX = [(-2, 2)] * 4
LEAST_ERROR = 0.125  # of a cubic that follows t^4, by Chebyshev


def cubic(x):
    return {"t": T, "error": T**4 - np.polyval(x, T)}


def decomposition_of(objective, solve=cubic):
    optimizer = emopt.Optimizer(BOX, objective=objective, rng=1)
    for _ in range(8):
        optimizer.tell(designs := optimizer.ask(), list(map(solve, designs)))
    return pickle.loads(pickle.dumps(optimizer))._study.proposer.archive.decomposition


def magnitude(values):
    return np.abs(np.asarray(values, dtype=float))


RECORDED = [
    lambda o: np.abs(o["error"]).max(),
    lambda o: float(np.max(magnitude(o["error"]))),
    lambda o: max(max(o["error"]), -min(o["error"])),
    lambda o: math.sqrt(np.amax(np.concatenate([o["error"][o["t"] < 0], o["error"][20:]]) ** 2)),
    lambda o: np.linalg.norm(o["error"].reshape(-1), np.inf),
]


@pytest.mark.parametrize(
    "objective", ["max(abs(error))", "max(max(error), -min(error))", *RECORDED]
)
def test_it_finds_the_minimax_polynomial(objective):
    result = emopt.minimize(cubic, BOX, objective=objective, max_evals=20, rng=1)
    assert result.fun == pytest.approx(LEAST_ERROR, abs=1e-3)


@pytest.mark.parametrize("objective", RECORDED)
def test_a_function_is_read_as_a_formula(objective):
    assert decomposition_of(objective).functions == {}


@pytest.mark.parametrize(
    "objective",
    [
        lambda o: sorted(magnitude(o["error"]).tolist())[-1],
        lambda o: abs(o["error"][np.argmax(abs(o["error"]))]),
        lambda o: o["error"].max() if o["error"].max() > -o["error"].min() else -o["error"].min(),
    ],
)
def test_a_function_that_is_no_formula_is_called_on_the_predictions(objective):
    assert decomposition_of(objective).functions
    assert emopt.minimize(cubic, BOX, objective=objective, max_evals=30, rng=1).fun < 0.14


def test_only_the_selected_elements_are_modelled():
    for objective in ("max(abs(error)[t > 0.9])", "error[-1] * error[-2]"):
        parts = decomposition_of(objective)
        (modelled,) = (k for k, kind in parts.kinds.items() if kind.name == "MODELLED")
        assert set(parts.used[modelled]) - {38} == {39, 40}


@pytest.mark.parametrize("workers", [1, map])
def test_a_limit_holds_at_every_element(workers):
    study = {"objective": "x[3] - x[0]", "constraints": "-0.2 <= error <= 0.2", "workers": workers}
    result = emopt.minimize(cubic, BOX, max_evals=40, rng=1, **study)
    assert result.feasible and np.abs(result.outputs["error"]).max() == pytest.approx(0.2, abs=1e-3)


def test_many_named_numbers_are_modelled_together():
    def solve(x):
        return {f"e{i}": value for i, value in enumerate(cubic(x)["error"])}

    study = {"objective": lambda o: max(abs(v) for v in o.values()), "max_evals": 20, "rng": 1}
    assert emopt.minimize(solve, BOX, **study).fun == pytest.approx(LEAST_ERROR, abs=2e-3)


def sweep(x):
    t = np.linspace(-1, 1, 200 + int(10 * x[0]))
    return {"t": t, "error": t**4 - np.polyval(x, t)}


def test_a_sweep_of_any_length_is_modelled_through_interp():
    objective = "max(abs(interp(linspace(-1, 1, 41), t, error)))"
    assert emopt.minimize(sweep, BOX, objective=objective, max_evals=25, rng=1).fun < 0.127


@pytest.mark.parametrize(
    ("solve", "keywords", "words"),
    [
        (sweep, {"objective": "max(abs(error))"}, "error changes its length.*interp"),
        (sweep, {"objective": lambda o: np.ptp(o["error"])}, "error changes its length.*interp"),
        (cubic, {"objective": "sum(error[error > min(error)])"}, "differ between solves.*axis"),
        (lambda x: {"c": {"e": x[0]}}, {"objective": lambda o: o["c"]["e"]}, "c is not a number"),
        (cubic, {"objective": "rms(error)", "max_evals": 5000, "target": 0.5}, "'models': True"),
    ],
)
def test_a_fallback_on_the_score_is_said_once(solve, keywords, words):
    with pytest.warns(UserWarning, match=words) as caught:
        result = emopt.minimize(solve, BOX, rng=1, **{"max_evals": 14} | keywords)
    assert len(caught) == 1 and str(caught[0].message) in result.message


def test_exact_nulls_and_gaps_outside_the_band_do_no_harm():
    def solve(x):
        with np.errstate(divide="ignore"):
            level = 20 * np.log10(np.abs(cubic(x)["error"] * (T != 0.5)))
        return {"t": T, "level": np.append(np.nan, level[1:])}

    result = emopt.minimize(solve, BOX, objective="max(level[t > -1])", max_evals=50, rng=1)
    assert result.fun < 20 * np.log10(LEAST_ERROR)


def test_a_robust_design_is_found_on_a_curve():
    study = {"objective": "rms(error)", "tolerances": 0.01, "max_evals": 64, "rng": 1}
    best = np.polyfit(T, T**4, 3)
    assert emopt.minimize(cubic, BOX, **study).x == pytest.approx(best, abs=0.02)


def test_signs_are_found_again():
    curves = np.cos(np.outer([3, 7, 11], T + 1)) * np.exp(T)
    np.testing.assert_array_equal(smoothest(np.abs(curves)), curves)


@pytest.mark.parametrize("transform", curve.REAL + curve.COMPLEX, ids=str)
def test_components_give_back_their_curves(transform):
    rng = np.random.default_rng(0)
    values = 0.1 + rng.random((30, 8))
    values = values + 1j * rng.random(values.shape) if transform in curve.COMPLEX else values
    components = curve.Components(curve.Curves.of(values), transform)
    np.testing.assert_allclose(components.decode(components.levels), values, rtol=1e-9)


@pytest.mark.parametrize("form", [lambda s: s, lambda s: 20 * np.log10(abs(1 + s))])
def test_a_resonance_that_moves_is_predicted(form):
    def response(points):
        impedance = 1 + points[:, 1] + 30j * (T[:, None] - points[:, 0])
        return form((1 - impedance) / (1 + impedance))

    points, probes = np.split(np.random.default_rng(0).uniform(-0.3, 0.3, (25, 2)), [15])
    surrogate = Surrogate(np.zeros(2))
    for _ in range(4):
        surrogate.fit(points, {0: response(points)}, np.zeros(2), np.zeros(2))
    predicted = surrogate.decode(surrogate.predict(probes))[0]
    assert np.abs(predicted - response(probes)).max() < 0.05 * np.abs(response(probes)).max()
