"""`define`, and the units and doubts of readings, from one solve to the next."""

import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path

import pytest

import emopt

# As Maxwell does, it writes a small torque in another unit.
SOLVER = """
import sys
a = float(sys.argv[1])
unit, scale = ("mNewtonMeter", 1000) if a < 1 else (sys.argv[2], 1)
print(f"step,torque [{unit}]\\n2,{a * scale / 2}\\n3,{a * scale}")
"""
STUDY = {"bounds": {"a": (0, 2)}, "method": "pso", "x0": [[1.5], [0.8]], "max_evals": 2, "rng": 1}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def motor(define=None, large="NewtonMeter", argument="@a@", **where):
    run = [sys.executable, "-S", "-c", SOLVER, argument, large]
    return emopt.Command(run, {"torque": {"column": "torque"} | where}, define=define)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_change_of_unit_stops_the_run_and_loses_no_solve(workers):
    define, study = {"twice": "2 * torque"}, STUDY | {"objective": "twice", "journal": "j.db"}
    for count in (workers, 1):  # the second finds it in the journal
        with pytest.raises(ValueError, match=r"changed from .*Meter' to .*Meter'.* Give unit = "):
            emopt.maximize(motor(define), **study, workers=count)
    Path("emopt-solves").rmdir()
    for result in (emopt.maximize(motor(define, unit="Nm"), **study), emopt.load("j.db")):
        assert result.outputs == {"torque": 1.5, "twice": 3}
        assert sorted(result.history["twice"]) == [1.6, 3]
    assert not Path("emopt-solves").exists()


def test_a_resumed_run_knows_the_unit_of_the_stored_solves():
    emopt.maximize(motor(), **STUDY | {"x0": [1.5], "max_evals": 1}, journal="j.db")
    with pytest.raises(ValueError, match="from 'NewtonMeter' to 'mNewtonMeter'"):
        emopt.maximize(motor(), **STUDY, journal="j.db")
    with pytest.raises(ValueError, match=r"can't become 'kg'\nNor can any other"):
        emopt.maximize(motor(unit="kg"), **STUDY, journal="j.db")
    assert emopt.maximize(motor(unit="mNm"), **STUDY, journal="j.db").fun == 1500


def test_a_stored_solve_in_another_kind_of_unit_is_left_aside():
    with pytest.raises(ValueError, match=r"'lbf\*in' to 'mNewtonMeter'"):
        emopt.maximize(motor(large="lbf*in"), **STUDY, journal="j.db")
    with pytest.warns(UserWarning, match="left aside for that: 1"):
        assert emopt.maximize(motor(unit="Nm"), **STUDY, journal="j.db").fun == 0.8


def test_solves_stored_without_units_are_not_taken_to_be_in_one():
    emopt.maximize(lambda a: {"torque": 800.0}, **STUDY, journal="j.db")
    with pytest.raises(ValueError, match="its unit was not stored"):
        emopt.maximize(motor(unit="Nm"), **STUDY, journal="j.db")


def test_units_are_stored_beside_the_outputs():
    emopt.maximize(motor(unit="Nm"), **STUDY, journal="j.db")
    with closing(sqlite3.connect("j.db")) as db:
        [(text,)] = db.execute("SELECT outputs FROM solves WHERE id = 2")
    assert text == '{"$units":[["torque","Nm"]],"torque":0.8}'


def test_an_optimizer_refuses_a_change_of_unit():
    optimizer, command = emopt.Optimizer({"a": (0, 2)}, "pso", maximize=True), motor()
    large, small = command(a=1.5), command(a=0.8)
    with pytest.raises(ValueError, match="unit of torque changed"):
        optimizer.tell([{"a": 0.8}, {"a": 1.5}], [small, large])
    optimizer.tell({"a": 1.5}, large)
    with pytest.raises(ValueError, match="unit of torque changed"):
        optimizer.tell({"a": 0.8}, small)
    assert (optimizer.result().nfev, optimizer.result().fun) == (1, 1.5)


