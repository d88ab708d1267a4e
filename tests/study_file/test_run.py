import json
import os
import shutil
import sys
from pathlib import Path

import pytest

import emopt
from emopt._cli import main

STORED = Path(__file__).parent / "stored"
STUDY = """\
minimize = "loss"  # in µW
constraints = ["size >= 1"]
method = "pso"
max_evals = 3
seed = 1

[variables]
a = [0, 4]

[command]
run = ["python", "-S", "solver.py", "@a@"]
files = ["solver.py"]

[outputs]
loss = {}
size = {}
"""
SOLVER = """\
import sys
a = float(sys.argv[1])
print(a, file=open("../../solved", "a"))
print(f"loss = {a * a if a else '*****'}, size = {a}")
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "solver.py").write_text(SOLVER)

    def run(*flags, study=STUDY):
        path = tmp_path / "study.toml"
        path.write_bytes(study if isinstance(study, bytes) else study.encode())
        return main(["run", str(path), *flags]), *capsys.readouterr()

    return run


def test_running_again_continues(run, tmp_path):
    _, first, _ = run("--json")
    assert json.loads(first)["nfev"] == 3
    status, second, _ = run("--json", "--max-evals", "5")
    assert (status, json.loads(second)["nfev"]) == (0, 5)
    assert len((tmp_path / "solved").read_text().split()) == 5
    assert (tmp_path / "study.db").exists()


def test_maximize(run, tmp_path):
    _, out, _ = run("--json", study=STUDY.replace("minimize", "maximize"))
    largest = max(map(float, (tmp_path / "solved").read_text().split()))
    assert json.loads(out)["fun"] == largest * largest


FRONT = STUDY.replace("seed = 1", 'seed = 1\nmaximize = { big = "2 * size" }')


@pytest.mark.parametrize(
    ("objectives", "names"),
    [
        ('minimize = ["loss"]', ["loss"]),
        ('minimize = []\nmaximize = { big = "2 * size" }', ["2 * size"]),
        ('maximize = "size"\nminimize = "loss"', ["loss", "size"]),
        ('minimize = ["loss", "-size"]', ["loss", "-size"]),
        ('minimize.heat = "loss"\nmaximize = ["size", "a"]', ["heat", "size", "a"]),
    ],
)
def test_objectives_are_one_a_list_or_a_table(run, objectives, names):
    found = json.loads(run("--json", study=STUDY.replace('minimize = "loss"', objectives))[1])
    assert [each["name"] for each in found["objectives"]] == names
    assert (found["front"] is None) == (len(names) == 1)


def test_one_objective_of_a_front_is_polished_from_the_same_journal(run, tmp_path):
    front = json.loads(run("--json", study=FRONT)[1])["front"]
    sizes = [member["params"]["a"] for member in front]
    assert [member["fun"] for member in front] == [[a * a, 2 * a] for a in sizes] != []
    polished = json.loads(run("--json", "--objective", "big", "--max-evals", "5", study=FRONT)[1])
    solved = list(map(float, (tmp_path / "solved").read_text().split()))
    assert (polished["fun"], polished["front"], len(solved)) == (2 * max(solved), None, 5)


def test_check_shows_each_objective(run):
    study = FRONT.replace("size >= 1", "big >= 1")
    lines = [line.split() for line in run("--check", study=study)[1].splitlines()]
    assert ["loss", "minimize", "4"] in lines and ["big", "maximize", "4"] in lines
    assert json.loads(run("--check", "--json", study=study)[1])["fun"] == [4, 4]


def test_known_tables_lie_beside_the_study_file(run, tmp_path):
    (tmp_path / "old.csv").write_text("A;Loss;Size\n1,0;1,0;1,0\n3,0;9,0;\n")
    (tmp_path / "older.csv").write_text("a,loss,size\n2,4,2\n")
    study = STUDY.replace("seed = 1", 'seed = 1\nknown = ["old.csv", "older.csv"]')
    _, out, err = run("--check", study=study)
    assert "Known solves: 3 read, 2 used." in out and "old.csv" in err and "is left out" in err
    found = json.loads(run("--json", study=study)[1])
    assert (found["params"], found["nfev"]) == ({"a": 1}, 3)


def test_a_prior_gives_the_first_design_and_no_solve(run, tmp_path):
    coarse = json.loads(run("--json", "--journal", str(tmp_path / "coarse.db"))[1])
    study = STUDY.replace("seed = 1", 'seed = 2\nprior = "coarse.db"')
    assert run("--check", study=study)[0] == run(study=study)[0] == 0
    history = emopt.load(tmp_path / "study.db").history
    assert (len(history), history[0]["a"]) == (3, coarse["params"]["a"])


def test_a_constant_becomes_a_variable(run, tmp_path):
    run()
    study = STUDY.replace("a = [0, 4]", "a = [0, 4]\nb = [0, 1]").replace('"@a@"', '"@a@", "@b@"')
    status, _, err = run(study=study)
    assert status == 2 and "[assume] in a study file" in err
    assert run("--max-evals", "4", study=study + "[assume]\nb = 0.5\n")[0] == 0
    assert emopt.load(tmp_path / "study.db").history["b"][:3].tolist() == [0.5] * 3
    assert len((tmp_path / "solved").read_text().split()) == 4


def test_a_method_flag_drops_the_options_of_another_method(run):
    study = STUDY + "[options]\nnonsense = 1\n"
    assert run("--check", "--method", "PSO", study=study)[0] == 2
    assert run("--check", "--method", "ica", study=study)[0] == 0


def test_check_solves_the_middle_once_and_keeps_no_journal(run, tmp_path):
    status, out, _ = run("--check")
    [folder] = (tmp_path / "study-solves").iterdir()
    assert status == 0
    assert ["loss", "4.0"] in [line.split() for line in out.splitlines()]
    assert "size >= 1" in out
    assert str(folder) in out
    assert (tmp_path / "solved").read_text() == "2.0\n"
    assert not (tmp_path / "study.db").exists()


def test_check_shows_where_each_output_is_read(run, tmp_path):
    (tmp_path / "solver.py").write_text("print('loss = 3 mW\\nloss = 4 mW\\nsize = 1\\nsize = 2')")
    study = STUDY.replace("loss = {}", 'loss = { unit = "W", all = true }')
    study = study.replace('"loss"', '"worst"') + '[define]\nworst = """\nmax(\nloss)"""'
    lines = [" ".join(line.split()) for line in run("--check", study=study)[1].splitlines()]
    assert "loss 2 W, from mW 2 emopt-1.out, lines 1 to 2 loss = 3 mW" in lines
    assert "size number 2 emopt-1.out, line 4 size = 2" in lines
    assert any(line.startswith("size matches in 2 places, and only the last") for line in lines)
    found = json.loads(run("--check", "--json", study=study)[1])
    assert (found["fun"], found["sources"]["size"]["matches"]) == (0.004, 2)


def test_a_warning_from_a_worker_is_one_line(run, tmp_path):
    (tmp_path / "solver.py").write_text("print('size = 1\\n2 0.5\\n3 0.7')")
    study = STUDY.replace("loss = {}", "loss = { row = 2.0, column = 2 }")
    _, _, err = run("--workers", "2", study=study)
    assert err.startswith("emopt: warning: outputs.loss: row = 2.0 counts the rows")
    assert err.count("\n") == 1


def test_failures_are_shown_with_their_logs(run):
    study = STUDY + "[x0]\na = 0\n"
    status, out, _ = run("--check", study=study)
    assert status == 1
    assert "overflowed" in out
    _, out, err = run("--json", study=study)
    assert json.loads(out)["nfail"] == 1
    assert err.startswith("solve 1 failed")
    assert Path(err.split(". See ")[1].strip()).is_file()


def test_a_timeout_is_shown_with_its_folder(run, tmp_path):
    (tmp_path / "solver.py").write_text("import time; time.sleep(600)")
    status, _, err = run("--timeout", "1", "--max-evals", "1")
    [folder] = (tmp_path / "study-solves").iterdir()
    assert status == 1
    assert str(folder) in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(run, encoding):
    status, out, _ = run("--check", "--json", study=STUDY.replace("\n", "\r\n").encode(encoding))
    assert (status, json.loads(out)["outputs"]) == (0, {"loss": 4, "size": 2})


@pytest.mark.parametrize("flags", [(), ("--check",)])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_evals", "max_eval", "unknown key 'max_eval'. Did you mean 'max_evals'?"),
        ("[variables]", "[Variables]", "Did you mean 'variables'?"),
        ("files", "file", "command: unknown key 'file'. Did you mean 'files'?"),
        ("size = {}", "size = { colum = 1 }", "outputs.size: unknown key 'colum'"),
        ("size = {}", "size = {}\nworkers = 2", "workers stands under [outputs]"),
        ("minimize", "objective", "write minimize"),
        ('minimize = "loss"', "minimize = []", "a study needs minimize"),
        ("seed = 1", "known = 3", "known must be a list"),
        ("seed = 1", 'known = "last.csv"', "last.csv"),
        ("seed = 1", 'prior = "coarse.db"', "coarse.db"),
        ("seed = 1", 'prior = "study.db"', "prior must be another file than journal"),
        ("seed = 1", "prior = true", "prior must be a string"),
        ("seed = 1", "assume = { b = 1 }", "assume: unknown variable 'b'"),
        ("seed = 1", "maximize = true", "maximize must be a formula"),
        ("seed = 1", 'maximize = ["size", 2]', "maximize must be a string; got 2"),
        ("seed = 1", "maximize = { big = 1 }", "maximize.big must be a string"),
        ("seed = 1", 'maximize = { big = "sise" }', "maximize: unknown output 'sise'"),
        ("seed = 1", 'maximize = "loss"', "different names"),
        ("seed = 1", 'maximize = "size"\ntarget = 1', "target can't be used with several"),
        ("seed = 1", '[maximize]\nbig = "size"\nseed = 1', "seed stands under [maximize]"),
        ('"loss"', '"2 * los"', "minimize: unknown output 'los'. Did you mean 'loss'?"),
        ("size >=", "sise >=", "constraints: unknown name 'sise'. Did you mean 'size'?"),
        ("[0, 4]", "[0,5, 4,5]", "variables.a must be [lo, hi]"),
        ("[0, 4]", "[4, 0]", "the bounds of a"),
        ("[0, 4]", "{ lo = 0, high = 4 }", "Did you mean 'hi'?"),
        ("[0, 4]", "{ lo = 0, hi = 4, step = 2, integer = true }", "variables.a must be"),
        ("[0, 4]", "{ choices = [[1], [2]] }", "numbers or strings"),
        ("size = {}", 'size = {}\n[define]\nb = "2 * los"', "define.b: unknown name 'los'"),
        ("size = {}", "size = {}\n[define]\nworkers = 2", "workers stands under [define]"),
        ("@a@", "@A@", "Did you mean 'a'?"),
        ("max_evals = 3", 'max_evals = "3"', "max_evals must be an integer"),
        ("seed = 1", "workers = 0", "workers must be"),
        ("seed = 1", "timeout = 1,5", "decimal point"),
        ("seed = 1", "cache = True", "lower case"),
        ('"pso"', '"psp"', "Did you mean 'pso'?"),
        ('"pso"', "\u201cpso\u201d", "straight quotes"),
        ('"python"', r'"C:\Solver\go"', "single quotes"),
        ('"python"', r'"C:\bin\run"', "single quotes"),
        ("seed = 1", "#" * 2**20, "limit of 1 MiB"),
        ("seed = 1", "a." * 100_000 + "a = 1", "dotted key"),
        ("seed = 1", "seed = " + "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_before_any_solve(run, tmp_path, flags, old, new, message):
    status, _, err = run(*flags, study=STUDY.replace(old, new))
    assert status == 2
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["solver.py", "study.toml"]


def test_a_missing_program_is_one_line_also_from_a_worker(run):
    status, _, err = run("--timeout", "600", study=STUDY.replace('"python"', '"absent"'))
    assert status == 2
    assert err.startswith("emopt: run: found no program 'absent'")
    assert err.count("\n") == 1


def test_a_value_in_a_code_page_is_not_guessed(run):
    study = STUDY.replace("[0, 4]", '{ choices = ["Läufer"] }').encode("cp1252")
    assert "variables.a.choices is in an unknown code page" in run(study=study)[2]


def test_a_study_of_the_first_release_still_means_the_same(run, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    status, out, _ = run("--check", "--json", study=(STORED / "first_release.toml").read_bytes())
    found = json.loads(out)
    assert status == 0
    assert found["outputs"] == {"force": 160, "mass": 0.25, "loss": 4, "peak": 0.8, "drive": 200}
    assert found["fun"] == pytest.approx(319.96)
    assert Path(found["folder"]).parent == tmp_path / "work"
