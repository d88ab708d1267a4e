import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from evaluation.solvers import BOX, Counted

import emopt
from emopt._record.journal.lock import uri_of


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows paths")
@pytest.mark.parametrize("form", [r"\\?\{}:{}", r"\\localhost\{}${}", r"\\?\UNC\localhost\{}${}"])
def test_a_journal_on_a_network_path_or_a_long_one(form, tmp_path):
    folder = Path(form.format(*str(tmp_path).split(":")))
    if not folder.exists():
        pytest.skip("this machine doesn't share its drive")
    fun, journal = Counted(), folder / "δ 100% #1.db"
    for budget in (5, 8):
        emopt.minimize(fun, BOX, "pso", max_evals=budget, journal=journal)
    assert len(fun.designs) == emopt.load(journal).nfev == 8


@pytest.mark.skipif(sys.platform == "win32", reason="here these would be real paths")
@pytest.mark.parametrize("path", [r"\\server\share\run.db", r"\\?\C:\δ 100% #1.db"])
def test_sqlite_gets_a_windows_path_as_it_is(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect(f"{uri_of(PureWindowsPath(path))}?mode=rwc", uri=True)):
        assert [file.name for file in tmp_path.iterdir()] == [path]


def coil(δ, turns, steel):
    if δ > 1.7:
        raise emopt.SolveError("no mesh in C:\\solves\\µ")
    flux = turns * np.sin(δ * np.arange(1, 4)) * (1.0 if steel == "M19" else 0.8)
    return {"flux": flux, "layers": np.array([turns // 7, 1]), "mass": turns * δ / 100}


def coil_study(fun, method, journal):
    steels = emopt.Choice(["M19", "Stahl für Bleche"])
    bounds = {"δ": (0.5, 2.0), "turns": emopt.Integer(50, 400), "steel": steels}
    goal = {"objective": "mean(flux)", "constraints": "mass <= 3"}
    return emopt.maximize(fun, bounds, method, max_evals=24, rng=1, journal=journal, **goal)


@pytest.mark.parametrize("method", ["auto", "pso"])
@pytest.mark.parametrize("system", ["linux", "windows"])
def test_a_journal_from_either_system_continues(system, method, tmp_path):
    """Each file holds `coil_study`, interrupted there after 15 solves. Never write them again."""
    journal = shutil.copy(Path(__file__).with_name(f"{method}-from-{system}.db"), tmp_path)
    before, fun = emopt.load(journal), Counted(coil)
    np.testing.assert_allclose(before.outputs["flux"], coil(**before.params)["flux"])
    result = coil_study(fun, method, journal)
    assert (before.nfev, len(fun.designs), result.nfev) == (15, 9, 24)
    assert np.array_equal(result.history.x[:15], before.history.x)
    assert len({(round(δ, 9), *others) for δ, *others in result.history.x}) == 24
