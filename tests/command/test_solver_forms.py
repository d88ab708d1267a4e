"""The forms in which real solvers write single numbers."""

import cmath
import math

import pytest
from reading import read, reading

from emopt._external.text import UnreadableError
from emopt._support import units

LTSPICE = """\
Circuit: * filter.asc

swing: PP(v(a,b))=0.125 FROM 0 TO 0.01
gain: MAX(mag(v(out)))=(20dB,-90°) FROM 1 TO 1e+006
late: v(out)=0.75 at 0.002
rise: v(out)=0.5 AT 0.0007
Total Harmonic Distortion: 1.5%(1.6%)
"""
ELMER = """\
File started at: 2026/01/02 10:00:00
Variables in columns of matrix: f.dat
   1: res: eddy current power
   2: component 1: res: magnetic force 2
   3: component 2: res: magnetic force 2
"""
TWO_TABLES = "mode  omega  cycles  damping\n1  6.5  1.25  0.0\n\nat time 1.0\n\n1  7.0  8.0\n"


@pytest.mark.parametrize("encoding", ["utf-16-le", "cp1252"])
def test_ltspice_measurements(encoding):
    log = LTSPICE.encode(encoding)
    assert read(log, key="swing") == 0.125
    assert read(log, key="gain") == pytest.approx(-10j)
    assert read(log, key="late") == 0.75
    assert reading(log, key="Total Harmonic Distortion")[:2] == (1.5, "%")
    with pytest.raises(UnreadableError, match=r"the level 0\.5, or the place 0\.0007"):
        read(log, key="rise")


@pytest.mark.parametrize(
    "text",
    [
        "1.25 force\n7 mass",
        "Force    \t  1.25\nForce max \t 9",
        "force 1.25 N",
        " Force     [N]\t1.25\nforce 2",
        "force = 1.25\nforce  9",
        "force: 1.25,mass=2",
    ],
)
def test_a_name_and_a_value_with_no_sign_between(text):
    assert read(text) == 1.25


def test_a_name_on_both_sides_of_numbers_is_refused():
    with pytest.raises(UnreadableError, match=r"before a number on line 2 and after one on line 1"):
        read("1.5 force\nforce 2.5")


def test_the_encoding_is_not_blamed_for_another_mistake():
    with pytest.raises(UnreadableError, match="Did you mean") as error:
        read("Höhe = 3°\nforces = 1".encode("cp1252"))
    assert "encoding" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5-2.5i", 1.5 - 2.5j),
        ("-1.5E-3+2.5E+2i", -1.5e-3 + 250j),
        ("(1.5+2j)", 1.5 + 2j),
        ("-1e-3j", -1e-3j),
        ("(1.5,-2.0)", 1.5 - 2j),
        ("1.5e+00,-2.0e-01", 1.5 - 0.2j),
        ("(-6.0e+00dB,3.0e+01°)", cmath.rect(10**-0.3, math.pi / 6)),
    ],
)
def test_complex_numbers(text, value):
    table = f"Freq.\tforce\n1.0e+00\t{text}\n2.0e+00\t{text}\n"
    assert read(f"force = {text}") == pytest.approx(value)
    assert read(table, all=True, column="force") == pytest.approx([value, value])


@pytest.mark.parametrize(
    ("header", "column", "unit"),
    [
        ("\"f [GHz]\",\"re(Z(1,1)) [ohm] - w='3mm' h='1mm'\"", "re(Z(1,1))", "ohm"),
        ('"f [GHz]","dB(S(1,1)) [] - w=\'3mm\'"', "dB(S(1,1))", ""),
        ('#"Frequency / GHz","S2,1 (Mesh Pass=2) [Magnitude / dB]"\n#-----', "S2,1", "dB"),
        ("x,Frequency / GHz", "Frequency", "GHz"),
        ('% x,"Temperature (degC), Probe 1"', "Temperature, Probe 1", "degC"),
        ("% x,Bz (mT) @ freq=50", "Bz (mT)", "mT"),
        ("Time(s),Torque(Nm)", "Torque", "Nm"),
        ("angle,gain\n[deg],[dBi]", "gain", "dBi"),
    ],
)
def test_headings_with_units_and_tails(header, column, unit):
    for place in (column, 2):
        assert reading(f"{header}\n0.5,1.25\n", column=place)[:2] == (1.25, unit)


def test_two_variations_of_one_heading_are_refused():
    with pytest.raises(UnreadableError, match=r"freq=50.*freq=60"):
        read("% x Bz (T) @ freq=50 Bz (T) @ freq=60\n0.5 1.0 2.0", column="Bz")


def test_a_row_of_units_with_a_gap_and_a_footer():
    text = "PHI  SENSE   FORCE\nDEG          mN\n1.0  LINEAR  250.0\n\nFORCE RUN TIME: 3 s\n"
    assert read(text, column="FORCE", unit="N") == 0.25


def test_a_row_over_several_lines_is_refused():
    with pytest.raises(UnreadableError, match="each row take 2 lines"):
        read("! f a b\n! force c\n1 2 3\n4 5\n2 6 7\n8 9\n", column="force")


def test_equally_wide_lines_of_one_row_are_told_by_their_indent():
    with pytest.raises(UnreadableError, match="each row take 2 lines"):
        read("! f force\n! b c\n1 2\n   3 4\n5 6\n   7 8\n", column="force")
    assert read("motor load\nt force\n-1 2\n 1 4\n-1 6\n 1 8\n", column="force") == 8


def test_a_counted_line_that_may_be_the_rest_of_a_row():
    last = reading("9 1 2 3 4\n 5 6 7 8\n 1 2 3 4\n", column=2)
    assert last.value == 2
    assert "line 3" in last.doubt and "the rest of line 1" in last.doubt
    assert not reading("9 1 2 3 4\n\n 5 6 7 8\n 1 2 3 4\n", column=2).doubt


