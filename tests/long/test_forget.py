import math
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import emopt
from emopt._api.status import status

BOX = {"p": (-1, 2), "q": (-1, 2)}
RELEASED = Path(__file__).parents[1] / "journal" / "version-1.db"


def bowl(p, q):
    return 1 + p**2 + q**2


def with_a_bogus_zero(at):
    calls = []
    return lambda p, q: calls.append(p) or (0.0 if len(calls) == at else bowl(p, q))


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_a_forgotten_solve_stays_and_its_budget_comes_back(journal, method):
    study = {"max_evals": 30, "rng": 1, "journal": journal}
    before = emopt.minimize(with_a_bogus_zero(7), BOX, method, **study)
    assert before.fun == 0
    assert emopt.forget(journal, [7], reason="empty mesh") == [7]
    assert emopt.forget(journal, 7) == []

    loaded = emopt.load(journal)
    assert loaded.fun >= 1 and (loaded.nfev, loaded.nfail) == (29, 0)
    row = loaded.history[6]
    assert (row["solve"], row["status"], row["cause"]) == (7, "forgotten", "empty mesh")

    calls = []
    after = emopt.minimize(lambda p, q: calls.append(p) or bowl(p, q), BOX, method, **study)
    assert len(calls) == 1 and after.nfev == 30 and after.fun >= 1
    assert after.history["solve"].tolist() == [n for n in range(1, 32) if n != 7]
    np.testing.assert_array_equal(after.history.x[6:29], before.history.x[7:])

    assert emopt.forget(journal, [7], restore=True) == [7]
    assert emopt.load(journal).fun == emopt.minimize(bowl, BOX, method, **study).fun == 0


def test_a_forgotten_design_may_be_solved_again(journal):
    bounds, study = {"p": emopt.Integer(0, 4), "q": (0, 0)}, {"rng": 1, "journal": journal}
    first = emopt.minimize(lambda p, q: math.nan if p < 2 else p, bounds, **study)
    assert len(emopt.forget(journal, failed=True)) == first.nfail == 2
    result = emopt.minimize(bowl, bounds, **study)
    assert (result.params["p"], result.nfev, result.nfail) == (0, 5, 0)


def test_a_restored_solve_is_judged_by_the_latest_goal(journal):
    def solve(p, q):
        return {"a": p, "b": q}

    study = {"max_evals": 12, "rng": 1, "journal": journal}
    emopt.minimize(solve, BOX, "pso", objective="a", **study)
    emopt.forget(journal, range(1, 7))
    emopt.minimize(solve, BOX, "pso", objective="b", **study)
    emopt.forget(journal, range(1, 7), restore=True)
    history = emopt.load(journal).history
    np.testing.assert_array_equal(history.fun, history["b"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "unless failed is True"),
        ({"solves": [3, 99]}, r"\(1 to 5\); got \[99\]"),
        ({"solves": [0]}, "each of solves"),
        ({"solves": np.ones(5, bool)}, "True or False"),
        ({"solves": "3"}, "each of solves"),
    ],
)
def test_bad_numbers_change_nothing(journal, arguments, message):
    emopt.minimize(bowl, BOX, max_evals=5, journal=journal)
    before = journal.read_bytes()
    with pytest.raises((ValueError, TypeError), match=message):
        emopt.forget(journal, **arguments)
    assert journal.read_bytes() == before


def test_it_needs_a_journal_that_no_run_is_writing(journal):
    with pytest.raises(FileNotFoundError):
        emopt.forget(journal, [1])
    assert not journal.exists()
    with pytest.raises(RuntimeError, match="still going"):
        emopt.minimize(lambda p, q: emopt.forget(journal, [1]), BOX, journal=journal)


def test_readers_leave_a_released_journal_as_it_is(journal):
    shutil.copy(RELEASED, journal)
    before = emopt.load(journal)
    assert status(journal).done == before.nfev
    assert journal.read_bytes() == RELEASED.read_bytes()
    emopt.forget(journal, [2])
    after = emopt.load(journal)
    assert after.history["solve"].tolist() == before.history["solve"].tolist()
    assert after.history["status"][1] == "forgotten"


MIGRATE = """
import os, sqlite3, sys
from emopt import forget
connect, steps = sqlite3.connect, iter(range(int(sys.argv[2])))

def dying(path, **keywords):
    db = connect(path, **keywords)
    def trace(statement):
        if statement.startswith("BEGIN EXCLUSIVE") and "-lock" not in str(path):
            db.set_progress_handler(lambda: next(steps, None) is None and os._exit(9), 1)
    db.execute("PRAGMA cache_size = 1")  # so that half-made changes reach the file
    db.set_trace_callback(trace)
    return db

sqlite3.connect = dying
forget(sys.argv[1], [2, 3, 4])
"""


def test_a_kill_during_the_migration_leaves_the_old_or_the_new_journal(tmp_path):
    expected, versions = emopt.load(RELEASED).history, []
    rng = np.random.default_rng(time.time_ns())
    for steps in (3, *rng.integers(4, 700, 4), 10**9):
        journal = shutil.copy(RELEASED, tmp_path / f"{len(versions)}.db")
        subprocess.run([sys.executable, "-c", MIGRATE, journal, str(steps)], check=False)
        history = emopt.load(journal).history
        with closing(sqlite3.connect(journal)) as db:
            versions += db.execute("PRAGMA user_version").fetchone()
        assert (history["status"] == "forgotten").sum() == 3 * (versions[-1] - 1), steps
        np.testing.assert_array_equal(history.x, expected.x)
    assert (versions[0], versions[-1]) == (1, 2)
