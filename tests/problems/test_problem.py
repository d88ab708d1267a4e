"""What all problems share: finding one, `evaluate` and `solve`."""

import numpy as np
import pytest

from emopt.problems import get, names

COMPILED = [name for name in names() if name != "pole-shoe"]


@pytest.mark.parametrize("name", COMPILED)
def test_a_result_holds_the_outputs_at_its_design(name):
    problem = get(name.upper())
    result = problem.solve("pso", max_evals=60, rng=0)
    assert (problem.name, result.nfev, result.nfail) == (name, 60, 0)
    for design in (result.x, result.params):
        np.testing.assert_equal(dict(result.outputs), problem.evaluate(design))


def test_the_papers_budget_is_the_default_and_keywords_override_the_problem():
    motor = get("wheel-motor")
    assert motor.solve("mica", rng=0).nfev == 800
    free = motor.solve("mica", rng=0, constraints=(), max_evals=300)
    assert (free.nfev, free.margins) == (300, [])
    assert free.fun > motor.best_known


def test_only_changed_settings_are_recorded():
    assert get("tuned-mass-damper", mass_ratio=0.01, damping=0.05).settings == {"damping": 0.05}


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("weel-motor", {}, "unknown problem 'weel-motor'. Did you mean 'wheel-motor'"),
        (None, {}, "unknown problem None"),
        ("sphere", {"dims": 3}, "unknown setting of sphere 'dims'. Did you mean 'dim'"),
        ("wheel-motor", {"dim": 3}, "unknown setting of wheel-motor 'dim'. Known: none"),
    ],
)
def test_an_unknown_name_is_refused(name, settings, message):
    with pytest.raises(ValueError, match=message):
        get(name, **settings)


@pytest.mark.parametrize(
    ("design", "error", "message"),
    [
        ((0.1,), ValueError, "x must have 2 values"),
        ({"xi_T": 0.1}, ValueError, "x has no value for f"),
        ((0.1, np.nan), ValueError, "f must be a finite number"),
        ((0.1, "1"), TypeError, "f must be a finite number"),
    ],
)
def test_a_wrong_design_is_refused(design, error, message):
    with pytest.raises(error, match=message):
        get("tuned-mass-damper").evaluate(design)
