import json
import os
import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import emopt

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or modes")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    folder = tmp_path / "a project [2]"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import sys, os\n{code}", *arguments]


ECHO = python("print('f =', sys.argv[1])", "@a@")


def solves():
    return sorted(Path("emopt-solves").glob("*"))


@pytest.mark.parametrize("value", [0.1 + 0.2, -1e-300, np.float64(1 / 3), 7])
def test_values_arrive_at_full_precision_and_the_folder_goes(value):
    assert emopt.Command(ECHO, ["f"])(a=value) == {"f": value}
    assert solves() == []


def test_unnamed_variables():
    command = emopt.Command(python("print('f =', sys.argv[2])", "@x[0]@", "@x[1]@"), ["f"])
    result = emopt.minimize(command, [(0, 1), (2, 3)], "pso", max_evals=2, rng=1)
    assert result.fun == result.x[1]


def test_an_unnamed_integer_is_written_as_one():
    command = emopt.Command(python("print('f =', int(sys.argv[1]))", "@x[0]@"), ["f"])
    assert emopt.minimize(command, [emopt.Integer(8, 8)]).fun == 8


@pytest.mark.parametrize("value", ['a "b" c', "it's; echo $HOME > x", "@a@", "\\1", ""])
def test_a_catalogue_value_is_one_argument(value):
    save = "import json; json.dump(sys.argv[1:], open('argv', 'w')); print('f = 1')"
    command = emopt.Command(python(save, "@a@", 4), ["f"], keep=True)
    command(a=value)
    assert json.loads((command.folder_of(a=value) / "argv").read_text()) == [value, "4"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_template_changes_only_at_its_placeholders(encoding):
    text = "µ {{a}} ${a} $a %a% f = @(x) me@host.org\r\n<%s> <%s>\r\n"
    Path("in").write_bytes(text.replace("%s", "@a@", 1).replace("%s", "@@b@@").encode(encoding))
    command = emopt.Command(python("print('f = 1')"), ["f"], templates=["in"], keep=True)
    command(a=0.5)
    expected = text.replace("%s", "0.5", 1).replace("%s", "@b@").encode(encoding)
    assert (command.folder_of(a=0.5) / "in").read_bytes() == expected


def test_text_is_not_written_into_an_unknown_code_page():
    Path("in").write_bytes("µ @a@".encode("cp1252"))
    with pytest.raises(ValueError, match="save it as UTF-8"):
        emopt.Command(ECHO, ["f"], templates=["in"])(a="Blech für Läufer")


def test_files_keep_their_places_and_programs_run_in_turn(project, monkeypatch):
    Path("data/steel").mkdir(parents=True)
    Path("data/steel/bh").write_text("2")
    Path("../common").write_text("3")
    Path("data/in").write_text("@a@")
    product = "int(input()) * int(open('data/steel/bh').read()) * int(open('common').read())"
    command = emopt.Command(
        [python(f"print('g =', {product})"), python("print('f = 1')")],
        {"f": {}, "g": {"file": "emopt-1.out"}},
        files=["data", Path("../common")],
        templates=["data\\in"],
        stdin="data/in",
    )
    monkeypatch.chdir(project.parent)
    assert pickle.loads(pickle.dumps(command))(a=5) == {"f": 1, "g": 30}


@posix_only
def test_a_program_beside_the_files_is_found(project):
    script = project / "solve"
    script.write_text("#!/bin/sh\necho f = $1\n")
    with pytest.raises(FileNotFoundError, match="not executable"):
        emopt.Command(["./solve", "@a@"], ["f"])(a=1)
    script.chmod(0o555)
    assert emopt.Command(["solve", "@a@"], ["f"])(a=1) == {"f": 1}
    script.chmod(0o755)
    script.write_text("#!/bin/sh\necho f = @a@\n")
    assert emopt.Command(["./solve"], ["f"], templates=["solve"])(a=2) == {"f": 2}


def test_a_batch_file_gets_no_argument_that_its_shell_would_act_on():
    Path("solve.bat").touch(0o755)
    with pytest.raises(ValueError, match="through its shell"):
        emopt.Command(["solve.bat", "@a@"], ["f"])(a="a & b")


def test_a_missing_program_stops_the_run():
    command = emopt.Command(["no such solver", "@a@"], ["f"])
    with pytest.raises(FileNotFoundError, match="found no program 'no such solver'"):
        emopt.minimize(command, {"a": (0, 1)}, "pso")


def test_solves_of_one_design_never_share_a_folder():
    command = emopt.Command(python("open('out', 'x'); print('f = 1')", "@a@"), ["f"], keep=True)
    command(a=1)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: command(a=1), range(4))) == [{"f": 1}] * 4
    assert len(solves()) == 5
    assert command.folder_of(a=2) is None


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("sys.exit('no licence')", "exit code 1: no licence"),
        ("pass", r"can't read f from standard output \(emopt-1.out\): it is empty"),
        ("print('f = *****')", "overflowed"),
        ("print('f = 1'); print('NOT converged', file=sys.stderr)", "says 'NOT converged'"),
        ("print('f = 1'); open('log', 'w').write('ok\\nError 5\\n')", "log says 'Error 5'"),
        pytest.param(f"os.kill(os.getpid(), {signal.SIGTERM})", "signal 15", marks=posix_only),
    ],
)
def test_a_failed_solve_keeps_its_folder_and_names_its_log(code, cause):
    alarms = ["not converged", {"file": "log", "pattern": "^error"}]
    command = emopt.Command(python(code, "@a@"), ["f"], fail_on=alarms)
    with pytest.raises(emopt.SolveError, match=cause) as failure:
        command(a=0.5)
    log = command.folder_of(a=0.5) / "emopt.log"
    assert str(log) in str(failure.value)
    assert log.read_text(encoding="utf-8").startswith("a = 0.5\n")