def test_a_remark_that_changes_is_only_warned_of():
    command = emopt.Command([sys.executable, "-S", "-c", "print('f = 1 @word@')"], ["f"])
    with pytest.warns(UserWarning, match="If that is its unit"):
        result = emopt.minimize(command, {"word": emopt.Choice(["good", "poor"])}, max_evals=2)
    assert result.nfev == 2


@pytest.mark.parametrize("workers", [None, 1, 2])
def test_a_doubt_reaches_the_user_once(workers):
    command = motor(row=2.0, unit="Nm")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if workers:
            emopt.maximize(command, **STUDY, workers=workers)
        else:
            assert [command(a=a) for a in (1, 2)] == [{"torque": 1}, {"torque": 2}]
    assert [str(each.message)[:36] for each in caught] == ["outputs.torque: row = 2.0 counts the"]


def test_definitions_reach_placeholders_and_read_outputs():
    define = {"ripple": "ptp(torque) / mean(torque)", "sum": "a + half", "half": "b / 2"}
    outputs = motor(define, argument="@sum@", all=True)(a=1.0, b=4.0)
    assert outputs.pop("torque").tolist() == [1.5, 3]
    assert outputs == {"ripple": 1.5 / 2.25, "sum": 3, "half": 2}


@pytest.mark.parametrize(("n", "written"), [(4, "8"), (4.0, "8.0")])
def test_a_placeholder_of_integers_is_an_integer(n, written):
    run = [sys.executable, "-S", "-c", "print('f =', len('@poles@'))"]
    assert emopt.Command(run, ["f"], define={"poles": "2 * n"})(n=n)["f"] == len(written)


def test_a_placeholder_without_a_value_fails_the_solve():
    with pytest.raises(emopt.SolveError, match=r"root = sqrt\(a\) is nan"):
        motor({"root": "sqrt(a)"}, argument="@root@")(a=-1.0)


def test_a_slip_in_a_definition_costs_no_solve():
    study = STUDY | {"objective": "peak", "journal": "j.db", "x0": [1.5], "max_evals": 1}
    with pytest.raises(ValueError, match=r"define\.peak: index 2"):
        emopt.maximize(motor({"peak": "torque[2]"}, all=True), **study)
    result = emopt.maximize(motor({"peak": "torque[1]"}, all=True, large="unused"), **study)
    assert (result.fun, len(list(Path("emopt-solves").iterdir()))) == (1.5, 1)


@pytest.mark.parametrize(
    ("define", "message"),
    [
        ({"p": "a +"}, "define.p: expected a number"),
        ({"p": "aa"}, "define.p: unknown name 'aa'. Did you mean 'a'"),
        ({"p": "q + a", "q": "p"}, "circle; . reads . reads"),
        ({"p": "a * torque"}, "can't be a placeholder: it reads the output torque"),
        ({"p": "[a, a]"}, "must be one real number"),
        ({"p": "1", "q": "a"}, "the variable a reaches no program"),
        ({"p": "a", "a": "1"}, "has the name of a variable"),
        ({"p": "a", "torque": "1"}, "has the name of an output"),
        ({"p": ["a"]}, "define.p must be a string"),
        (["p"], "define must be a table"),
    ],
)
def test_a_bad_definition_is_refused_before_any_solve(define, message):
    with pytest.raises((ValueError, TypeError), match=message):
        emopt.minimize(motor(define, argument="@p@"), {"a": (1, 2)}, "pso", objective="torque")
    assert not Path("emopt-solves").exists()


def test_a_definition_reads_no_catalogue_of_text():
    with pytest.raises(TypeError, match=r"define\.p needs a number, but a is"):
        emopt.minimize(motor({"p": "a"}), {"a": emopt.Choice(["N35", "N42"])}, objective="p")
