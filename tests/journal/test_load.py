import csv
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from evaluation.solvers import BOX, Counted, bowl, jittery

import emopt
from emopt._cli import main

# Every release must read this file, so never write it again. It holds STUDY with `actuator`: 12
# solves, and then a budget of 40 that was interrupted after 30.
VERSION_1 = Path(__file__).with_name("version-1.db")
# The same for version 2, with `sweep`: a known solve outside the bounds, a front of 12 solves of
# which number 3 is forgotten, and then an outage.
VERSION_2 = Path(__file__).with_name("version-2.db")
STUDY = {
    "bounds": {
        "gap": (0.5, 2.0),
        "turns": emopt.Integer(50, 400),
        "steel": emopt.Choice(["M19", "=M27"]),
    },
    "method": "pso",
    "options": {"n_particles": 8},
    "objective": "force",
    "constraints": "mass <= 3",
    "rng": 1,
}


def actuator(gap, turns, steel):
    if gap > 1.5:
        raise emopt.SolveError("no mesh")
    force = turns / gap * (1.0 if steel == "M19" else 0.5)
    return {"force": force, "mass": turns / 100, "flux": np.array([gap, np.inf])}


@pytest.fixture
def stored(journal):
    return shutil.copy(VERSION_1, journal)


def test_a_loaded_result_is_the_runs_own(journal):
    with ThreadPoolExecutor(4) as threads:
        result = emopt.maximize(
            jittery(actuator), max_evals=40, journal=journal, workers=threads, **STUDY
        )
    loaded = emopt.load(journal)
    for name in sorted(set(result) - {"history", "diagnostics", "method"}):
        np.testing.assert_equal(loaded[name], result[name], name)
    for ours, theirs in zip(loaded.history, result.history, strict=True):
        np.testing.assert_equal(ours, theirs)


def test_a_loaded_result_knows_that_its_function_takes_an_array(journal):
    emopt.minimize(bowl, BOX, "pso", max_evals=5, journal=journal)
    loaded = emopt.load(journal)
    assert emopt.analyze_tolerances(bowl, loaded, 0.1, max_evals=3).nominal == loaded.fun


@pytest.mark.parametrize(
    "later",
    [emopt.Integer(0, 3), emopt.Real(0, 1, step=0.5), emopt.Choice([1, 2]), emopt.Choice(["a"])],
)
def test_designs_of_earlier_bounds_are_loaded_too(later, journal):
    study = {"fun": lambda v: 1.0, "method": "pso", "journal": journal}
    first = emopt.minimize(bounds={"v": (-9, 9)}, max_evals=5, **study)
    second = emopt.minimize(bounds={"v": later}, max_evals=6, **study)
    loaded = emopt.load(journal)
    assert loaded.history["v"].tolist() == [*first.history["v"], second.params["v"]]
    assert loaded.params == second.params


def test_version_1_loads(stored):
    result = emopt.load(stored)
    assert (result.nfev, result.nfail, result.message) == (30, 1, "The run has not ended.")
    assert result.params == {"gap": 0.58995325822616, "turns": 299, "steel": "M19"}
    np.testing.assert_equal(result.outputs, actuator(**result.params))
    assert Path(stored).read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize("seed", ["1", "2"], ids=["as stored", "where the replay differs"])
def test_version_1_continues(stored, seed):
    with closing(sqlite3.connect(stored)) as db, db:
        db.execute("UPDATE runs SET seed = ?", [seed])
    before, fun = emopt.load(stored), Counted(actuator)
    result = emopt.maximize(fun, max_evals=40, journal=stored, **STUDY | {"rng": None})
    assert (result.nfev, len(fun.designs), emopt.load(stored).nfev) == (40, 10, 40)
    assert list(map(tuple, result.history.x)) == [*map(tuple, before.history.x), *fun.designs]
    assert len(set(map(tuple, result.history.x))) == 40 and result.fun >= before.fun


def sweep(gap, turns, steel):
    curve = np.exp(1j * gap * np.arange(20)).reshape(4, 5)
    return {"force": turns / gap, "mass": turns / 100, "same": turns / 100, "curve": curve}


def sweep_front(fun, journal, **keywords):
    study = STUDY | {"constraints": ["mass <= 3", "mass == same"], "journal": journal} | keywords
    return emopt.pareto(fun, maximize=study.pop("objective"), minimize="mass", **study)


def test_version_2_loads_and_continues(journal):
    result = emopt.load(shutil.copy(VERSION_2, journal))
    assert (result.nfev, result.nfail, result.status) == (11, 0, 11)
    assert result.feasible and result.margins[1] == ("mass == same", 0, 0)
    known, _, forgotten, *_ = result.history
    assert (known["origin"], known["gap"]) == ("known", 0.25) and 0.25 not in result.front["gap"]
    assert (forgotten["status"], forgotten["cause"]) == ("forgotten", "a bad mesh")
    assert result.fun.tolist() == [result.outputs["mass"], result.outputs["force"]]
    np.testing.assert_allclose(result.outputs["curve"], sweep(**result.params)["curve"])
    fun = Counted(sweep)
    assert sweep_front(fun, journal, max_evals=15).nfev == 15 and len(fun.designs) == 4


def test_export_prints_or_writes_the_same_rows(stored, tmp_path, capsys):
    assert main(["export", str(stored)]) == 0
    assert main(["export", str(stored), "-o", str(tmp_path / "run.csv")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines == (tmp_path / "run.csv").read_text("utf-8-sig").splitlines()
    rows = list(csv.DictReader(lines))
    assert [float(row["gap"]) for row in rows] == emopt.load(stored).history["gap"].tolist()
    assert {row["steel"] for row in rows} == {"M19", "'=M27"}
    assert {(row["status"], row["cause"]) for row in rows} == {
        ("ok", ""),
        ("error", "SolveError: no mesh"),
    }


@pytest.mark.parametrize("command", ["export", "report"])
def test_a_command_never_overwrites_the_journal(command, stored, capsys):
    assert main([command, str(stored), "-o", str(stored)]) == 2
    assert "must not be a journal" in capsys.readouterr().err
    assert Path(stored).read_bytes() == VERSION_1.read_bytes()


def test_export_of_a_missing_journal_says_so(journal, capsys):
    assert main(["export", str(journal)]) == 2
    assert "doesn't exist" in capsys.readouterr().err and not journal.exists()
