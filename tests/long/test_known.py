import math
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import emopt

BOX = {"gap": (0.5, 2.0), "turns": emopt.Integer(10, 40)}
STUDY = {"objective": "loss", "constraints": ["mass <= 30"], "rng": 1}


def solve(gap, turns, depth=1.0):
    return {"loss": (gap - 1.2) ** 2 + depth * 30 / turns, "mass": gap * turns}


class Counted:
    def __init__(self, fun=solve):
        self.calls, self.fun = [], fun

    def __call__(self, **design):
        self.calls.append(design)
        return self.fun(**design)


def rows(*designs):
    return [{"gap": gap, "turns": turns, **solve(gap, turns)} for gap, turns in designs]


OLD = rows((0.75, 40), (1.0, 20), (1.5, 12), (0.4, 70), (-0.1, 300))


@pytest.mark.parametrize("journaled", [False, True])
@pytest.mark.parametrize("method", ["auto", "pso", "ica", "tabu"])
def test_known_solves_are_free_and_can_be_the_result_if_inside(journal, method, journaled):
    fun = Counted()
    keywords = STUDY | {"known": OLD, "max_evals": 4, "journal": journal if journaled else None}
    result = emopt.minimize(fun, BOX, method, x0={"gap": 1.0, "turns": 20}, **keywords)
    assert len(fun.calls) == result.nfev == 4 and {"gap": 1.0, "turns": 20} not in fun.calls
    for each in [result, emopt.load(journal)] if journaled else [result]:
        assert each.fun <= OLD[0]["loss"] and 10 <= each.params["turns"] <= 40
        assert each.history["origin"].tolist() == ["known"] * 5 + [""] * 4
        assert each.history["feasible"].tolist()[:5] == [True] * 3 + [False] * 2
        assert each.nfev == 4


def test_the_same_table_again_adds_nothing_and_the_journal_keeps_it(journal, tmp_path):
    pd.DataFrame(OLD).to_csv(tmp_path / "old.csv", sep=";", decimal=",", index=False)
    study = STUDY | {"journal": journal}
    emopt.minimize(solve, BOX, max_evals=5, known=tmp_path / "old.csv", **study)
    emopt.minimize(solve, BOX, max_evals=6, known=pd.DataFrame(OLD), **study)
    result = emopt.minimize(solve, BOX, max_evals=8, **study)
    whole = emopt.minimize(solve, BOX, max_evals=8, known=OLD, **STUDY)
    np.testing.assert_array_equal(result.history.x, whole.history.x)
    wider = emopt.minimize(solve, BOX | {"gap": (0.3, 2), "turns": (10, 80)}, max_evals=8, **study)
    assert wider.history["feasible"][3]


def test_rows_outside_the_bounds_inform_the_models():
    def bowl(p, q, r):
        return (p - 0.3) ** 2 + 3 * (q - 0.6) ** 2 + (r - 0.5) ** 2 + p * q

    bounds, rng = dict.fromkeys("pqr", (0, 1)), np.random.default_rng(0)
    designs = [x for x in rng.uniform(-0.5, 1.5, (60, 3)) if ((x < 0) | (x > 1)).any()]
    known = [dict(zip("pqr", x, strict=True), cost=bowl(*x)) for x in designs]
    least = emopt.minimize(bowl, bounds, max_evals=60, rng=0).fun
    informed = emopt.minimize(bowl, bounds, max_evals=5, rng=0, known=known).fun
    assert informed - least < 0.1 * (emopt.minimize(bowl, bounds, max_evals=5, rng=0).fun - least)


def test_a_row_outside_is_never_the_result():
    result = emopt.minimize(lambda **_: math.nan, BOX, max_evals=3, known=OLD[3:], **STUDY)
    assert not result.success and math.isnan(result.fun) and "All 3 solves failed" in result.message


