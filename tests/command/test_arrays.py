"""`all`, NumPy's files and Touchstone."""

import io
import sys

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from reading import read, reading

from emopt._external.text import UnreadableError

TWO_PORTS = """\
! f S11 S21 S12 S22
# MHz S RI R 50
100 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8
200 0.1 0.2 -0.3 0 0.5 0.6 0.7 0.8 ! the last
"""
SECOND_VERSION = """\
[Version] 2.0
# Hz S RI R 50
[Number of Ports] 2
[Two-Port Data Order] 21_12
[Number of Frequencies] 1
[Matrix Format] Lower
[Network Data]
5 0.1 0.2 0.3 0.4 0.7 0.8
[End]
"""


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("force = 1\nmass = 7\nforce = 2.5", {}),
        ("F 1\nF 2.5", {"pattern": r"F (\S+)"}),
        ('{"force": [1, 2.5]}', {"json": "force"}),
        ('{"force": 1}\n{"mass": 7}\n{"force": 2.5}', {"json": "force"}),
        ('{"steps": [{"F": 1}, {"F": "2.5"}]}', {"json": "steps.F"}),
        ("t force\n0 1\n\nt loss\n0 7\n\nt force\n1 2.5\n", {"column": "force"}),
        ("part force\nA 1\nB 7\nA 2.5\n", {"row": "A"}),
        ("force = 1 N\nforce = 2500 mN", {"unit": "N"}),
        ("# t F [N]\n0 1\n# t F [mN]\n0 2500\n", {"column": 2, "unit": "N"}),
    ],
)
def test_all_reads_every_place(text, where):
    found = reading(text, all=True, **where)
    assert (found.value.tolist(), found.matches) == ([1, 2.5], 2)


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("force = *****\nforce = 1", {}, "line 1 is a value that overflowed"),
        ("done: force = 5\nforce = 1", {}, "after another name"),
        ("force = 1 N\nforce = 2 mN", {}, "'N' on line 1 and 'mN' on line 2; give unit"),
        ("t force\n1 2\n3\n4 5", {"column": "force"}, "line 3 .* is unlike"),
        ("t force\n1 nan\n4 5", {"column": "force"}, "line 2 is not finite"),
        ("t,force\n1.5,\n4.5,5.5", {"column": "force"}, "line 2 is not a number"),
        ("t force\n", {"column": "force"}, "no row of numbers"),
        ('{"force": [[1], [2, 3]]}', {"json": "force"}, "differ in shape"),
        ('{"force": [1, null]}', {"json": "force"}, "not a number"),
        ('{"force": []}', {"json": "force"}, "empty"),
    ],
)
def test_all_skips_nothing(text, where, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(text, all=True, **where)


def test_nested_lists_keep_their_shape():
    assert read("[[1, 2, 3], [4, 5, 6]]", json="1", all=True).tolist() == [4, 5, 6]
    assert read('{"force": [[1, 2, 3], [4, 5, 6]]}', json="force", all=True).shape == (2, 3)


def test_a_long_table_is_read_and_checked_to_its_middle():
    rows = [f"{k} {k / 2}" for k in range(1, 1001)]
    text = "t force\n" + "\n".join(rows)
    whole = reading(text, column="force", all=True)
    assert whole.value.tolist() == [k / 2 for k in range(1, 1001)]
    assert (whole.line, whole.last_line) == (2, 1001)
    assert [read(text, row=row) for row in (500, -500, "499")] == [250, 250.5, 249.5]
    assert reading(text, column="force").matches == 1000
    for damaged in ("500", "500 2 50", "500 2.5.0"):
        with pytest.raises(UnreadableError, match="line 501"):
            read(text.replace("500 250.0", damaged), column="force", all=True)


@settings(max_examples=120, phases=[Phase.generate])
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.sampled_from([1, 2, 5, 450]), st.integers(2, 4)),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", " | "]),
    decimal=st.sampled_from(".,"),
    style=st.sampled_from(["repr", "E", "D", "complex", "unit"]),
    header=st.sampled_from(["{}", "% {}", "# {}", "The run of 3 May at noon\n\n{}"]),
    heading=st.sampled_from(["{}", '"{}"', '"{} [mT]"', "{} (mT)", "{} (mT) @ f=50"]),
    footer=st.sampled_from(["", "\n", "\n\nElapsed time was 3 s in all\n"]),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_in_any_dialect_is_read_back(
    seed, shape, separator, decimal, style, header, heading, footer, end, encoding
):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=shape) * 10.0 ** rng.integers(-3, 3, shape)
    values = values * (1 - 2j) if style == "complex" else values
    written = {
        "repr": repr,
        "E": "{:.16E}".format,
        "D": lambda value: f"{value:.16E}".replace("E", "D"),
        "complex": lambda value: f"{value.real!r}{value.imag:+}i",
        "unit": "{!r}mT".format,
    }[style]
    quote = '"' * (decimal in separator)
    lines = [
        separator.join(quote + written(value).replace(".", decimal) + quote for value in row)
        for row in values.tolist()
    ]
    top = header.format(separator.join(heading.format(f"col{k}") for k in range(shape[1])))
    data = ("\n".join([top, *lines]) + footer).replace("\n", end).encode(encoding)
    row, column = (int(rng.integers(size)) for size in shape)
    expected = values[:, column] / (1000 if "mT" in heading or style == "unit" else 1)
    for place in (f"col{column}", column + 1):
        where = {"column": place, "decimal": decimal, "unit": "T"}
        assert read(data, all=True, **where).tolist() == pytest.approx(expected, rel=1e-15, abs=0)
        assert read(data, row=row + 1, **where) == pytest.approx(expected[row], rel=1e-15, abs=0)


