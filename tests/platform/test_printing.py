import csv
import io
import os
import subprocess
import sys

import pytest

import emopt
from emopt._cli import main

EMOPT = [sys.executable, "-m", "emopt"]
CODE_PAGE = {"PYTHONIOENCODING": "cp1252"} if sys.platform != "win32" else {}
STUDY = f"""
minimize = "f"
method = "pso"
max_evals = 1
journal = "run.db"
variables = {{ "δ" = [0, 1] }}
outputs = {{ f = {{}} }}
command = {{ run = ['{sys.executable}', "-Sc", "print('f = @δ@')"] }}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def journal():
    emopt.minimize(lambda δ: δ, {"δ": (0, 1)}, "pso", max_evals=3, journal="run.db")
    return "run.db"


def printed(*words):
    output = subprocess.check_output([*EMOPT, *words], env=os.environ | CODE_PAGE)
    return output.decode("utf-8")


def test_redirected_output_is_utf_8(folder):
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    assert "\nδ " in printed("run", "study.toml")
    (row,) = csv.DictReader(io.StringIO(printed("export", "run.db"), newline=""))
    assert float(row["δ"]) == emopt.load("run.db").params["δ"]


def test_a_terminal_keeps_its_encoding_and_loses_no_result(folder, monkeypatch):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Terminal(), "latin-1"))
    assert main(["run", "study.toml"]) == 0
    assert rb"\u03b4" in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_is_no_error(journal):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = subprocess.run([*EMOPT, "export", journal], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_invalid_file_name_is_not_taken_for_a_closed_pipe(journal):
    done = subprocess.run([*EMOPT, "export", journal, "-o", "what?/a.csv"], capture_output=True)
    assert done.returncode == 2 and b"a.csv" in done.stderr
