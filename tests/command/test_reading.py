"""Solver output gives the right value, or a message that names the cause."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read

from emopt._external.text import UnreadableError

FORMS = {
    "key": ("force = {}\n", {}),
    "json": ('{{"force": "{}"}}', {"json": "force"}),
    "pattern": ("The force is {} N\n", {"pattern": r"is (\S+) N"}),
    "table": ("step;force\n1;0\n2;{}\n", {"column": "force"}),
}


@pytest.fixture(params=FORMS)
def read_as(request):
    layout, where = FORMS[request.param]

    def read_as(number, save=str.encode, **more):
        return read(save(layout.format(number)), **where, **more)

    return read_as


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D-03", 1e-3),
        ("2.5-120", 2.5e-120),
        ("-2.5+120", -2.5e120),
        (".5E+01", 5),
        ("+7.", 7),
        ("\N{MINUS SIGN}1.5q2", -150),
    ],
)
def test_numbers_as_solvers_print_them(read_as, text, value):
    assert read_as(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("*****", "overflowed"),
        ("NaN", "not finite"),
        ("-1.#IND", "not finite"),
        ("1e999", "not finite"),
        ("1,25", 'decimal = ","'),
        ("1,234.5", "grouped digits"),
        ("1.5-2", "not a number"),
        ("1.5E", "not a number"),
        ("1.5m", "not a number"),
        ("1_000", "not a number"),
        ("1.0+2.0", "not a number"),
    ],
)
def test_no_part_of_a_text_passes_for_a_number(read_as, text, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_as(text)


def test_a_declared_decimal_comma_excludes_the_point(read_as):
    assert read_as("1,25E+01", decimal=",") == 12.5
    with pytest.raises(UnreadableError, match=r"'1\.250'"):
        read_as("1.250", decimal=",")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_line_ends_and_titles(read_as, encoding, end):
    def save(text):
        return f"Lösung Nr. 3\n\n{text}\n\n\x1a".replace("\n", end).encode(encoding)

    assert read_as("1.25", save) == 1.25


def test_a_name_in_a_code_page_needs_the_encoding():
    data = "Höhe = 2".encode("cp1252")
    assert read(data, key="Höhe", encoding="cp1252") == 2
    with pytest.raises(UnreadableError, match="Line 1 is not utf-8; give the encoding"):
        read(data, key="Höhe")


@pytest.mark.parametrize(
    "text",
    [
        "force = 1\nforce = 1.25",
        "force = 1.25\nmax force = 9\nforce2 = 9\n# old, force = 9",
        "  FORCE : 1.25 N",
        "Force [N] = 1.25;",
        "force = 9\nstep=3 force=1.25 mass=2",
        "step=3, force=1.25, mass=2",
        "\x1b[32mforce\x1b[0m = 1.25",
    ],
)
def test_lines(text):
    assert read(text) == 1.25


@pytest.mark.parametrize(
    "value", ["1 234.5", "1.0 E-03", "1.2 x 10^3", "1.0 + 2.0i", "1 / 3", "1, 25", "", "*****"]
)
def test_a_spoilt_last_line_is_neither_cut_nor_skipped(value):
    with pytest.raises(UnreadableError, match="line 2"):
        read(f"force = 1\nforce = {value}")


@pytest.mark.parametrize("last", ["done: force = 5", "t = 2 s force = 5", "done: Force [N]: 5"])
def test_a_later_value_behind_another_name_is_not_passed_over(last):
    with pytest.raises(UnreadableError, match="line 2, after another name"):
        read(f"force = 1\n{last}")
    assert read(f"{last}\nforce = 1") == 1


def test_symbols_keep_their_letter_case():
    assert read("B = 1\nb = 2", key="B") == 1
    with pytest.raises(UnreadableError, match="Did you mean 'b'"):
        read("b = 2", key="B")


def test_json_paths():
    text = '{"a.b": 1, "coils": [{"loss": 2}, {"loss": 3e0}], "converged": true}'
    assert read(text, json=["a.b"]) == 1
    assert read(text, json="coils.0.loss") == 2
    assert read(text, json="coils.-1.loss") == 3
    assert read(text, json="converged") == 1
    assert read('[INFO] go\n{"force": 1}\n{"force": 2}\ndone', file="a.JSON") == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"force": 1,25}', "not valid JSON"),
        ('{"force": 1}\n{"force": 2', "not valid JSON"),
        ('{"force": 1, "force": 2}', "more than once"),
        ('{"force": null}', "'null' on line 1 is not a number"),
        ('{"force": [1, 2]}', "not a number"),
        ('{"forces": 1}', "Did you mean 'forces'"),
        ("[" * 100_000, "nested too deeply"),
        (" \n", "empty"),
    ],
    ids=lambda text: text[:25],
)
def test_bad_json(text, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(text, json="force")


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("F 1,25", r"F ([\d.]+)"),
        ("F 1,25 N", r"([\d.]+) N"),
        ("F 1.25", r"F (\d+)"),
        ("F 1.0D-03", r"F ([\d.E+-]+)"),
        ("F 2.5-120", r"F ([\d.]+)"),
        ("F -1.5", r"(\d\.\d)"),
        ("F 1.5e3 N", r"([\d.]+) N"),
        ("F 1 234.5", r"F (\S+)"),
    ],
)
def test_a_pattern_may_not_cut_into_a_number(text, pattern):
    with pytest.raises(UnreadableError, match="longer number"):
        read(text, pattern=pattern)


@pytest.mark.parametrize("text", ["F 1\nF 1.25.", "F.....1.25", "F 1.25,2.5", "F 1.25-2.50"])
def test_a_pattern_takes_its_last_match(text):
    assert read(text, pattern=r"F[ .]+(\d+(?:\.\d+)?)") == 1.25


@pytest.mark.parametrize(
    "text",
    [
        "t,force\n1,0.5\n2,1.25",
        "t, Force\n1, 0.5\n2, 1.25\n",
        'Force of run 7 in 2024\n\n"t";"force [N]";\n1;0.5;\n2;1.25;\n;;\n',
        "sep=;\nt;force\ns;N\n1;0.5\n2;1.25",
        "t\tforce\n1\t0.5\n2\t1.25",
        "% Model: a.mph\n% t (s)   force (N)\n1  0.5\n2  1.25",
        "time step   force\n-----  -----\n1 .5\n2 .125D1\nThe force took 3 s",
        "| t | force |\n|---|---|\n| 1 | 0.5 |\n| 2 | 1.25 |",
        "coil, force\nA, 0.5\nB, 1.25",
    ],
)
def test_tables(text):
    for column in ("force", 2):
        assert read(text, row=1, column=column) == 0.5
        assert read(text, column=column) == 1.25


@pytest.mark.parametrize(
    "following",
    [
        "\nit,loss\n1,77\n2,88",
        "Losses\nit,loss\n1,77",
        "\n# it,loss,heat\nB,7,8",
        "-----\nit,loss\nB,7",
    ],
)
@pytest.mark.parametrize("separator", ",; ")
def test_a_table_ends_where_the_next_begins(following, separator):
    text = f"coil,force\nA,0.5\nB,1.25\n{following}".replace(",", separator)
    assert read(text, row=-1) == read(text, row="B") == 1.25


def test_a_remark_does_not_end_a_table():
    assert read("t force\n1 0.5\nrefining the mesh again\n2 1.25", row=-1) == 1.25


def test_a_header_tells_two_whole_numbers_from_one_with_a_comma():
    assert read("turns,force\n200,45", row=1) == read("force,turns\n45,200", row=1) == 45
    for header in ("force, N", "force,kN", "force, newton"):
        with pytest.raises(UnreadableError, match="one number or two"):
            read(f"{header}\n1,25", row=1)


def test_rows_by_label():
    text = "part;mass;force\nYoke;3;0.5\nPole shoe;2;1.25\n"
    assert read(text, row="yoke") == 0.5
    assert read(text, row="Pole shoe", column=-2) == 2


@pytest.mark.parametrize("text", ["1,25", "0,5 1,25", "0,5;1,25", '"0,5","1,25"', "a\t1,25"])
def test_a_decimal_comma_in_a_table_is_no_separator(text):
    assert read(text, column=-1, decimal=",") == 1.25
    with pytest.raises(UnreadableError, match='decimal = ","'):
        read(text, column=-1)


def test_two_columns_of_whole_numbers_need_the_separator():
    assert read("1,25", column=2, separator=",") == 25


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("1 2 3\n4 5 6\n7 8", {"column": 2}, "line 3 .* is unlike"),
        ("1 2.0 3.0\n4 5.0-6.0\n7 8.0 9.0", {"row": 3, "column": 1}, "line 2 .* is unlike"),
        ("1 2\n***** *****", {"column": 2}, "overflowed"),
        ("1;2\n#N/A;#N/A", {"column": 2}, "line 2 .* is unlike"),
        ("1 2\n3 4\nTotal 6", {"column": 2}, "line 3 .* is unlike"),
        ("part,force\na,\nb,2", {"row": 1}, "line 2 .* is unlike"),
        ("part,force\na,n/a\nb,2", {"row": 1, "column": 2}, "line 2 .* is unlike"),
        ("a;1.234,5", {"column": -1, "decimal": ","}, "grouped digits"),
        ("1 234.5\t2", {"column": 1}, "grouped digits"),
        ("t,force\n0,5,1,25", {"row": -1}, "don't fit the header"),
        ("force force\n1 2", {"row": 1}, "could be any of"),
        ("t force\n1 2\nt force\n3 4", {"row": 1}, "again on line 3"),
        ("t force\n1 2\nt loss\n3 4", {"row": -1}, "line 3 .* may begin another table"),
        ("t force\n1 2\n\nLosses\n3 4", {"row": -1}, "line 4 .* may begin another table"),
        ("t forces\n1 2", {"row": 1}, "Did you mean 'forces'"),
        ("t force\n", {"row": 1}, "no row of numbers"),
        ("t,force\n", {"row": 1}, "no row of numbers"),
        ("1 2", {"row": 2, "column": 1}, "no row 2"),
        ("1 2", {"column": 3}, "no column 3"),
    ],
)
def test_a_doubtful_table_is_refused(text, where, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(text, **where)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(["force", "1", "2.5", *' \t\n,;|"#=:-*{}[]\0'])).map("".join),
    st.sampled_from([{"row": 1}, {"row": "force", "column": 2}, {"column": -1}, {}, {"json": "0"}]),
)
def test_any_text_gives_a_number_or_a_cause(text, where):
    try:
        assert isinstance(read(text, **where), float)
    except UnreadableError as error:
        assert str(error)
