import runpy
import subprocess
import sys
from pathlib import Path

SOAK = Path(__file__).parents[2] / "benchmarks" / "soak.py"


def test_the_short_soak_passes(tmp_path):
    done = subprocess.run(
        [sys.executable, SOAK, "--short", "--folder", tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "3 kills" in done.stdout and "0 lost, 0 repeated, 0 different" in done.stdout
    assert "3 of fronts, 3 with an objective of a curve, and 3 with known solves" in done.stdout


def test_the_soak_notices_a_lost_or_repeated_solve(tmp_path):
    audit, log = runpy.run_path(SOAK)["audit"], tmp_path / "log"
    log.write_text("start 1 a\nreturn 1 a\nstart 1 b\nreturn 1 b\n")
    assert +audit(log, [], ["a", "b"]) == {}
    assert +audit(log, [], ["a"]) == {"in transit": 1}
    assert +audit(log, [], ["b"]) == +audit(log, ["z"], ["a", "b"]) == {"lost": 1}
    assert +audit(log, ["a"], ["a", "b"]) == {"repeated": 1}
