import json
import shutil
from pathlib import Path

import pytest

from emopt._cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "team25"
MESH_CONVERGED = 5.8e-4  # at the reference design; see docs/study-files.md


@pytest.mark.skipif(
    not (shutil.which("gmsh") and shutil.which("getdp")), reason="needs gmsh and getdp on the PATH"
)
def test_real_solves(tmp_path, capsys):
    study = shutil.copytree(
        EXAMPLE, tmp_path / "team 25", ignore=shutil.ignore_patterns("study?db*")
    )
    with (study / "study.toml").open("a") as file:
        file.write("[x0]\nR1 = 6.96\nL2 = 13.57\nL3 = 14\nL4 = 13.61\n")
    status = main(["run", str(study / "study.toml"), "--method=pso", "--max-evals=2", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["nfev"], result["nfail"]) == (0, 2, 0)
    assert result["fun"] == pytest.approx(MESH_CONVERGED, rel=0.1)