@settings(max_examples=100, phases=[Phase.generate])
@given(
    seed=st.integers(0, 2**32),
    count=st.sampled_from([1, 3, 450]),
    separator=st.sampled_from([",", ";", "\t", "   ", "|"]),
    label=st.sampled_from(["{}", "{}.5", "coil{}"]),
    top=st.sampled_from(["none", "header", "rule", "units", "[units]", "names file"]),
    closed=st.booleans(),
)
def test_a_table_with_any_top_and_first_column_is_read_back(
    seed, count, separator, label, top, closed
):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(count, 2))
    above = [] if top in ("none", "names file") else [["part", "force", "loss"]]
    above += {"units": [["s", "mN", "W"]], "[units]": [["[-]", "[mN]", "[W]"]]}.get(top, [])
    rows = [[label.format(k), *map(repr, row)] for k, row in enumerate(values.tolist())]
    end = separator * (closed and top != "names file")
    lines = [separator.join(cells) + end for cells in above + rows]
    lines[1:1] = ["-" * 30] * (top == "rule")
    listed = {"t.names": "1: part\n2: res: force\n3: loss"} if top == "names file" else {}
    text, row = "\n".join(lines), int(rng.integers(count))
    expected = values[:, 0] / (1000 if "units" in top else 1)
    for column in [2] if top == "none" else [2, "force"]:
        where = {"file": "t", "beside": listed, "column": column, "unit": "N"}
        assert read(text, all=True, **where).tolist() == expected.tolist()
        assert read(text, row=label.format(row), **where) == expected[row]


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def test_numpy_files():
    grid = np.arange(6).reshape(3, 2)
    single, several = saved(np.save, grid), saved(np.savez_compressed, force=grid, z=np.array(2j))
    assert read(single, file="a.npy", all=True).tolist() == grid.tolist()
    assert read(several, file="a.npz", column=2, all=True).tolist() == [1, 3, 5]
    assert read(several, file="a.npz", row=-1, column=1) == 4
    assert read(several, file="a.npz", key="z") == 2j
    named = saved(np.save, np.array([(1.0, 2.0)], [("t", float), ("F [kN]", float)]))
    assert read(named, file="a.npy", column="F", unit="N") == 2000


