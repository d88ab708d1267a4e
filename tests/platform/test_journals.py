import sqlite3
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest
from evaluation.solvers import BOX, Counted

import emopt
from emopt._record.journal.file import _uri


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
    with closing(sqlite3.connect(f"{_uri(PureWindowsPath(path))}?mode=rwc", uri=True)):
        assert [file.name for file in tmp_path.iterdir()] == [path]
