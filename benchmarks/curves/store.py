"""Keeps each run of a peer for as long as nothing that decides it has changed.

A file's name holds a digest of the tasks' and peers' code, of the packages' versions, and of the
task's statement and its outputs at fixed designs. So a change to a built-in problem makes the peers
run again, and a change to emopt's search does not.
"""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.curves.task import Task

HERE = Path(__file__).parent
STORE = HERE.parent / "results" / "curves"
PROBES = 8  # designs that stand for a task's function
# Read on import, since the files may be edited during a long run. The one left out only reports.
CODE = [path.read_bytes() for path in sorted(HERE.glob("*.py")) if path.name != "__main__.py"]


def _digest(peer: str, task: Task) -> str:
    packages = ["numpy", "scipy"] + ["DFO-LS"] * (peer == "DFO-LS")
    lower, upper = np.transpose(task.bounds)
    designs = np.random.default_rng(0).uniform(lower, upper, (PROBES, len(lower)))
    outputs = [np.asarray(value).tobytes() for x in designs for value in task.solve(x).values()]
    statement = task.bounds, task.best_known, task.target, task.budget
    parts = CODE, [version(name) for name in packages], statement, outputs
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


class Store:
    """The solves that one peer needed on one task, by statement and seed."""

    def __init__(self, peer: str, name: str, task: Task) -> None:
        self._file = STORE / f"{name}-{peer}-{_digest(peer, task)}.json"
        self.runs: dict[str, dict[str, float]] = {}
        if self._file.exists():
            self.runs = json.loads(self._file.read_text())

    def add(self, statement: str, seed: int, solves: float) -> None:
        self.runs.setdefault(statement, {})[str(seed)] = solves
        STORE.mkdir(parents=True, exist_ok=True)
        self._file.with_suffix(".tmp").write_text(json.dumps(self.runs))
        self._file.with_suffix(".tmp").replace(self._file)
