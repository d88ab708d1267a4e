"""What `auto` must cope with. The budgets are generous: benchmarks/ counts the solves."""

import math

import numpy as np
import pytest
from recording import Recorder, bowl

import emopt
from emopt import Choice, Integer, Real, problems
from emopt._search.auto import archive
from emopt._search.auto.search import ModelSearch

MOTOR = problems.get("wheel-motor")


def reached(result):
    return result.feasible and "target" in result.message


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("wheel-motor", {"target": 0.95315, "max_evals": 66}),
        ("team22", {"target": 0.0884, "max_evals": 225}),
        ("team22", {"target": 0.0884, "max_evals": 369, "objective": "score"}),
    ],
)
def test_reaches_the_electromagnetic_optima(name, keywords):
    assert reached(problems.get(name).solve(rng=0, **keywords))


def test_batches_save_rounds():
    result = MOTOR.solve(workers=4, target=0.95315, max_evals=120, rng=0)
    assert reached(result) and result.nit <= math.ceil(result.nfev / 4)


def test_designs_that_are_out_are_not_crowded():
    optimizer = emopt.Optimizer([(-1, 1)] * 3, rng=0)
    designs = optimizer.ask(6)
    optimizer.tell(designs, [bowl(x) for x in designs])
    designs = optimizer.ask(6)
    gaps = np.linalg.norm(designs[:, None] - designs, axis=2)
    assert gaps[np.triu_indices(6, 1)].min() > 1e-3


def test_meets_equalities():
    def hs071(x):
        return {"f": x[0] * x[3] * x[:3].sum() + x[2], "volume": x.prod(), "radius2": x @ x}

    limits = ["volume >= 25", "radius2 == 40"]
    result = emopt.minimize(
        hs071, [(1, 5)] * 4, objective="f", constraints=limits, target=17.0141, rng=0
    )
    assert reached(result) and result.outputs["radius2"] == pytest.approx(40, rel=1e-6)


def test_a_formula_that_takes_no_arrays_and_fails_on_some_outputs():
    def objective(o):
        return max(o["a"], o["b"]) + math.sqrt(o["c"])

    def fun(x):
        return {"a": bowl(x), "b": bowl(-x), "c": 1e-6 + x[0] ** 4, "note": "text"}

    assert reached(emopt.minimize(fun, [(-1, 1)] * 2, objective=objective, target=0.182, rng=0))


def test_outputs_that_span_decades():
    def fun(x):
        return {"loss": math.exp(20 * bowl(x)), "field": 10 ** (12 * x[0])}

    result = emopt.minimize(
        fun, [(-1, 1)] * 3, objective="loss", constraints="field <= 1", max_evals=80, rng=0
    )
    assert result.feasible and result.x == pytest.approx([0, 0.3, 0.3], abs=1e-2)


def test_mesh_noise():
    noise = np.random.default_rng(0)

    def fun(x):
        return (1 + bowl(x)) * (1 + 1e-3 * noise.standard_normal())

    assert bowl(emopt.minimize(fun, [(-2, 2)] * 4, max_evals=100, rng=0).x) < 3e-3


def test_plateaus():
    def terraces(x):
        return bowl(np.floor(8 * x) / 8 + 0.3)

    assert reached(emopt.minimize(terraces, [(-3, 3)] * 3, target=1e-12, rng=0))


@pytest.mark.parametrize("seed", range(3))
def test_other_basins(seed):
    peaks = problems.get("five-peaks")
    assert reached(peaks.solve(target=1.21, x0=[3, 1], max_evals=600, rng=seed))


def test_integer_stepped_and_catalogue_variables():
    steels = {"M19": (0.2, 3), "M27": (0.8, 2), "M36": (0.1, 1), "M47": (0.5, 2.5)}

    def fun(steel, turns, gap, width):
        best_gap, loss = steels[steel]
        return loss + 4 * (gap - best_gap) ** 2 + (turns - 21) ** 2 / 30 + (width - 0.35) ** 2

    bounds = {
        "steel": Choice(list(steels)),
        "turns": Integer(1, 50),
        "gap": (0, 1),
        "width": Real(0, 1, step=0.05),
    }
    result = emopt.minimize(fun, bounds, target=1.0001, rng=0)
    assert reached(result) and (result.params["steel"], result.params["turns"]) == ("M36", 21)


def test_a_failing_region_is_proposed_less_and_less():
    def fun(x):
        return math.nan if x[0] + x[1] < 0 else bowl(x)

    failed = np.zeros(3)
    for seed in range(3):
        result = emopt.minimize(fun, [(-2, 2)] * 2, max_evals=90, rng=seed)
        failed += np.isnan(result.history.fun).reshape(3, -1).sum(axis=1)
        assert result.fun < 1e-8
    assert failed[0] > failed[2] and failed.sum() < 0.15 * 270


def test_an_optimum_at_the_edge_of_failure():
    def fun(x):
        return math.nan if x[0] + x[1] < 1 else bowl(x)

    result = emopt.minimize(fun, [(-2, 2)] * 3, max_evals=80, rng=0)
    assert result.fun < 0.08 + 5e-3 and result.nfail < 32


def test_an_optimum_at_the_edge_of_validity():
    result = emopt.minimize(
        bowl, [(-2, 2)] * 3, valid=lambda x: x[0] + x[1] >= 1, max_evals=50, rng=0
    )
    assert result.fun == pytest.approx(0.08, abs=1e-4)


def test_learns_from_x0_and_from_a_journal(tmp_path):
    box, journal = [(-5, 5)] * 4, tmp_path / "run.db"
    earlier = emopt.minimize(bowl, box, "tabu", max_evals=40, journal=journal, rng=0)
    for known in ({"journal": journal}, {"x0": earlier.history.x}):
        fun = Recorder()
        result = emopt.minimize(fun, box, max_evals=46, rng=0, **known)
        assert result.fun < 1e-2 * earlier.fun and len(fun) == (6 if "journal" in known else 46)


def test_the_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(archive, "MEMORY", 60)
    optimizer = emopt.Optimizer([(-1, 1)] * 2, rng=0)
    designs = np.random.default_rng(0).uniform(-1, 1, (500, 2))
    optimizer.tell(designs, [bowl(x) for x in designs])
    for _ in range(70):
        designs = optimizer.ask()
        optimizer.tell(designs, [bowl(x) for x in designs])
        assert len(optimizer._study.proposer.archive.known) <= 60
    assert optimizer.result().fun < 1e-12


@pytest.mark.parametrize(
    ("dim", "budget", "modelled"),
    [(2, 3000, True), (10, 5000, True), (10, 5001, False), (61, 9, False)],
)
def test_budget_and_dimension_choose_the_search(dim, budget, modelled):
    optimizer = emopt.Optimizer([(0, 1)] * dim, max_evals=budget)
    assert isinstance(optimizer._study.proposer, ModelSearch) == modelled


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_back_to_the_tip_of_a_thin_crescent(seed):
    """The two limits are nearly parallel, so their Lagrange multipliers are very large."""

    def crescent(x):
        rings = {"outer": np.hypot(*x - [6, 5]) ** 2 - 82.81, "inner": 100 - np.hypot(*x - 5) ** 2}
        return {"cost": (x[0] - 10) ** 3 + (x[1] - 20) ** 3, **rings}

    goal = {"objective": "cost", "constraints": ["outer <= 0", "inner <= 0"], "target": -6961}
    result = emopt.minimize(crescent, [(13, 100), (0, 100)], max_evals=60, rng=seed, **goal)
    assert result.feasible and result.fun <= -6961
