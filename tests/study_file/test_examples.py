"""The examples that are only a study file and a template, each in a short run on its solver."""

import json
import shutil
from pathlib import Path

import pytest

import emopt
from emopt._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
BEST_LADDER = {"C1": 103.279, "L2": 375.971, "C3": 203.21, "L4": 423.159, "C5": 207.666}
BEST_LADDER |= {"L6": 378.18, "C7": 115.077}
BEST_YAGI = {"reflector": 0.50595, "driven": 0.48492, "director1": 0.46394, "director2": 0.462}
BEST_YAGI |= {"director3": 0.45189, "director4": 0.43976, "gap1": 0.37366, "gap2": 0.36318}
BEST_YAGI |= {"gap3": 0.50791, "gap4": 0.6424, "gap5": 0.61276}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program} on the PATH")


@pytest.fixture
def run(tmp_path, capsys):
    def run(example, start, *flags):
        ignore = shutil.ignore_patterns("study.db*", "study-solves")
        study = shutil.copytree(EXAMPLES / example, tmp_path / "a b", ignore=ignore) / "study.toml"
        with study.open("a") as file:
            print("[x0]", *(f"{k} = {v}" for k, v in start.items()), sep="\n", file=file)
        status = main(["run", str(study), "--max-evals=3", "--json", *flags])
        result = json.loads(capsys.readouterr().out)
        assert (status, result["nfev"], result["nfail"]) == (0, 3, 0)
        return result, emopt.load(study.with_suffix(".db")).history

    return run


@needs("ngspice")
def test_the_ladder_agrees_with_the_built_in_one(run):
    result, history = run("ladder", BEST_LADDER, "--target=0")
    assert result["fun"] == pytest.approx(0.2883, abs=2e-3)
    for k in range(3):
        solve = history[k]
        exact = emopt.problems.get("lc-ladder").function(**{n: solve[n] for n in BEST_LADDER})
        assert solve["s11"] == pytest.approx(exact["s11"][:28], rel=1e-6)
        assert solve["s21"] == pytest.approx(exact["s21"][28:], rel=1e-6)


@needs("nec2c")
def test_the_best_known_yagi_is_feasible(run):
    result, _ = run("yagi", BEST_YAGI)
    assert (result["fun"], result["feasible"]) == (11.92, True)
    assert len(result["outputs"]["vswr"]) == 5
    assert result["outputs"]["boom"] == pytest.approx(2.49991)
