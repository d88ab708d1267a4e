"""`compare`: its figures against single runs, its ways of running, its output and its errors."""

import _thread
import csv
import math
import threading

import moocore
import numpy as np
import pytest
from scipy.stats import ranksums

import emopt
from emopt.methods import MICA, PSO

MOTOR = emopt.problems.get("wheel-motor")
BOX = [(-1, 2), (-1, 2)]
TARGET = 0.951


@pytest.fixture(scope="module")
def motors():
    return emopt.compare(
        "wheel-motor", ["mica", "pso"], seeds=7, max_evals=300, target=TARGET, workers=1
    )


def compare(problem=lambda x: x @ x, methods="pso", **keywords):
    usual = {"bounds": BOX, "seeds": 3, "max_evals": 60, "workers": 1}
    return emopt.compare(problem, methods, **usual | keywords)


def test_the_figures_are_those_of_single_runs(motors):
    first = None
    for method in ("mica", "pso"):
        results = [MOTOR.solve(method, max_evals=300, rng=seed) for seed in range(7)]
        values = np.array([result.fun for result in results])
        stopped = [MOTOR.solve(method, max_evals=300, rng=s, target=TARGET) for s in range(7)]
        assert motors[method] == pytest.approx(
            {
                "method": method,
                "runs": 7,
                "feasible": 7,
                "best": values.max(),
                "mean": values.mean(),
                "median": np.median(values),
                "worst": values.min(),
                "std": values.std(ddof=1),
                "success_rate": np.mean(values >= TARGET),
                "solves_to_target": np.median(
                    [r.nfev if r.fun >= TARGET else math.inf for r in stopped]
                ),
                "p_value": math.nan if first is None else ranksums(values, first).pvalue,
            },
            nan_ok=True,
        )
        first = values
    assert motors["mica"]["solves_to_target"] < 300


def test_a_trial_keeps_its_design_and_its_improvements(motors):
    trial = motors.trials["pso"][3]
    assert (trial.seed, trial.nfev) == (3, 300)
    assert MOTOR.evaluate(trial.x)["eta"] == trial.fun == trial.best[-1]
    assert (np.diff(trial.solves) > 0).all()
    assert (np.diff(trial.best) > 0).all()


def test_threads_give_the_same_figures(motors):
    shared = emopt.compare(MOTOR, ["mica", "pso"], seeds=7, max_evals=300, target=TARGET, workers=2)
    np.testing.assert_equal(shared.rows, motors.rows)


def test_processes_give_the_same_figures():
    np.testing.assert_equal(compare(workers=2).rows, compare().rows)


def test_a_function_with_named_outputs_and_constraints():
    found = compare(
        lambda a, b: {"area": a * b, "length": a + b},
        bounds={"a": (0, 2), "b": (0, 2)},
        maximize=True,
        objective="area",
        constraints=["length <= 2"],
        max_evals=300,
    )
    assert 0.9 < found["pso"]["worst"] <= found["pso"]["best"] <= 1
    assert "Maximum of area in 300 solves, over 3 seeds" in repr(found)


def test_infeasible_runs_fail_and_stay_out_of_the_figures():
    found = compare(
        lambda x: {"f": x[0]}, objective="f", constraints=["f >= 1"], max_evals=1, seeds=12
    )
    values = [trial.fun for trial in found.trials["pso"] if trial.fun >= 1]
    row = found["pso"]
    assert 0 < len(values) == row["feasible"] < 12
    assert (row["best"], row["worst"]) == (min(values), max(values))
    assert row["success_rate"] == len(values) / 12


def test_a_function_that_always_fails_gives_empty_figures():
    found = compare(lambda x: math.nan, ["pso", "ica"], target=0, max_evals=5)
    assert math.isnan(found["ica"]["mean"])
    assert (found["ica"]["success_rate"], found["ica"]["solves_to_target"]) == (0, math.inf)
    assert "> 5" in repr(found)


def test_the_default_budget_is_the_problems_or_a_thousand_solves_a_variable():
    assert emopt.compare(MOTOR, "mica", seeds=1).trials["mica"][0].nfev == 800
    assert compare(seeds=1, max_evals=None).max_evals == 2000


def test_labels_and_seeds():
    assert list(compare(methods=["PSO", MICA(n_countries=8)]).trials) == [
        "pso",
        "mica(n_countries=8)",
    ]
    named = compare(methods={"small": PSO(n_particles=4)}, seeds=[9, 4])
    assert [trial.seed for trial in named.trials["small"]] == [9, 4]
    with pytest.raises(KeyError, match="Did you mean 'small'"):
        named["smal"]