@pytest.mark.parametrize(
    ("data", "file", "cause"),
    [
        (saved(np.save, np.array([{}], object)), "a.npy", "pickled objects"),
        (saved(np.savez, force=np.array([{}], object)), "a.npz", "pickled objects"),
        (saved(np.save, np.ones(3)), "a.npy", "give all = true"),
        (saved(np.save, np.ones(3))[:-4], "a.npy", "damaged"),
        (saved(np.save, np.nan), "a.npy", "not finite"),
        (saved(np.save, "text"), "a.npy", "must hold numbers"),
        (saved(np.savez, forces=1), "a.npz", "Did you mean 'forces'"),
        (b"", "a.npz", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_numpy_files(data, file, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(data, file=file)


class TestTouchstone:
    @pytest.fixture(autouse=True)
    def needs_scikit_rf(self):
        pytest.importorskip("skrf")

    def test_curves_and_their_axis(self):
        text = TWO_PORTS + "! noise\n100 0.9 0.3 70 0.2\n"
        assert read(text, file="a.s2p", touchstone="S21").tolist() == [0.3 + 0.4j, -0.3]
        assert read(text, file="a.S2P", touchstone="s1,2")[0] == 0.5 + 0.6j
        assert read(text, file="a.s2p", touchstone="frequency").tolist() == [1e8, 2e8]
        assert read(text, file="a.s2p", touchstone="frequency", unit="GHz").tolist() == [0.1, 0.2]

    def test_rows_over_several_lines(self):
        text = "# GHz S DB R 50\n1 0 0 0 0 0 0\n -20 90 0 0 0 0\n 0 0 0 0 0 0\n"
        assert read(text, file="a.s3p", touchstone="S21") == pytest.approx([0.1j])

    @pytest.mark.parametrize("form", ["RI", "MA", "DB"])
    @pytest.mark.parametrize("ports", [1, 2, 3, 5])
    def test_any_size_and_form_is_read_back(self, ports, form):
        s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
        size = 20 * np.log10(abs(s)) if form == "DB" else abs(s)
        pairs = np.stack([s.real, s.imag] if form == "RI" else [size, np.angle(s, deg=True)], -1)
        text = f"# kHz S {form} R 50\n"
        for frequency, matrix in enumerate(pairs, 1):
            # Two ports take one line, by columns. Other rows begin a line, with four pairs at most.
            rows = matrix.swapaxes(0, 1).reshape(1, 4, 2) if ports == 2 else matrix
            lines = (row[k : k + 4].ravel() for row in rows for k in range(0, len(row), 4))
            text += str(frequency) + "".join(f" {' '.join(map(str, x))}\n" for x in lines)
        file = f"a.s{ports}p"
        assert read(text, file=file, touchstone=f"S{ports}1") == pytest.approx(s[:, -1, 0])
        assert read(text, file=file, touchstone="frequency").tolist() == [1e3, 2e3, 3e3]

    def test_half_a_symmetric_matrix(self):
        for name in ("S12", "S21"):
            assert read(SECOND_VERSION, file="a.ts", touchstone=name).tolist() == [0.3 + 0.4j]

    @pytest.mark.parametrize(
        ("text", "cause"),
        [
            (TWO_PORTS.replace("0.8 ! the last", ""), "not a whole Touchstone file"),
            (TWO_PORTS.replace("200", "50"), "must rise"),
            (TWO_PORTS.replace("# MHz", "! MHz"), "line of options"),
            (TWO_PORTS.replace(".", ","), 'decimal = ","'),
            (TWO_PORTS.replace("-0.3", "nan"), "not finite at 2e"),
            (TWO_PORTS.replace(" S RI", " Y RI"), "Y-parameters"),
            ("# MHz S RI R 50\n1 0.1 0.2\n", "don't fit 2 ports"),
            ("# MHz S RI R 50\n1 0.1 0.2\n2 0.1 0.2\n3 0.1 0.2\n", "don't fit 2 ports"),
        ],
        ids=lambda text: text[-20:],
    )
    def test_a_doubtful_file_is_refused(self, text, cause):
        with pytest.raises(UnreadableError, match=cause):
            read(text, file="a.s2p", touchstone="S21")


def test_touchstone_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf", None)
    with pytest.raises(ImportError, match="'rf' extra"):
        read("", file="a.s2p", touchstone="S21")
