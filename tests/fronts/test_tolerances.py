"""Under tolerances a front is of expected values, and has its yield all along."""

import numpy as np
import pytest
from trades import BOX, SIDES, beats, trade

import emopt

SIGMA, MIN_YIELD = 0.1, 0.9
STUDY = SIDES | {"tolerances": {"a": SIGMA, "b": SIGMA}, "constraints": "clear >= 0"}


def part(a, b):
    """The limit is curved, and cuts off all of the nominal front."""
    return trade(a, b) | {"clear": b - 0.1 - 0.2 * a**2}


def as_built(designs):
    """Expected objectives and yields, by Monte Carlo."""
    deviations = np.random.default_rng(1).normal(0, SIGMA, (2, 20_000, 1))
    outputs = part(*(designs.T[:, None] + deviations))
    means = [outputs[name].mean(axis=0) for name in ("loss", "gain")]
    return np.transpose(means), (outputs["clear"] >= 0).mean(axis=0)


def test_the_front_has_expected_values_and_the_yield(search):
    budget = max(search["max_evals"], 64)
    result = emopt.pareto(part, BOX, **STUDY, min_yield=MIN_YIELD, **search | {"max_evals": budget})
    front = result.front
    means, yields = as_built(front.x)
    assert result.success and result.nfev <= budget and len(front) >= 8
    assert front.fun == pytest.approx(means, abs=0.005)  # the nominal ones are 0.02 away
    assert front["yield"] == pytest.approx(yields, abs=0.02)
    assert front["loss"].tolist() == front.fun[:, 0].tolist() != front["output.loss"].tolist()
    assert yields.min() > MIN_YIELD - 0.02 and yields.min() < 0.95 and np.ptp(front["a"]) > 0.5
    assert not beats(front.fun * [1, -1], front.fun * [1, -1]).any()
    assert result.fun.tolist() in front.fun.tolist()
    assert result.robust.mean == pytest.approx(result.fun[0], abs=4 * result.robust.stderr + 0.005)


def test_a_sharp_optimum_gives_way_to_a_broad_one():
    def solve(a, b):
        wells = 1.2 * np.exp(-(((b + 0.5) / 0.12) ** 2)) + np.exp(-(((b - 0.4) / 0.5) ** 2))
        return {"loss": a**2 - wells, "gain": -((a - 1) ** 2)}

    study = SIDES | {"options": {"models": False}, "max_evals": 800, "rng": 0}
    assert np.median(emopt.pareto(solve, BOX, **study).front["b"]) < -0.3
    assert emopt.pareto(solve, BOX, tolerances={"b": 0.15}, **study).front["b"].min() > 0


@pytest.mark.parametrize(
    "edge",
    [
        {"fun": lambda a, b: trade(a, b) if b > 0 else np.nan},
        {"fun": trade, "valid": lambda a, b: b > 0},
    ],
    ids=["failures", "valid"],
)
def test_copies_that_cannot_be_solved_count_against_the_yield(edge):
    study = SIDES | {"tolerances": {"b": SIGMA}, "min_yield": MIN_YIELD, "max_evals": 400, "rng": 0}
    result = emopt.pareto(bounds=BOX, options={"models": False}, **edge, **study)
    assert len(result.front) > 5 and np.median(result.front["b"]) > 1.2 * SIGMA


def test_a_yield_that_no_design_has_leaves_the_front_empty():
    study = STUDY | {"constraints": "-0.05 <= clear <= 0.05", "min_yield": MIN_YIELD}
    result = emopt.pareto(part, BOX, "pso", **study, max_evals=200, rng=0)
    assert (len(result.front), result.success) == (0, False)
    assert "min_yield" in result.message


def test_the_front_lies_on_the_steps_though_its_copies_do_not():
    bounds = BOX | {"a": emopt.Real(-1, 2, step=0.25)}
    result = emopt.pareto(part, bounds, **STUDY, max_evals=40, rng=0)
    assert (result.history["a"] % 0.25 > 0).any() and not (result.front["a"] % 0.25).any()
    assert len(result.front) >= 3


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_a_finished_front_loads_and_comes_back_without_a_solve(method, tmp_path):
    study = STUDY | {
        "min_yield": MIN_YIELD,
        "max_evals": 48,
        "rng": 0,
        "journal": tmp_path / "a.db",
    }
    result = emopt.pareto(part, BOX, method, **study)
    assert len(result.front) and repr(emopt.load(study["journal"])) == repr(result)
    again = emopt.pareto(lambda a, b: pytest.fail("it was solved"), BOX, method, **study)
    assert repr(again) == repr(result)


def test_an_optimizer_shows_its_front_without_changing_its_course():
    optimizer = emopt.Optimizer(BOX, "pso", **STUDY, max_evals=80, rng=0)
    while designs := optimizer.ask():
        optimizer.result()
        optimizer.tell(designs, [part(**design) for design in designs])
    clean = emopt.pareto(part, BOX, "pso", **STUDY, max_evals=80, rng=0)
    np.testing.assert_array_equal(optimizer.result().front.fun, clean.front.fun)


def test_a_design_of_a_front_can_be_analysed(tmp_path):
    sides = {"minimize": {"heat": "2 * loss"}, "maximize": "gain", "constraints": "heat <= 1"}
    result = emopt.pareto(part, BOX, "pso", **sides, max_evals=40, rng=0, journal=tmp_path / "a.db")
    for design in (result, emopt.load(tmp_path / "a.db")):
        robust = emopt.analyze_tolerances(part, design, SIGMA, max_evals=33, rng=0)
        assert robust.nominal == result.fun[0] and list(robust.yields) == ["(2 * loss) <= 1"]
        assert "The figures are those of heat." in robust.message


def test_an_analysis_reads_the_objectives_of_a_front_by_name():
    sides = {"minimize": {"heat": "2 * loss"}, "maximize": {"use": "3 * gain"}}
    result = emopt.pareto(part, BOX, "pso", **sides, max_evals=40, rng=0)
    robust = emopt.analyze_tolerances(
        part, result, SIGMA, objective="use", constraints="heat <= 1", max_evals=33, rng=0
    )
    assert robust.nominal == result.fun[1] and robust.worst == min(robust.samples)
    assert list(robust.yields) == ["(2 * loss) <= 1"]