def test_a_label_in_two_tables():
    with pytest.raises(UnreadableError, match=r"line 2 .* or line 6 .* Choose with"):
        read(TWO_TABLES, row="1", column=3)
    assert read(TWO_TABLES, row="1", column="cycles") == 1.25
    alike = reading("node u\n1 0.5\n\nnode force\n1 2.5\n", row="1", column=2)
    assert alike.value == 2.5
    assert "line 5" in alike.doubt and "line 2" in alike.doubt
    again = reading("After pass 1\nA 0.5\nAfter pass 2\nA 2.5\n", row="A", column=2)
    assert (again.value, again.matches, again.doubt) == (2.5, 2, "")


def test_a_label_spelled_in_two_ways():
    with pytest.raises(UnreadableError, match=r"line 2 .* or line 4 .* Choose with"):
        read("1.0 5 6 7\n2.0 8 9 10\n! noise\n2 0.5 0.25\n", row="2", column=2)
    exact = reading("1.1 5\n1.10 6\n", row="1.1", column=2)
    assert exact.value == 5
    assert "line 1" in exact.doubt and "line 2" in exact.doubt


@pytest.mark.parametrize("heading", ["I(L1)", "V(in)", "B_min", "F (coil A)", "F (at 50 Hz)"])
def test_a_heading_without_a_unit(heading):
    assert reading(f"t,{heading}\n1,12.5", column=2, unit="N")[:2] == (12.5, "")


@pytest.mark.parametrize("unit", ["[10^-3 N]", "(1e3 N)", "[x1000 N]", "(thousand lbf)"])
def test_a_scaled_unit_is_not_taken_for_none(unit):
    with pytest.raises(UnreadableError, match="which is not 'N'"):
        read(f"t,force {unit}\n1,12.5", column="force", unit="N")


@pytest.mark.parametrize("cell", ["i", "1+i", "1i+2", "1+2ii", "1e999i"])
def test_a_damaged_cell_among_complex_ones(cell):
    with pytest.raises(UnreadableError, match="line 3"):
        read(f"t force\n1 1+2i\n2 {cell}\n3 1-2i", column="force", all=True)


def test_rows_by_the_value_of_their_first_cell():
    text = "f,force\n0,9\n1.5,-1\n2,-2\n2.49999999999999,-3\n"
    assert [read(text, row=row) for row in (0.0, 2.5, "2.0", 2)] == [9, -3, -2, -1]
    counted = reading(text, row=2.0)
    assert counted.value == -1
    assert "line 3" in counted.doubt and "line 4" in counted.doubt
    assert reading(text, row=2).doubt == reading(text, row=3.0).doubt == ""


def test_vectors_in_brackets():
    text = "# Time (total_x total_y total_z)\n1\t(1.5 2.5 3.5)\n2\t(4.5 -5.5 6.5)\n"
    assert read(text, column=2) == 4.5
    assert read(text, column="total_y", all=True).tolist() == [2.5, -5.5]


def test_elmer_names_its_columns_in_another_file():
    where = {"file": "f.dat", "beside": {"f.dat.names": ELMER}}
    assert read("1.0E+000 2.0E+000 3.0E+000", column="eddy current power", **where) == 1
    assert read("1.0 2.0 3.0", column="component 2: res: magnetic force 2", **where) == 3
    with pytest.raises(UnreadableError, match="could be any of"):
        read("1.0 2.0 3.0", column="magnetic force 2", **where)
    with pytest.raises(UnreadableError, match=r"2 cells, but its \.names file 3"):
        read("1.0 2.0", column="eddy current power", **where)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("force = 12.5 mN at the tip", {}),
        ("force = 12.5 mN in x", {}),
        ("force = 12.5mN", {}),
        *((f"t,{name}\n1,12.5", {"column": 2}) for name in ("F(mN)", "F/mN", "F_x_mN", "F mN")),
        ("force [mN] = 12.5", {}),
        ("Force [mN]: 12.5", {"pattern": r": (\S+)"}),
        ("It is 12.5 mN.", {"pattern": r"is (\S+)"}),
        ('{"force": {"value": 12.5, "unit": "mN"}}', {"json": "force.value"}),
        ("gap,force\n0.5mm,12.5mN", {"column": "force"}),
        ("name;value;unit\nforce;12.5;mN", {"row": "force", "column": "value"}),
        ("force 12.5 mN\nmass 3.5 kg", {"row": "force", "column": 2}),
        ("t;force [mNewton]\n1;12.5", {"column": -1}),
    ],
)
def test_a_unit_is_converted_or_refused_wherever_it_stands(text, where):
    assert read(text, unit="N", **where) == 0.0125
    with pytest.raises(UnreadableError, match=r"is in 'mN(ewton)?', which is not 'T'"):
        read(text, unit="T", **where)


@pytest.mark.parametrize(
    ("unit", "target", "exponent"),
    [
        ("mNewtonMeter", "N·m", -3),
        ("kNm", "N mm", 6),
        ("A_per_m", "kA/m", -3),
        ("mm²", "m^2", -6),
        ("A/mm2", "A/m**2", 6),
        ("µH", "uH", 0),
        ("megohm", "Ω", 6),
        ("MHZ", "THz", -6),
        ("g", "kg", -3),
        ("1/ms", "1/s", 3),
        ("kfoo", "foo", 3),
        ("nm", "Nm", None),
        ("min", "in", None),
        ("dBm", "dB", None),
        ("degC", "K", None),
        ("mS", "s", None),
    ],
)
def test_prefixes(unit, target, exponent):
    assert units.shift(unit, target) == exponent