def test_no_program_runs_after_a_failed_one():
    command = emopt.Command([python("print('bad mesh')"), ECHO], ["f"], fail_on="bad")
    with pytest.raises(emopt.SolveError, match="bad mesh"):
        command(a=1)
    assert not (command.folder_of(a=1) / "emopt-2.out").exists()


def test_a_result_that_was_copied_in_must_be_written_again():
    Path("out").write_text("f = 1")
    Path("log").write_text("error")
    write = python("if sys.argv[1] == 'yes': open('out', 'w').write('f = 1')", "@a@")
    command = emopt.Command(
        write,
        {"f": {"file": "out"}},
        files=["out", "log"],
        fail_on=[{"file": "log", "pattern": "error"}],
    )
    assert command(a="yes") == {"f": 1}
    with pytest.raises(emopt.SolveError, match="stale"):
        command(a="no")


def test_files_past_the_size_limit_are_refused():
    grow = python("open('big', 'w').truncate(2**26 + 1)", "@a@")
    command = emopt.Command(grow, {"f": {"file": "big"}})
    with pytest.raises(emopt.SolveError, match="limit of 64 MiB"):
        command(a=1)
    big = command.folder_of(a=1) / "big"
    with pytest.raises(ValueError, match="limit of 64 MiB"):
        emopt.Command(ECHO, ["f"], templates=[big])
    os.remove(big)


def test_a_solve_that_timed_out_can_be_found():
    command = emopt.Command(python("import time; time.sleep(600)", "@a@"), ["f"])
    result = emopt.minimize(command, {"a": (0, 1)}, "pso", x0=[0.5], max_evals=1, timeout=1)
    assert result.history["status"].tolist() == ["timeout"]
    assert result.history[0]["cause"].endswith(str(command.folder_of(a=0.5)))
    assert (command.folder_of(a=0.5) / "emopt.log").read_text().startswith("a = 0.5\n")


@pytest.mark.parametrize(
    ("design", "message"),
    [({"aa": 1}, "run has the placeholder @a@.*Did you mean 'aa'"), ({"a": 1, "b": 2}, "@b@")],
)
def test_placeholders_and_variables_must_agree(design, message):
    with pytest.raises(ValueError, match=message):
        emopt.Command(ECHO, ["f"])(**design)
    assert solves() == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"run": "solver in"}, "run must be a list"),
        ({"run": [["a"], "b"]}, "each program in run"),
        ({"run": ["a", None]}, "an argument in run"),
        ({"outputs": []}, "at least one"),
        ({"outputs": {"f": "out"}}, "outputs.f must be a table"),
        ({"outputs": {"f": {"colum": 1}}}, "Did you mean 'column'"),
        ({"outputs": {"f": {"key": "a", "row": 1}}}, "just one of"),
        ({"outputs": {"f": {"row": 0}}}, "count from 1"),
        ({"outputs": {"f": {"row": 1, "all": True}}}, "can't be a count with all"),
        ({"outputs": {"f": {"all": "yes"}}}, "outputs.f.all must be"),
        ({"outputs": {"f": {"unit": 1}}}, "outputs.f.unit must be"),
        ({"outputs": {"f": {"touchstone": "S21"}}}, "must have a file"),
        ({"outputs": {"f": {"file": "a.s2p", "touchstone": "S211"}}}, 'such as "S21"'),
        ({"outputs": {"f": {"file": "a.npy", "pattern": "(a)"}}}, "unknown key 'pattern'"),
        ({"outputs": {"f": {"pattern": "f"}}}, "one group"),
        ({"outputs": {"f": {"pattern": "("}}}, "regular expression"),
        ({"outputs": {"f": {"json": "a..b"}}}, "keys and indices"),
        ({"outputs": {"f": {"file": "../out"}}}, "inside the solve's own folder"),
        ({"outputs": {"f": {"file": "C:\\out"}}}, "inside the solve's own folder"),
        ({"outputs": {"f": {"decimal": ";"}}}, "outputs.f.decimal must be one of"),
        ({"outputs": {"f": {"encoding": "hex"}}}, "outputs.f.encoding"),
        ({"fail_on": [{"file": "log"}]}, r"fail_on\[0\].pattern"),
        ({"files": ["modle.geo"]}, "Did you mean 'model.geo'"),
        ({"files": ["."]}, "holds the solves' own folder"),
        ({"templates": ["."]}, "not a file"),
        ({"keep": "yes"}, "keep must be"),
    ],
)
def test_bad_arguments(keywords, message):
    Path("model.geo").touch()
    with pytest.raises((TypeError, ValueError), match=message):
        emopt.Command(**{"run": ECHO, "outputs": ["f"]} | keywords)
