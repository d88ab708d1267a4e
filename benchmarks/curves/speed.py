"""What a curve costs: the optimizer's own time, and the journal's size and time to load.

python -m benchmarks.curves.speed [own-time] [journal]
"""

from benchmarks import command  # isort: skip (it limits the threads before NumPy loads)

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import emopt
from benchmarks.timing import own_time

POINTS = [200, 10_000]
STUDY = {"bounds": [(50, 200)] * 10, "objective": "max(reflection)", "rng": command.FIRST_SEED}


def transformer(impedances: np.ndarray, points: int) -> dict[str, np.ndarray]:
    """Quarter-wave lines that match a load of 200 ohms to 50, over a band of 9 to 1."""
    tangent, seen = 1j * np.tan(np.pi / 2 * np.linspace(0.2, 1.8, points)), 200
    for line in impedances:
        seen = line * (seen + line * tangent) / (line + seen * tangent)
    return {"reflection": np.abs((seen - 50) / (seen + 50))}


def thinking() -> list[dict]:
    search = partial(emopt.minimize, **STUDY, max_evals=300)
    return [{"points": n} | own_time(search, partial(transformer, points=n)) for n in POINTS]


def journal(solves: int = 1000) -> list[dict]:
    rows = []
    for points in POINTS:
        with tempfile.TemporaryDirectory() as folder:
            path, solve = Path(folder, "study.db"), partial(transformer, points=points)
            emopt.minimize(solve, **STUDY, method="pso", max_evals=solves, journal=path)
            size = sum(file.stat().st_size for file in Path(folder).iterdir())
            start = time.process_time()
            curves = np.stack(emopt.load(path).history["reflection"])
            seconds = time.process_time() - start
        assert curves.shape == (solves, points)
        rows.append(
            {
                "points": points,
                "solves": solves,
                "MB": f"{size / 1e6:.1f}",
                "times the raw arrays": f"{size / curves.nbytes:.2f}",
                "seconds to load": f"{seconds:.2f}",
            }
        )
    return rows


if __name__ == "__main__":
    command.run_parts(__doc__, {"own-time": thinking, "journal": journal})
