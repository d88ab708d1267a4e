import math

import numpy as np
import pytest

import emopt

BOX = dict.fromkeys("pqrs", (0.0, 1.0))
STUDY = {"objective": "max(level)", "constraints": ["mass <= 2"], "rng": 1}


def model(points, shift=0.0, scale=1.0):
    def solve(p, q, r, s):
        f = np.linspace(0, 1, points)
        level = (
            1 + (f * p + q - 0.7 - shift) ** 2 + (r - f * s) ** 2 + (p - 0.6) ** 2 + (1 - s) ** 2
        )
        return {"level": scale * level, "mass": p + q + r + s + shift}

    return solve


FINE = model(21)


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    """Fewer points on the curve, another unit, and a shift."""
    journal = tmp_path_factory.mktemp("prior") / "coarse.db"
    emopt.minimize(model(6, 0.02, 1000), BOX, max_evals=50, journal=journal, **STUDY)
    return journal


def test_it_guides_the_search_and_is_never_the_result(coarse):
    least = emopt.minimize(FINE, BOX, max_evals=60, **STUDY).fun
    cold = emopt.minimize(FINE, BOX, max_evals=8, **STUDY)
    warm = emopt.minimize(FINE, BOX, max_evals=8, prior=coarse, **STUDY)
    assert warm.fun - least < 0.1 * (cold.fun - least)
    assert len(warm.history) == 8 and warm.fun == FINE(**warm.params)["level"].max()


def test_a_misleading_prior_is_given_up():
    wrong = emopt.maximize(FINE, BOX, max_evals=30, **STUDY).history.to_dataframe()
    wrong["level"] = [9 - level for level in wrong["level"]]
    least = emopt.minimize(FINE, BOX, max_evals=60, **STUDY).fun
    assert emopt.minimize(FINE, BOX, max_evals=60, prior=wrong, **STUDY).fun < least + 1e-4


@pytest.mark.parametrize("method", ["auto", "pso", "ica", "tabu"])
def test_every_method_starts_from_its_best_design(coarse, method):
    result = emopt.minimize(FINE, BOX, method, max_evals=20, prior=emopt.load(coarse), **STUDY)
    np.testing.assert_array_equal(result.history.x[0], emopt.load(coarse).x)
    first = emopt.Optimizer(BOX, method, prior=coarse, **STUDY).ask(1)
    assert first == [emopt.load(coarse).params]


@pytest.mark.parametrize("keywords", [{}, {"noisy": True}, {"tolerances": {"p": 0.01}}])
def test_it_continues_from_a_journal(coarse, tmp_path, keywords):
    study = STUDY | keywords | {"prior": coarse, "max_evals": 24}
    whole, calls = emopt.minimize(FINE, BOX, **study), []

    def cut_short(**design):
        calls.append(design)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return FINE(**design)

    with pytest.raises(emopt.Interrupted):
        emopt.minimize(cut_short, BOX, journal=tmp_path / "fine.db", **study)
    resumed = emopt.minimize(cut_short, BOX, journal=tmp_path / "fine.db", **study)
    np.testing.assert_array_equal(resumed.history.x, whole.history.x)
    assert whole.feasible and whole.fun < 1.05 * emopt.load(coarse).fun / 1000


def test_it_guides_a_front():
    study = {"minimize": ["max(level)", "mass"], "rng": 1}
    coarse = emopt.pareto(model(6, 0.02), BOX, max_evals=40, **study)
    warm = emopt.pareto(FINE, BOX, max_evals=10, prior=coarse, **study)
    assert len(warm.front) >= 9 > len(emopt.pareto(FINE, BOX, max_evals=10, **study).front)


def test_its_best_design_may_fail_or_lie_outside(coarse):
    best = emopt.load(coarse).params

    def fragile(**design):
        assert design["s"] <= 0.5
        return math.nan if abs(design["p"] - best["p"]) < 0.02 else FINE(**design)

    assert emopt.minimize(
        fragile, BOX | {"s": (0, 0.5)}, max_evals=20, prior=coarse, **STUDY
    ).success


def test_bad_priors_cost_no_solve(coarse):
    for keywords, message in [
        ({"journal": coarse}, "another file than journal"),
        ({"objective": "torque"}, "prior: coarse.db, solve 1.*torque"),
        ({"bounds": BOX | {"t": (0, 1)}}, "assume={'t'"),
        ({"prior": []}, "must hold a successful solve"),
        ({"prior": 3}, "prior must be"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            emopt.minimize(lambda **_: 1 / 0, **{"bounds": BOX, "prior": coarse} | STUDY | keywords)
