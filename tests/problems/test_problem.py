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


@pytest.mark.parametrize(
    ("name", "keywords", "aims"),
    [
        ("wheel-motor-2", {}, [("Mtot", 1), ("eta", -1)]),
        ("wheel-motor-2", {"objective": "eta"}, [("eta", -1)]),
        ("wheel-motor-2", {"objective": "Ta"}, [("Ta", 1)]),
        ("wheel-motor-2", {"maximize": "Mtot"}, [("Mtot", -1)]),
        ("wheel-motor", {"minimize": "Mtot"}, [("Mtot", 1)]),
        ("wheel-motor", {"minimize": ["Mtot", "Ta"]}, [("Mtot", 1), ("Ta", 1)]),
        ("wheel-motor", {"maximize": False}, [("eta", 1)]),
        ("team35-2", {"objective": "error"}, [("max(hypot(Br, Bz - 2))", 1)]),
        ("team35-2", {"minimize": ["error", "R1"]}, [("error", 1), ("R1", 1)]),
    ],
)
def test_a_calls_objectives_replace_the_problems(name, keywords, aims):
    result = get(name).solve("pso", max_evals=3, rng=0, **keywords)
    assert [aim[:2] for aim in result.history._statement.aims] == aims
    assert (result.front is None, result.nfail) == (len(aims) == 1, 0)


def test_a_flag_gives_no_sense_to_several_objectives():
    with pytest.raises(ValueError, match="maximize must name objectives, such as Mtot or eta"):
        get("wheel-motor-2").solve(maximize=True)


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
