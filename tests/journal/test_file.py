import json
import math
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from evaluation.solvers import BOX, Counted, bowl, same_run

import emopt
from emopt._record.journal import file


def run(journal, fun=bowl, max_evals=10, **keywords):
    return emopt.minimize(fun, BOX, "pso", max_evals=max_evals, rng=1, journal=journal, **keywords)


def connect(journal):
    return closing(sqlite3.connect(journal, isolation_level=None, check_same_thread=False))


def test_each_solve_can_be_read_before_the_next_begins(journal):
    seen = []

    def solve(x):
        seen.append(emopt.load(journal))
        return bowl(x)

    run(journal, solve)
    assert [result.nfev for result in seen] == list(range(10))
    assert seen[-1].message == "The run has not ended."
    assert list(journal.parent.iterdir()) == [journal]


def test_a_row_is_plain_sql_and_strict_json(journal):
    def solve(x):
        raise emopt.SolveError("no mesh \udcff")

    x = run(journal, solve, max_evals=1, retries=1).history.x[0]
    with connect(journal) as db:
        db.row_factory = sqlite3.Row
        row = dict(db.execute("SELECT * FROM solves").fetchone())
        study = db.execute("SELECT study FROM runs").fetchone()[0]
        assert db.execute("PRAGMA journal_mode").fetchone()[0] == "delete"
    assert json.loads(row["design"]) == {"x[0]": x[0], "x[1]": x[1], "x[2]": x[2]}
    assert (row["status"], row["cause"], row["attempts"]) == ("error", "SolveError: no mesh ?", 2)
    assert row["duration"] >= 0 and row["fun"] is None
    assert json.loads(study, parse_constant=pytest.fail)["method"] == "pso"


@pytest.mark.parametrize("value", [5e-324, -0.0, 0.1 + 0.2, 10**30, "µ", "\udcff"], ids=ascii)
def test_plain_values_come_back_exactly(journal, value):
    emopt.minimize(
        lambda x: {"f": 1, "all": [value]}, [(0, 1)], objective="f", max_evals=1, journal=journal
    )
    assert repr(emopt.load(journal).outputs["all"]) == repr([value])


def test_outputs_come_back_as_they_were(journal):
    kept = {
        "loss": 0.1 + 0.2,
        "limits": [math.inf, -math.inf, math.nan, None, 10**30],
        "impedance": 1 - 2j,
        "field": np.array([[1, math.nan], [3, 4]], np.float32),
        "phasors": np.array([1j, 2]),
        "note": "µ \udcff",
        "$array": {"$float": "mine", "$$": 1},
    }
    changed = {
        "ragged": np.array([[1], [2, 3]], object),
        "masked": np.ma.array([1, 2], mask=[0, 1]),
        "folder": Path("mesh"),
    }
    run(journal, lambda x: kept | changed, max_evals=1, objective="loss")
    outputs = emopt.load(journal).outputs
    as_stored = {"ragged": [[1], [2, 3]], "masked": [1, math.nan], "folder": "mesh"}
    np.testing.assert_equal(outputs, kept | as_stored)
    assert outputs["field"].dtype == np.float32
    with connect(journal) as db:
        assert db.execute("SELECT json_valid(outputs) FROM solves").fetchall() == [(1,)]


def test_a_journal_in_use_is_refused_here_and_in_another_process(journal):
    attempt = "import sys, pathlib, emopt._record.journal.lock as m\n"
    attempt += "m.Lock(pathlib.Path(sys.argv[1]))"

    def solve(x):
        content = journal.read_bytes()
        with pytest.raises(RuntimeError, match="in use by a run that is still going"):
            run(journal)
        other = subprocess.run([sys.executable, "-c", attempt, journal], capture_output=True)
        assert b"still going" in other.stderr and journal.read_bytes() == content
        return 1

    assert run(journal, solve, max_evals=1).nfev == 1


