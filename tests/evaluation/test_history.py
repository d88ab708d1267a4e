import csv
import io
import math
import pickle

import numpy as np
import pytest

import emopt
from emopt._record.export import write_csv

BOUNDS = {"gap": (0, 1), "turns": emopt.Integer(1, 9), "steel": emopt.Choice(["M19", "=M27"])}


def solve(gap, turns, steel):
    if gap > 0.8:
        raise emopt.SolveError("-1 elements, µ")
    return {"force": gap * turns, "mass": turns, "status": "fine", "gap": 2 * gap}


@pytest.fixture(scope="module")
def history():
    return emopt.maximize(
        solve, BOUNDS, "pso", objective="force", constraints="mass <= 5", max_evals=30, rng=1
    ).history


def test_rows_and_columns_agree(history):
    assert list(history.columns) == [
        *("solve", "gap", "turns", "steel", "force", "mass", "output.status", "output.gap"),
        *("fun", "feasible", "violation", "status", "cause", "duration"),
    ]
    assert [row["turns"] for row in history] == history["turns"].tolist()
    assert history[-1]["solve"] == history[28:][1]["solve"] == len(history) == 30
    assert history.best[-1] == history.fun[history.feasible].max()
    with pytest.raises(KeyError, match="Did you mean 'force'"):
        history["forse"]
    with pytest.raises(IndexError):
        history[30]


def test_it_survives_pickling(history):
    assert np.array_equal(pickle.loads(pickle.dumps(history)).x, history.x)


def test_it_converts_to_a_dataframe(history):
    pandas = pytest.importorskip("pandas")
    frame = history.to_dataframe()
    pandas.testing.assert_frame_equal(frame, pandas.DataFrame(history))
    assert (len(frame), frame["turns"].dtype, frame["feasible"].dtype) == (30, np.int64, bool)


def test_a_csv_file_keeps_every_digit_and_says_that_it_is_utf8(history, tmp_path):
    history.to_csv(tmp_path / "run.csv")
    text = (tmp_path / "run.csv").read_text("utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    assert text.startswith("\ufeffsolve,")
    assert [float(row["gap"]) for row in rows] == history["gap"].tolist()
    assert {row["steel"] for row in rows} == {"M19", "'=M27"}
    assert {row["cause"] for row in rows} == {"", "SolveError: -1 elements, µ"}


def cell(value):
    file = io.StringIO(newline="")
    write_csv(file, ["value", "other"], [[value, 0]])
    file.seek(0)
    return list(csv.reader(file))[1][0]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "=1+1",
            "+x",
            "-x",
            "@SUM(A1)",
            " =1",
            "\t1",
            "\r=1",
            "\uff1d1",
            "007",
            "1E5",
            "1/2",
            "3-4",
        ),
        *("12:30", "5%", "MAR1", "True"),
    ],
)
def test_text_that_a_spreadsheet_would_change_is_marked(text):
    assert cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["M19", "M270-35A", "E5", "may", "20 AWG", 'a, "b"\nc', ""])
def test_other_text_is_left_alone(text):
    assert cell(text) == text


def test_numbers_stay_numbers():
    values = [-1.5, np.float32(-2), np.int64(-3), math.nan, None, True, np.array([1, 2])]
    assert list(map(cell, values)) == ["-1.5", "-2.0", "-3", "", "", "True", "[1, 2]"]
