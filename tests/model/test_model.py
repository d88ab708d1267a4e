import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import emopt

BOX = {"gap": (1.0, 2.0), "width": (1.0, 3.0), "paint": (0.0, 1.0)}
ANGLES = np.linspace(0, 1, 12)


def solve(gap, width, paint):
    return {
        "loss": 4 * gap + 9 / width,
        "mass": width / gap,
        "wave": np.exp(1j * gap * ANGLES) * width,
        "angles": ANGLES,
        "sweep": np.full(int(4 * width), gap),
        "note": "fine",
    }


@pytest.fixture(scope="module", params=["auto", "pso", "load"])
def result(request, tmp_path_factory):
    journal = tmp_path_factory.mktemp("model") / "run.db"
    study = {"objective": "loss", "constraints": ["mass <= 2", "max(abs(wave)) <= 9"], "rng": 1}
    method, budget = ("pso", 400) if request.param == "pso" else ("auto", 40)
    result = emopt.minimize(solve, BOX, method, max_evals=budget, journal=journal, **study)
    return emopt.load(journal) if request.param == "load" else result


def test_it_predicts_numbers_and_curves_within_its_error_bars(result):
    design = {"gap": 1.1, "width": 2.1, "paint": result.params["paint"]}
    with warnings.catch_warnings(action="ignore"):
        mean, std = result.model.predict(design, return_std=True)
    truth = solve(**design)
    assert list(mean) == list(std) == ["loss", "mass", "wave", "angles"]
    assert type(mean["loss"]) is float and std["wave"].shape == (12,)
    for name in mean:
        assert np.all(np.abs(mean[name] - truth[name]) <= 4 * std[name]), name
        assert np.max(std[name]) < 0.1
    assert result.model.accuracy["loss"].explained > 0.9
    assert "sweep is not modelled: its length changes" in repr(result.model)


def test_designs_come_in_any_usual_form(result):
    rows, x = [result.params] * 2, result.x
    columns = {name: [value] * 2 for name, value in result.params.items()}
    for designs in (rows, pd.DataFrame(rows), np.array([x, x]), columns, columns | {"gap": x[0]}):
        predicted = result.model.predict(designs)
        assert predicted["wave"].shape == (2, 12)
        np.testing.assert_allclose(predicted["loss"], result.fun, 1e-4)
    assert result.model.predict(x)["loss"] == pytest.approx(result.fun, 1e-4)
    assert pickle.loads(pickle.dumps(result)).model is not result.model


def test_sensitivities_of_outputs_and_formulas(result):
    region = {"gap": (1.0, 1.2), "width": (1.8, 2.2)}
    shares = result.model.sensitivities("loss", region)
    variances = np.var(4 * np.linspace(1, 1.2, 999)), np.var(9 / np.linspace(1.8, 2.2, 999))
    assert list(shares) == ["width", "gap", "paint"] and shares["paint"] < 1e-3
    assert shares["gap"] == pytest.approx(variances[0] / sum(variances), abs=0.03)
    assert result.model.sensitivities() == result.model.sensitivities("loss")
    assert result.model.sensitivities("max(abs(wave[angles > 0.5]))")["width"] > 0.99
    assert result.model.sensitivities("mean(sweep)")["gap"] > 0.99
    assert result.model.sensitivities("2 * paint", "bounds")["paint"] == 1


def test_shadow_prices_of_limits_and_bounds(result):
    # The least loss is 4 g + 9 / (m g), where m is the limit and g the lower bound of the gap.
    study = {"objective": "loss", "constraints": ["mass <= 2.5", "loss <= 99"], "rng": 1}
    prices = emopt.minimize(solve, BOX, max_evals=40, **study).model.shadow_prices()
    expected = {"mass <= 2.5": -9 / 2.5**2, "loss <= 99": 0, "gap >= 1": 4 - 9 / 2.5}
    assert prices == pytest.approx(expected, rel=0.03)
    # With m = 2 the gap is inside its bounds, and the least loss is 12 / sqrt(m).
    assert result.model.shadow_prices()["mass <= 2"] == pytest.approx(-6 / 2**1.5, rel=0.05)


def peaks(x):
    return {"levels": np.array([x[0], 2 * x[1], 4 * x[2]]), "total": x.sum()}


@pytest.mark.parametrize("constraint", ["total == 1", LinearConstraint(np.ones(3), -np.inf, 1)])
def test_prices_of_a_minimax(tmp_path, constraint):
    study = {"objective": "min(levels)", "max_evals": 40, "rng": 1, "journal": tmp_path / "a.db"}
    result = emopt.maximize(peaks, [(0, 1)] * 3, constraints=constraint, **study)
    for each in result, emopt.load(study["journal"]):
        assert list(each.model.shadow_prices().values()) == pytest.approx([1 / 1.75], 0.02)