def test_no_function_is_called_outside_the_box():
    def inside(x):
        assert 0.5 <= x[0] <= 2
        return x[0]

    study = STUDY | {"constraints": NonlinearConstraint(inside, 0, 9), "known": OLD}
    with pytest.warns(UserWarning, match="row 4 is left out.* So is 1 other row"):
        result = emopt.minimize(
            solve, BOX, max_evals=3, valid=lambda gap, turns: inside([gap]) > 0, **study
        )
    assert len(result.history) == 6 and "left out" in result.message


@pytest.mark.parametrize("source", ["csv", "journal", "result", "several"])
def test_a_study_reads_back_whole_with_its_curves(journal, tmp_path, source):
    def curves(gap, turns):
        if gap > 1.8:
            raise emopt.SolveError("no mesh")
        return {"s11": np.exp(1j * np.linspace(0, gap, 40)) / turns, "mass": gap * turns}

    study = {"minimize": {"level": "max(real(s11))", "mass": "mass"}, "rng": 1}
    old = emopt.pareto(curves, BOX, "pso", max_evals=25, journal=journal, **study)
    old.history.to_csv(tmp_path / "old.csv")
    sources = {"csv": tmp_path / "old.csv", "journal": journal, "result": old}
    known = sources.get(source, list(sources.values()))
    new = emopt.pareto(curves, BOX, max_evals=2, known=known, **study)
    assert (len(new.history), new.nfev) == (27, 2) and old.nfail
    for before, after in zip(old.history, new.history, strict=False):
        for name in ("gap", "turns", "s11", "level", "status", "cause"):
            np.testing.assert_array_equal(before[name], after[name])


