import csv
import math

import numpy as np
import pandas as pd
import pytest

import emopt
from emopt import Choice, Integer
from emopt._external.known import read_known
from emopt._external.known.sheet import LARGEST_TABLE, MOST_ROWS
from emopt._task.space import Space

GAP = {"gap": (0, 1)}
MOTOR = GAP | {"turns": Integer(1, 9), "steel": Choice(["M270-35A", "Weißblech"])}


@pytest.fixture
def read(tmp_path):
    def read(text, bounds=GAP, assume=None, wanted=("loss",), encoding="utf-8"):
        (path := tmp_path / "old.csv").write_bytes(text.encode(encoding))
        return read_known(path, Space(bounds), assume or {}, wanted)

    return read


def plain(rows):
    return [row.params | row.solve.outputs for row in rows]


@pytest.mark.parametrize("seed", range(100))
def test_any_way_of_saving_gives_the_same_rows(read, seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    separator, decimal = pick(",", ";", "\t", "  ", "|"), pick(".", ",")
    quoted = separator == decimal or pick(True, False)
    case = pick(str, str.upper, str.title)
    truth = [
        {
            "gap": rng.normal(),
            "turns": int(rng.integers(-5, 2000)),
            "steel": pick(*MOTOR["steel"].values),
            "loss": rng.normal() * 10.0 ** int(rng.integers(-20, 20)),
        }
        for _ in range(rng.integers(1, 6))
    ]
    order = rng.permutation(list(truth[0])).tolist()

    def line(cells):
        return separator.join(f'"{cell}"' if quoted else cell for cell in cells)

    lines = [*pick([], ["Sweep of gap and turns", ""], ["# by hand"]), line(map(case, order))]
    places = []
    for row in truth:
        lines += pick([], [""], [separator * 3])
        lines.append(line(case(str(row[name]).replace(".", decimal)) for name in order))
        places.append(f"old.csv, row {len(lines)}")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")
    rows = read(pick("\n", "\r\n", "\r").join(lines), MOTOR, encoding=encoding)
    assert plain(rows) == truth
    assert [row.place for row in rows] == places
    assert all(type(row.params["turns"]) is int for row in rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('gap,loss\n0.5,"1,234"', r"row 2, column 2 \('loss'\).*1,2340 or 1234"),
        ("gap;loss\n0,5;1.234", "row 2, column 2.*1.2340 or 1234"),
        ("gap;loss\n1;1,234", "row 2, column 2.*1234"),
        ("gap;loss\n1;1.234", "row 2, column 2.*1234"),
        ("gap;loss\n1;1.234,5", "row 2, column 2.*grouped"),
        ("gap,Gap,loss\n1,2,3", "row 1, column 1 .* and column 2"),
        ("gap,loss,LOSS\n1,2,3", "row 1, column 2 .* and column 3"),
        ("gap,loss\n1,2\n0,5,3", "row 3, column 3.*3 cells"),
        ("gap,loss,note\n1,2,\n0,5,3,", "row 3, column 4"),
        ("gap,loss\n1,2\n\n3", "row 4, column 2"),
        ("gap [mm],loss\n1,2", "row 1, column 1.*unit"),
        ("gap_mm,loss\n1,2", "row 1, column 1.*unit"),
        ("gap,loss\nmm,W\n1,2", "row 2, column 1"),
        ("gap,loss\n1,2 W", "row 2, column 2.*not a number"),
        ("gap,loss\n1,1_0", "row 2, column 2"),
        ('gap,loss\n1,"[1.0, 2."', "row 2, column 2.*array"),
        ("gap,loss\n1,[1. ... 2.]", "row 2, column 2.*array"),
        ("gap;loss\n0,5;[1,5]", "row 2, column 2.*decimal marks"),
        ("gap,loss\n,2", "row 2, column 1.*assume"),
        ("gap,loss\ninf,2", "row 2, column 1.*finite"),
        ("gap,loss\n#N/A,2", "row 2, column 1"),
        ("run,gap,loss\n1,1,2\n#2,3,4", "row 3, column 1.*comment"),
        ('gap,loss,note\n1,2,"a\n3,4,b', "row 2.*quotation"),
        ("width,loss\n1,2", "no column for gap.*'width', 'loss'.*assume"),
        ("a;b\n1;2", "no column for gap.*'a', 'b'"),
        ("solve,gap,status,cause\n1,1,done,", "row 2, column 3.*status"),
        ("\n", "empty"),
        ("PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(read, text, message):
    with pytest.raises(ValueError, match=f"^known: .*old.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "gap;loss\n0,5;1,234",
        "gap;loss\n0.5;1.234",
        "# gap loss\n0.5 1.234\n# the end",
        "gap,loss\n0.5,1.234,\ngap,loss",
        ",gap,loss\n0,0.5,1.234",
        "| gap | loss |\n|---|---|\n| 0.5 | 1.234 |",
    ],
)
def test_forms_of_one_row(read, text):
    assert plain(read(text)) == [{"gap": 0.5, "loss": 1.234}]


def test_marks_of_failure_are_nan_and_other_columns_may_hold_anything(read):
    marks = ["", "NaN", "#N/A", "#DIV/0!", "#WERT!", "-1.#IND", "failed", "-"]
    rows = read("gap;loss;note;n\n" + "".join(f"0.5;{mark};[see 3;1,234\n" for mark in marks))
    assert [math.isnan(row.solve.outputs.pop("loss")) for row in rows] == [True] * len(marks)
    assert plain(rows) == [{"gap": 0.5, "note": "[see 3", "n": "1,234"}] * len(marks)


def test_assume_fills_columns_and_cells(read):
    rows = read("gap,turns\n,2.0\n7,3", MOTOR, {"gap": 1, "steel": "m270-35a"})
    assert plain(rows) == [
        {"gap": 1.0, "turns": 2, "steel": "M270-35A"},
        {"gap": 7.0, "turns": 3, "steel": "M270-35A"},
    ]
    with pytest.raises(ValueError, match=r"row 2, column 2.*whole number; got 2\.5"):
        read("gap,turns\n1,2.5", MOTOR, {"steel": "M270-35A"})
    with pytest.raises(ValueError, match=r"assume\['turns'\].*whole"):
        read("gap,steel\n1,M19", MOTOR, {"turns": 2.5})


def test_a_conditional_variable_may_be_empty():
    space = Space(GAP | {"slot": Integer(1, 3)})
    space.variables[1].when = "gap > 0.5"
    rows = read_known({"gap": [0.1, 0.9], "slot": [None, 2]}, space, {})
    assert plain(rows) == [{"gap": 0.1}, {"gap": 0.9, "slot": 2}]


def test_names_that_differ_only_in_case(read):
    assert plain(read("B,b\n1,2", {"b": (0, 1)}, wanted=["B"])) == [{"b": 2, "B": 1}]
    with pytest.raises(ValueError, match="assume, or an output"):
        read("gap,B\n1,2", GAP | {"b": (0, 1)}, {"b": 0})


def test_choices(read):
    bounds = {"steel": MOTOR["steel"], "wire": Choice([1 / 3, 2])}
    rows = read("steel,wire\nm270 - 35a,0.333333333333333\nM250-35A,3", bounds)
    assert plain(rows) == [{"steel": "M270-35A", "wire": 1 / 3}, {"steel": "M250-35A", "wire": 3}]
    for row in ("M27035A,2", "Weisblech,2", "M270-35A,0.333"):
        with pytest.raises(ValueError, match=r"row 2, column .*close to"):
            read(f"steel,wire\n{row}", bounds)
    with pytest.raises(ValueError, match="any of the choices"):
        read("kind,loss\nAB,1", {"kind": Choice(["ab", "Ab"])})


def test_tables_in_memory():
    truth = [{"gap": 0.5, "turns": 2, "steel": "M270-35A", "loss": 3.0}] * 2
    frame = pd.DataFrame(truth)
    for given in (
        [truth[0], {}, truth[1]],
        frame,
        frame.astype(str),
        frame.convert_dtypes(),
        frame.set_index(["gap", "turns"]),
        frame.set_index("gap", drop=False),
        frame.to_dict("list"),
    ):
        assert plain(read_known(given, Space(MOTOR), {}, ["loss"])) == truth
    for given, error, message in (
        (truth[0], ValueError, "list of one dict"),
        ({"gap": [1], "loss": [1, 2]}, ValueError, "2 rows"),
        ([{"gap": 1, "loss": {}}], ValueError, "known, row 1, column 2"),
        ([[1, 2]], TypeError, "row 1: must be a dict"),
        (3, TypeError, "known must be"),
    ):
        with pytest.raises(error, match=message):
            read_known(given, Space(GAP), {}, ["loss"])


def saved_again(path):
    """As a spreadsheet with decimal commas does."""

    def cell(text):
        try:
            return text.replace(".", ",") if math.isfinite(float(text)) else text
        except ValueError:
            return text.upper() if text in ("True", "False") else text

    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = [list(map(cell, row)) for row in csv.reader(file)]
    with open(path, "w", newline="", encoding="utf-16") as file:
        csv.writer(file, delimiter=";").writerows(rows)
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(3))
def test_an_export_reads_back_to_the_bit(tmp_path, seed):
    rng, returned = np.random.default_rng(seed), []
    kinds = Choice(["=a", "1-2", 1, "1", None, (1, 2), True][: 6 if seed else 2])
    bounds = GAP | {"status": Integer(1, 9), "kind": kinds, "fan": Choice([False, True])}

    def solver(**params):
        outputs = {
            "loss": rng.normal(),
            "gap": -math.inf,
            "Loss": 1.234,
            "duration": rng.normal(),
            "z": complex(0, -rng.random()),
            "curve": np.append(rng.normal(size=2), [np.nan, -0.0]),
            "s": rng.normal(size=(2, 1, 3)) + 1j * rng.normal(size=(2, 1, 3)),
            "mask": np.array([True, False]),
            "mesh": "12",
        }
        returned.append((params, None if len(returned) == 3 else outputs))
        if len(returned) == 4:
            raise RuntimeError('no licence;\n"later", perhaps')
        return outputs

    history = emopt.minimize(
        solver, bounds, objective="loss", catch=RuntimeError, max_evals=12, method="pso", seed=seed
    ).history
    space, path = Space(bounds), tmp_path / "export.csv"
    history.to_csv(path)
    for given in (lambda: history, lambda: path, lambda: saved_again(path)):
        rows = read_known(given(), space, {}, ["loss", "s"])
        for row, (params, outputs) in zip(rows, returned, strict=True):
            assert row.params == {
                v.name: v.stored(v.number(params[v.name])) for v in space.variables
            }
            assert list(row.solve.outputs) == list(outputs or {})
            assert row.solve.status == ("ok" if outputs else "error")
            for name, value in (outputs or {}).items():
                ours, theirs = np.asarray(row.solve.outputs[name]), np.asarray(value)
                assert (ours.shape, ours.tobytes()) == (theirs.shape, theirs.tobytes()), name
        assert [row.solve.cause for row in rows] == history["cause"].tolist()


def test_a_curve_may_be_long(read):
    curve = np.random.default_rng(1).normal(size=20_000)
    [row] = read(f'gap,loss\n0.5,"{curve.tolist()}"')
    assert np.array_equal(row.solve.outputs["loss"], curve)


def test_an_export_of_a_plain_function(read):
    text = (
        "solve,x[0],fun,feasible,violation,status,cause,duration,origin\n"
        "1,0.5,2.0,True,0.0,ok,,1.5,known\n2,0.6,bogus,False,inf,forgotten,,1,\n"
    )
    [row] = read(text, [(0, 1)], wanted=["fun"])
    assert (row.params, row.solve.outputs, row.solve.duration) == ({"x[0]": 0.5}, {"fun": 2}, 1.5)


def test_limits(read, tmp_path):
    with pytest.raises(ValueError, match="up to 500,000 rows; got 500,001"):
        read("gap\n" + "1\n" * (MOST_ROWS + 1))
    with pytest.raises(ValueError, match="up to 500,000 rows"):
        read_known({"gap": range(MOST_ROWS + 1)}, Space(GAP), {})
    with open(path := tmp_path / "large.csv", "wb") as file:
        file.truncate(LARGEST_TABLE + 1)
    with pytest.raises(ValueError, match="128 MiB"):
        read_known(path, Space(GAP), {})