def test_the_price_of_a_curve_with_two_worst_elements():
    study = {"objective": "f", "constraints": "c >= 1", "max_evals": 22, "rng": 1}
    result = emopt.minimize(lambda x: {"f": x @ x, "c": x}, [(-1, 3)] * 2, **study)
    assert result.model.shadow_prices() == pytest.approx({"c >= 1": 4}, rel=0.02)


def test_an_integer_of_many_values_moves_with_a_limit():
    def coil(turns, width):
        return {"force": turns**2 / width, "loss": turns * (width + 20) / 250}

    bounds = {"turns": emopt.Integer(50, 400), "width": (10, 40)}
    study = {"objective": "force", "constraints": "loss <= 30", "max_evals": 25, "rng": 1}
    # The best force is (250 loss / (width + 20))**2 / width, which is 6250.
    expected = {"loss <= 30": 2 * 6250 / 30, "width >= 10": -6250 * (2 / 30 + 1 / 10)}
    prices = emopt.maximize(coil, bounds, **study).model.shadow_prices()
    assert prices == pytest.approx(expected, rel=0.03)


def test_a_loaded_model_knows_the_conditions_and_the_latest_bounds(tmp_path):
    def rotor(shape, gap, angle):
        return gap**2 + (shape == "vee") * (1 + angle)

    bounds = {
        "shape": emopt.Choice(["flat", "vee"]),
        "angle": emopt.Real(0, 1, when="shape == 'vee'"),
    }
    for lowest, budget in (-1, 10), (1, 30):
        study = {"max_evals": budget, "rng": 1, "journal": tmp_path / "a.db"}
        result = emopt.minimize(rotor, bounds | {"gap": (lowest, 3)}, **study)
    model = emopt.load(study["journal"]).model
    flat = model.predict({"shape": "flat", "gap": 1, "angle": (0, 0.5, 1)})["fun"]
    assert np.ptp(flat) == 0 and model.predict(result.history[-1]).keys() == {"fun"}
    assert model.shadow_prices() == pytest.approx({"gap >= 1": 2}, rel=0.05)


def test_a_rule_that_no_solve_has_left_has_no_price():
    rule = "x[0] + x[1] + x[2] == 1"
    result = emopt.maximize(
        peaks, [(0, 1)] * 3, objective="min(levels)", constraints=rule, max_evals=20, rng=1
    )
    with pytest.warns(UserWarning, match="is unknown, and NaN"):
        assert math.isnan(result.model.shadow_prices()[rule])


def test_variables_that_moved_together_are_not_ranked():
    rng = np.random.default_rng(0)
    optimizer = emopt.Optimizer(dict.fromkeys("abc", (0, 1)))
    for t, c in rng.random((40, 2)):
        optimizer.tell({"a": t, "b": t, "c": c}, 3 * t + c)
    with pytest.warns(UserWarning, match="can't separate the effect of a, b:"):
        shares = optimizer.result().model.sensitivities(region="bounds")
    assert math.isnan(shares["a"]) and math.isnan(shares["b"]) and shares["c"] > 0
    with pytest.warns(UserWarning, match="farther from the solves"):
        optimizer.result().model.predict({"a": 0, "b": 1, "c": 0.5})


def test_a_front_with_a_catalogue():
    def priced(size, steel):
        return {"cost": size * {"a": 1, "b": 3}[steel], "loss": 1 / size + (steel == "a")}

    bounds = {"size": emopt.Integer(1, 30), "steel": emopt.Choice(["a", "b"])}
    result = emopt.pareto(
        priced, bounds, minimize={"twice": "2 * cost", "loss": "loss"}, max_evals=30, rng=1
    )
    with warnings.catch_warnings(action="ignore"):
        assert result.model.predict({"size": 17, "steel": "b"})["cost"] == pytest.approx(51, 0.05)
        assert result.model.sensitivities("twice") == result.model.sensitivities()
    with pytest.raises(ValueError, match="one objective"):
        result.model.shadow_prices()
    with pytest.raises(ValueError, match="steel must be one of"):
        result.model.predict({"size": 17, "steel": "c"})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.predict({"gap": 1}), "no value for width, paint"),
        (lambda model: model.predict([1, 2, math.nan]), "designs: paint"),
        (lambda model: model.predict([]), "at least one design"),
        (lambda model: model.sensitivities("los"), "Did you mean 'loss'"),
        (lambda model: model.sensitivities("note"), "must be a real number"),
        (lambda model: model.sensitivities("loss", {"gap": (0, 9)}), "within 1 to 2"),
        (lambda model: model.sensitivities("loss", "box"), "region must"),
    ],
)
def test_bad_arguments(result, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(result.model)


def test_too_few_solves():
    model = emopt.minimize(solve, BOX, objective="loss", max_evals=4).model
    assert "needs 8 successful solves; got 4" in repr(model)
    with pytest.raises(ValueError, match="needs 8"):
        model.predict([1, 1, 1])