def test_a_commit_cut_short_by_a_power_failure_is_rolled_back(journal, tmp_path):
    run(journal, max_evals=30)
    crashed = tmp_path / "crashed.db"
    with connect(journal) as db:
        db.execute("PRAGMA cache_size = 1")  # so that the file is written before the commit
        db.execute("BEGIN")
        db.execute("UPDATE solves SET outputs = hex(randomblob(9000))")
        for suffix in ("", "-journal"):
            shutil.copy(f"{journal}{suffix}", f"{crashed}{suffix}")
    assert crashed.stat().st_size > journal.stat().st_size
    Path(f"{crashed}-lock").touch()
    assert same_run(run(crashed, Counted(stop=0), 30), run(None, max_evals=30))


def test_a_run_waits_for_a_reader(journal, monkeypatch):
    monkeypatch.setattr(file, "TURN_SECONDS", 0.01)
    run(journal, max_evals=1)
    with connect(journal) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM solves").fetchall()
        with monkeypatch.context() as patch, pytest.raises(OSError, match="Close the program"):
            patch.setattr(file, "WAIT_SECONDS", 0)
            run(journal)
        timer = threading.Timer(0.2, reader.rollback)
        timer.start()
        assert run(journal).nfev == 10
        timer.join()


def test_a_full_disk_is_explained_and_the_run_continues_later(journal, monkeypatch):
    real = sqlite3.connect

    def cramped(*arguments, **keywords):
        db = real(*arguments, **keywords)
        db.execute("PRAGMA max_page_count = 5")
        return db

    fun = Counted()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="Is the disk full"):
        patch.setattr(sqlite3, "connect", cramped)
        run(journal, fun, 100)
    assert 0 < emopt.load(journal).nfev == len(fun.designs) - 1
    assert same_run(run(journal, max_evals=100), run(None, max_evals=100))


def test_a_write_refused_by_the_system_leaves_the_journal_whole(journal):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    run(journal, max_evals=100, vectorized=True)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (journal.stat().st_size + 1000, limits[1]))
        with pytest.raises(OSError, match="Is the disk full"):
            run(journal, max_evals=200)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 100 <= emopt.load(journal).nfev < 200
    assert run(journal, max_evals=200, vectorized=True).nfev == 200


def sql(statement):
    def spoil(journal):
        with connect(journal) as db:
            db.execute(statement)

    return spoil


def cut(size):
    return lambda journal: journal.write_bytes(journal.read_bytes()[:size])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (cut(1), "not an emopt journal"),
        (cut(100), "truncated"),
        (cut(-4096), "truncated"),
        (cut(-1), "truncated"),
        (lambda journal: journal.write_text("gap,force\n1,2\n" * 100), "not an emopt journal"),
        (sql("PRAGMA application_id = 0"), "not an emopt journal"),
        (sql("PRAGMA user_version = 3"), "format version 3, from a newer emopt"),
        (sql("DROP TABLE runs"), "damaged"),
        (sql("DELETE FROM runs"), "damaged"),
        (sql("DELETE FROM solves WHERE id = 3"), "solves are missing"),
        (sql("UPDATE solves SET outputs = '{' WHERE id = 3"), "damaged"),
        (sql("UPDATE solves SET design = '{}' WHERE id = 3"), "damaged"),
        (sql("UPDATE runs SET study = '{}'"), "damaged"),
    ],
)
def test_a_bad_journal_is_named_and_left_untouched(spoil, words, journal):
    run(journal, max_evals=60, vectorized=True)
    spoil(journal)
    content = journal.read_bytes()
    for use in (emopt.load, lambda path: run(path, Counted(stop=0), 100)):
        with pytest.raises(ValueError, match=f"run.db .*{words}.* left untouched"):
            use(journal)
        assert journal.read_bytes() == content and list(journal.parent.iterdir()) == [journal]


def test_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="its folder doesn't exist"):
        run(tmp_path / "nowhere" / "run.db")
    with pytest.raises(IsADirectoryError, match="journal must be a file"):
        run(tmp_path)
    with pytest.raises(FileNotFoundError, match="it doesn't exist"):
        emopt.load(tmp_path / "run.db")
    with pytest.raises(TypeError, match="journal must be a file's path; got None"):
        emopt.load(None)
    assert not list(tmp_path.iterdir())
    odd = tmp_path / "µ 100% #1.db"
    odd.touch()
    with pytest.raises(ValueError, match="is empty"):
        emopt.load(odd)
    assert run(str(odd)).nfev == emopt.load(odd).nfev == 10