def test_a_table_that_disagrees_or_lacks_values_says_so(journal):
    table = [*OLD[:2], OLD[0] | {"loss": 5.0}, OLD[2] | {"loss": None}]
    with warnings.catch_warnings(action="ignore"):
        result = emopt.minimize(solve, BOX, max_evals=2, known=table, journal=journal, **STUDY)
    assert "row 3 is left out, because an earlier solve" in result.message
    assert "row 4 is left out, because it lacks a value" in result.message
    emopt.forget(journal, [1])
    result = emopt.minimize(solve, BOX, max_evals=2, known=table[:3], journal=journal, **STUDY)
    assert result.history["loss"][-1] == 5 and OLD[0]["loss"] not in result.history["loss"][:2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"known": [{"gap": 1, "turns": 20, "loss": 1}]}, "row 1.*mass"),
        ({"known": [{"gap": 1, "loss": 1, "mass": 2}]}, "assume={'turns'"),
        ({"known": OLD, "objective": None, "constraints": ()}, "could each be"),
        ({"known": OLD, "assume": {"turn": 3}}, "assume.*Did you mean"),
        ({"known": OLD, "assume": {"turns": 3.5}}, r"assume\['turns'\]"),
        ({"assume": {"turns": 20}}, "assume needs journal"),
        ({"known": 3}, "known must be"),
        ({"known": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_input_costs_no_solve(keywords, message):
    fun = Counted()
    with pytest.raises((ValueError, TypeError), match=message):
        emopt.minimize(fun, BOX, **STUDY | keywords)
    assert not fun.calls


def test_a_constant_becomes_a_variable(journal):
    old = emopt.minimize(solve, BOX, max_evals=10, journal=journal, **STUDY)
    bounds, fun = BOX | {"depth": (0.5, 2)}, Counted()
    with pytest.raises(ValueError, match=r"assume=\{'depth'"):
        emopt.minimize(fun, bounds, max_evals=15, journal=journal, **STUDY)
    emopt.minimize(fun, bounds, max_evals=15, journal=journal, assume={"depth": 1}, **STUDY)
    result = emopt.minimize(fun, bounds, max_evals=20, journal=journal, **STUDY)
    assert len(fun.calls) == 10 and result.fun < old.fun
    assert emopt.load(journal).history["depth"][:10].tolist() == [1] * 10


def test_the_readable_solves_of_a_cut_journal_are_saved(journal, tmp_path):
    old = emopt.minimize(solve, BOX, "pso", max_evals=200, journal=journal, **STUDY)
    journal.write_bytes(cut := journal.read_bytes()[:-1500])
    with pytest.raises(ValueError, match="known="):
        emopt.load(journal)
    with pytest.warns(UserWarning, match=r"damaged; \d+ solves were read"):
        new = emopt.minimize(
            solve, BOX, max_evals=1, known=journal, journal=tmp_path / "b.db", **STUDY
        )
    saved = new.history.x[:-1]
    assert 180 <= len(saved) < 200 and journal.read_bytes() == cut
    np.testing.assert_array_equal(saved, old.history.x[: len(saved)])


def test_x0_and_tell_take_data_frames():
    frame = pd.DataFrame(OLD[:3])
    result = emopt.minimize(solve, BOX, max_evals=3, x0=frame, **STUDY)
    assert result.history["turns"].tolist() == [40, 20, 12]
    assert emopt.minimize(solve, BOX, max_evals=1, x0=frame.iloc[1], **STUDY).params["turns"] == 20
    optimizer = emopt.Optimizer(BOX, known=OLD[3:], **STUDY)
    optimizer.tell(frame, frame)
    assert optimizer.result().fun == OLD[0]["loss"] and optimizer.result().nfev == 3


def test_known_rows_do_not_use_up_a_discrete_space():
    known = [{"n": n, "cost": -n} for n in range(5, 20)]
    for method in ("auto", "pso"):
        result = emopt.minimize(
            lambda n: -n, {"n": emopt.Integer(0, 4)}, method, known=known, rng=0
        )
        assert (result.nfev, result.fun) == (5, -4)


def test_a_changed_template_is_named(journal, tmp_path):
    template = tmp_path / "model.py"

    def run(text, budget):
        template.write_text(text)
        command = emopt.Command(
            [sys.executable, "model.py"], ["loss"], templates=["model.py"], base=tmp_path
        )
        return emopt.minimize(command, {"gap": (0, 1)}, max_evals=budget, journal=journal)

    run("print('loss =', @gap@)\n", 2)
    assert "changed" not in run("print('loss =', @gap@)\r\n", 2).message
    for budget in (2, 3):
        with pytest.warns(UserWarning, match="model.py changed after 2 of .* prior="):
            assert "model.py" in run("print('loss =', 2 * @gap@)\n", budget).message


@pytest.mark.parametrize("argument", ["known", "prior"])
def test_a_front_serves_another_goal(argument):
    goals = ["loss / 2", "sqrt(mass)"]
    front = emopt.pareto(solve, BOX, "pso", minimize=goals, max_evals=8, rng=1)
    result = emopt.minimize(solve, BOX, objective=goals[0], max_evals=3, **{argument: front})
    assert result.fun == result.outputs["loss"] / 2 and set(result.outputs) == {"loss", "mass"}


def test_rows_of_a_front_are_starting_designs():
    front = emopt.pareto(solve, BOX, "pso", minimize=["loss", "mass"], max_evals=8, rng=1).front
    for x0, count in (front, len(front)), (front[0], 1):
        result = emopt.minimize(solve, BOX, x0=x0, max_evals=count, **STUDY)
        np.testing.assert_array_equal(result.history.x, front.x[:count])


def test_a_choice_may_have_the_name_of_a_variable(tmp_path):
    (table := tmp_path / "known.csv").write_text("rotor,vee,loss\nvee,30,1.3\nflat,50,2\n")
    bounds = {"rotor": emopt.Choice(["flat", "vee"]), "vee": (20, 80)}
    result = emopt.minimize(lambda **_: 5.0, bounds, known=table, max_evals=1)
    assert result.params == {"rotor": "vee", "vee": 30}


def test_an_assumed_value_outside_the_bounds_is_warned_of(journal):
    emopt.minimize(solve, BOX, "pso", max_evals=4, journal=journal, **STUDY)
    wider = {"bounds": BOX | {"depth": (10, 40)}, "assume": {"depth": 1}, "journal": journal}
    with pytest.warns(UserWarning, match="depth = 1, but its range is 10 to 40. So 4 stored"):
        emopt.minimize(solve, max_evals=5, **wider, **STUDY)
