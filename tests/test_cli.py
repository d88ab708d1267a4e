import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import emopt
from emopt._cli import _COMMANDS, main
from emopt.methods._registry import METHODS


@pytest.fixture
def cli(capsys):
    def call(line, *more):
        return main([*line.split(), *map(str, more)]), *capsys.readouterr()

    return call


def test_list_shows_everything(cli):
    status, out, _ = cli("list")
    assert status == 0 and all(name in out for name in [*METHODS, *emopt.problems.names()])
    assert list(json.loads(cli("list --json")[1])["methods"]) == list(METHODS)


def test_solve_prints_the_result_of_the_library(cli):
    line = "solve wheel-motor --method MICA --option n_countries=24 --max-evals 3e2 --seed 4"
    result = emopt.problems.get("wheel-motor").solve(
        "mica", options={"n_countries": 24}, max_evals=300, rng=4
    )
    assert cli(line)[:2] == (0, f"{result}\n")
    printed = json.loads(cli(line, "--json")[1])
    assert (printed["fun"], printed["params"]) == (result.fun, result.params)


def test_a_front_is_printed_as_a_short_table_and_whole_as_json(cli, tmp_path):
    line = "solve team35-2 --method pso --max-evals 600 --seed 0"
    result = emopt.problems.get("team35-2").solve("pso", max_evals=600, rng=0)
    front, text = result.front, cli(line)[1]
    header, _, *rows = (row.split() for row in text.split("\n\n")[1].splitlines())
    numbers = [int(row[0]) for row in rows]
    assert header[:5] == ["solve", "min", "error", "min", "wire"]
    assert len(rows) == 7 < len(front) and "5 of 10 variables" in text
    assert [numbers[0], numbers[-1]] == front["solve"][[0, -1]].tolist()
    [marked] = (int(row[0]) for row in rows if "*" in row)
    assert result.history.x[marked - 1].tolist() == result.x.tolist()

    printed = json.loads(cli(line, "--json", "--journal", tmp_path / "a.db")[1])
    assert [member["fun"] for member in printed["front"]] == front.fun.tolist()
    assert [list(member["params"].values()) for member in printed["front"]] == front.x.tolist()
    assert printed["front"][0]["outputs"]["Bz"] == front[0]["Bz"].tolist()
    exported = csv.DictReader(cli("export --front", tmp_path / "a.db")[1].splitlines())
    assert [float(row["error"]) for row in exported] == front["error"].tolist()


def test_flags_name_several_objectives(cli):
    line = "solve wheel-motor --method pso --max-evals 9 --json --maximize eta --minimize Mtot"
    printed = json.loads(cli(line, "--minimize", "hot = Ta - 20")[1])
    outputs = printed["outputs"]
    assert printed["fun"] == [outputs["Mtot"], outputs["Ta"] - 20, outputs["eta"]]
    assert [tuple(each.values()) for each in printed["objectives"]] == [
        ("Mtot", False),
        ("hot", False),
        ("eta", True),
    ]


def test_one_objective_has_no_front_to_export(cli, tmp_path):
    cli("solve sphere --method pso --max-evals 3 --journal", tmp_path / "a.db")
    status, _, err = cli("export --front", tmp_path / "a.db")
    assert status == 2 and "--front needs a study of several objectives" in err


@pytest.mark.parametrize(
    ("words", "title"),
    [
        ("sphere --maximize", "Maximum of f"),
        ("--maximize sphere", "Maximum of f"),
        ("wheel-motor-2 --maximize eta", "Maximum of eta"),
        ("--maximize eta --minimize Ta wheel-motor", "Hypervolume of the front of Ta and eta"),
    ],
)
def test_compare_takes_maximize_with_a_formula_or_without(cli, words, title):
    assert cli(f"compare {words} --seeds 1 --max-evals 50 --methods pso")[1].startswith(title)