def test_the_csv_holds_the_rows_in_full(motors, tmp_path):
    motors.to_csv(tmp_path / "motors.csv")
    with open(tmp_path / "motors.csv", newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [list(row) for row in rows] == [list(row) for row in motors.rows]
    assert [float(row["mean"]) for row in rows] == [row["mean"] for row in motors.rows]


def trade(x, unit=1):
    return {"near": x @ x, "far": -unit * ((x - 1) @ (x - 1))}


def test_fronts_are_scored_on_the_scale_of_them_all():
    found = emopt.compare(
        "wheel-motor-2", ["mica", "pso"], seeds=3, max_evals=100, target=0.7, workers=1
    )
    problem = emopt.problems.get("wheel-motor-2")
    runs = {m: [problem.solve(m, max_evals=100, rng=s) for s in range(3)] for m in found.trials}
    every = np.vstack([run.front.fun for own in runs.values() for run in own]) * [1, -1]
    joint = moocore.filter_dominated(every)
    reference = joint.max(axis=0) + 0.1 * np.ptp(joint, axis=0)

    def share(history, count):
        costs = history.fun[:count][history.feasible[:count]] * [1, -1]
        volumes = (moocore.hypervolume(each, ref=reference) for each in (costs, joint))
        return next(volumes) / next(volumes) if len(costs) else 0

    for method, own in runs.items():
        curves = np.array([[share(run.history, n) for n in range(101)] for run in own])
        needed = [min(np.flatnonzero(curve >= 0.7), default=math.inf) for curve in curves]
        assert found[method]["mean"] == pytest.approx(curves[:, -1].mean())
        assert found[method]["solves_to_target"] == np.median(needed)
        for k, trial in enumerate(found.trials[method]):
            assert trial.best == pytest.approx(curves[k, trial.solves])
            np.testing.assert_equal(found.fronts[method][k].fun, own[k].front.fun)
    assert "Hypervolume of the front of Mtot and eta in 100 solves" in repr(found)
    assert "hypervolume" in emopt.plot.convergence(found).get_ylabel()


def test_the_score_of_a_front_has_no_unit_and_needs_no_one_process():
    sides = {"minimize": "near", "maximize": "far", "max_evals": 300}
    found, other = compare(trade, **sides), compare(trade, args=(1024,), workers=2, **sides)
    assert 0.9 < found["pso"]["worst"] < found["pso"]["best"] < 1
    assert other["pso"] == pytest.approx(found["pso"], nan_ok=True)
    assert compare(trade, seeds=1, **sides)["pso"]["best"] == pytest.approx(1)


def test_runs_without_a_front_are_not_feasible():
    found = compare(trade, minimize="near", maximize="far", constraints="near <= -1")
    assert (found["pso"]["feasible"], len(found.fronts["pso"][0])) == (0, 0)


def test_with_tolerances_the_fronts_of_expected_values_are_scored():
    found = compare(trade, minimize="near", maximize="far", tolerances=0.1, seeds=1)
    [trial] = found.trials["pso"]
    assert (trial.fun, trial.solves.tolist()) == (pytest.approx(1), [trial.nfev])


def test_one_objective_may_be_named_in_minimize_or_maximize():
    named, flagged = compare(trade, maximize="far"), compare(trade, objective="far", maximize=True)
    np.testing.assert_equal(named.rows, flagged.rows)
    assert (named.objective, named.fronts) == ("far", {})


@pytest.mark.parametrize("sides", [{"minimize": "near"}, {"minimize": "near", "maximize": "far"}])
def test_known_solves_are_not_counted(sides):
    known = [{"x[0]": k / 40, "x[1]": 1} | trade(np.array([k / 40, 1])) for k in range(80)]
    [trial] = compare(trade, known=known, seeds=1, **sides).trials["pso"]
    assert trial.solves[0] == 0 < trial.solves[-1] <= trial.nfev == 60


def test_labels_are_escaped_in_html():
    assert "&lt;b&gt;" in compare(methods={"<b>": "pso"})._repr_html_()


def test_a_bug_in_the_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        compare(lambda x: 1 / 0)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"bounds": None}, TypeError, "compare needs bounds"),
        ({"problem": "spere"}, ValueError, "Did you mean 'sphere'"),
        ({"methods": []}, ValueError, "methods must hold one or more different methods"),
        ({"methods": ["pso", PSO()]}, ValueError, "methods must hold one or more different"),
        ({"methods": ["mca"]}, ValueError, "Did you mean 'mica'"),
        ({"seeds": 0}, ValueError, "seeds must be an integer of at least 1"),
        ({"seeds": [1, 1]}, ValueError, "seeds must hold one or more different seeds"),
        ({"max_evals": 0}, ValueError, "max_evals must be an integer of at least 1"),
        ({"target": math.nan}, ValueError, "target must be a finite number"),
        ({"maximize": 2}, TypeError, "maximize must be True or False"),
        ({"minimize": "a", "maximize": True}, TypeError, "maximize must be an output's name"),
        ({"minimize": ["a", "b"], "objective": "a"}, ValueError, "name each in minimize or"),
        ({"minimize": ["a", "b"], "target": 95}, ValueError, "target must be a share"),
        ({"rng": 1}, TypeError, "compare takes no rng"),
        ({"journal": "a.db"}, TypeError, "compare takes no journal"),
        ({"constrains": []}, TypeError, "Did you mean 'constraints'"),
    ],
)
def test_a_wrong_argument_is_named(keywords, error, message):
    with pytest.raises(error, match=message):
        compare(**keywords)


def test_ctrl_c_ends_the_runs_on_other_threads():
    before = set(threading.enumerate())
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        emopt.compare("rastrigin", ["pso"], seeds=2, max_evals=1e15, max_time=120, workers=2)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()