def test_an_infeasible_result_exits_with_1(cli):
    status, out, _ = cli("solve wheel-motor --max-evals 1 --seed 0")
    assert status == 1 and "INFEASIBLE" in out


def test_tolerance_flags(cli):
    line = "solve wheel-motor --method pso --tolerance Ds=9e-4 --tolerance Be=1e-3 --min-yield 0.9"
    robust = json.loads(cli(line, "--max-evals", 400, "--seed", 0, "--json")[1])["robust"]
    assert set(robust["sensitivities"]) == {"Ds", "Be"} and robust["yield_"] > 0.8


def test_compare_writes_a_table_and_csv(cli, tmp_path):
    line = "compare sphere --dim 2 --methods pso,tabu --seeds 4 --max-evals 200 --target 1 --csv"
    status, out, _ = cli(line, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig") as file:
        assert [row["method"] for row in csv.DictReader(file)] == ["pso", "tabu"]
    assert status == 0 and "solves to target" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve wheel-moter", "Did you mean 'wheel-motor'"),
        ("solve sphere --method ipos", "Did you mean 'ipso'"),
        ("solve sphere --max-evals 0", "max_evals must be an integer of at least 1"),
        ("solve team22 --dim 3", "unknown setting of team22"),
        ("solve wheel-motor --tolerance ds=1", "Did you mean 'Ds'"),
        ("solve study.toml", "use `emopt run study.toml`"),
        ("solve sphere --max-time -1e-3", "max_time must be a number above 0; got -0.001"),
        ("solve wheel-motor --minimize Ta --minimize Ta", "got --minimize Ta twice"),
        ("solve wheel-motor --minimize Ta --maximize etta", "Did you mean 'eta'"),
        ("solve wheel-motor --minimize Ta --objective eta", "name each in minimize or"),
        ("solve wheel-motor-2 --target 1", "target can't be used with several objectives"),
        ("compare --seeds 2", "compare needs a PROBLEM"),
        ("status missing.db", "it doesn't exist"),
        ("status motor.toml", "its journal is motor.db"),
        ("forget missing.db 1", "it doesn't exist"),
        ("forget a.db", "forget needs the numbers of solves"),
        ("forget a.db 0", "SOLVES must be numbers from 1"),
        ("forget a.db 9-3", "got '9-3'"),
        ("forget a.db 1 2.5", "got '2.5'"),
        ("forget a.db 1-99999999999", "at most 1,000,000 solves"),
        ("forget a.db 1 --restore --reason why", "can't be used with --restore"),
        ("solve sphere --known missing.csv", "missing.csv"),
        ("solve wheel-motor --assume Ds=0.2", "assume needs journal, known or prior"),
        ("export missing.db", "missing.db"),
    ],
)
def test_bad_input_is_one_message(cli, line, message):
    status, out, err = cli(line)
    assert (status, out) == (2, "") and message in err and "Traceback" not in err


def faulty(p):
    if p > 0.7:
        raise emopt.SolveError(f"element {int(1e4 * p)} is flat")
    return {"loss": p, "gain": p**2}


@pytest.fixture
def journal(tmp_path):
    """Solves 4 and 5 have failed, and solve 1 is the best."""
    starts, path = [{"p": p} for p in (0.1, 0.2, 0.3, 0.8, 0.9, 0.4)], tmp_path / "a.db"
    emopt.minimize(faulty, {"p": (0, 1)}, objective="loss", x0=starts, max_evals=6, journal=path)
    return path


def test_status_sums_up_a_journal_and_leaves_it_alone(cli, journal):
    before = journal.read_bytes(), journal.stat().st_mtime_ns
    code, out, _ = cli("status", journal)
    assert code == 0 and out.startswith("The run of auto has ended. The budget is spent.")
    assert "Solves: 6 of 6 done (2 failed)." in out
    assert "2 SolveError: element 9000 is flat" in " ".join(out.split())
    assert "The best so far is solve 1: loss = 0.1" in out
    printed = json.loads(cli("status --json", journal)[1])
    assert (printed["state"], printed["failed"]) == ("ended", 2)
    assert printed["best"]["params"] == {"p": 0.1}
    assert (journal.read_bytes(), journal.stat().st_mtime_ns) == before
    assert [path.name for path in journal.parent.iterdir() if "lock" not in path.name] == ["a.db"]


def test_status_and_forget_during_a_run(cli, tmp_path):
    journal, seen = tmp_path / "a.db", []

    def solve(p):
        seen.append(cli("status", journal)[1])
        assert cli("forget", journal, 1)[0] == 2
        return faulty(p)

    sides = {"minimize": "loss", "maximize": "gain", "constraints": "loss <= 0.3"}
    starts = [{"p": p} for p in (0.5, 0.1, 0.2, 0.3)]
    emopt.pareto(solve, {"p": (0, 1)}, **sides, x0=starts, max_evals=4, journal=journal)
    assert "is running.\nSolves: 0 of 4 done, up to 1 running." in seen[0]
    assert "No solve has succeeded yet" in seen[0]
    assert "breaks most is loss <= 0.3, with the value 0.5" in seen[1]
    assert "The front has 2 designs" in seen[3] and "The rest of the budget takes" in seen[3]


def test_status_does_not_wait_for_scipy(journal):
    code = "import sys, emopt._cli; emopt._cli.main(sys.argv[1:]); sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "status", journal], check=True, capture_output=True)


def test_forget_strikes_solves_out_and_restores_them(cli, journal):
    def struck():
        history = emopt.load(journal).history
        return {row["solve"]: row["cause"] for row in history if row["status"] == "forgotten"}

    assert cli("forget", journal, "--reason", "bad mesh", "1-2,6")[1] == "Forgot 3 solves: 1-2 6\n"
    assert struck() == dict.fromkeys([1, 2, 6], "bad mesh")
    assert "Not counted: 3 forgotten." in cli("status", journal)[1]
    assert "The best so far is solve 3" in cli("status", journal)[1]
    assert cli("forget --failed", journal, 1)[1] == "Forgot 2 solves: 4-5\nAlready forgotten: 1\n"
    assert cli("forget --failed", journal)[1] == "There is no failed solve to forget.\n"
    code, _, err = cli("forget", journal, "3", "7")
    assert code == 2 and "Nothing was changed" in err and 3 not in struck()
    assert cli("forget", journal, "--restore", "1-5")[1].startswith("Restored 4 solves: 1-2 4-5\n")
    assert list(struck()) == [6]


def test_known_solves_cost_no_budget_and_may_lack_a_variable(cli, tmp_path):
    motor, best = emopt.problems.get("wheel-motor"), tmp_path / "best.csv"
    found = motor.solve("pso", max_evals=300, rng=0)
    row = {name: value for name, value in (found.params | found.outputs).items() if name != "Bd"}
    best.write_text(f"{';'.join(row)}\n{';'.join(map(str, row.values()))}\n")
    line = "solve wheel-motor --method pso --max-evals 2 --seed 0 --json --known"
    code, _, err = cli(line, best)
    assert code == 2 and "--assume NAME=VALUE" in err
    printed = json.loads(cli(line, best, "--assume", f"Bd={found.params['Bd']}")[1])
    assert (printed["params"], printed["nfev"]) == (found.params, 2)


@pytest.mark.parametrize("command", _COMMANDS)
def test_the_manual_has_every_flag(command, capsys):
    manual = (Path(__file__).parents[1] / "docs/command-line.md").read_text(encoding="utf-8")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"--(?!no-|help)[a-z][a-z-]*[a-z]", capsys.readouterr().out))
    assert f"`emopt {command}" in manual
    assert flags and [flag for flag in flags if f"`{flag}" not in manual] == []


def test_python_m_works():
    out = subprocess.check_output([sys.executable, "-m", "emopt", "--version"], text=True)
    assert out.split() == ["emopt", emopt.__version__]
