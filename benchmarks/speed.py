"""Time per solve beside the peers, and how it scales. `make peers` installs the peers.

    python -m benchmarks.speed [PART ...]

Contestants take turns, and each keeps its fastest of several rounds.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from scipy.optimize import differential_evolution
from tabulate import tabulate

import emopt
from emopt import problems

POPULATION, DIMS, ROUNDS = 50, (10, 30), 5
KEPT = 100_000  # the largest budget at which the default keeps and caches every solve
SIZE_OPTION = {"pso": "n_particles", "ipso": "n_particles", "tabu": "n_neighbours"}
METHODS = [
    "pso",
    "ipso",
    "ica",
    "mica",
    "es-ica",
    "adapt-ica",
    "ica2",
    "iica1",
    "iica2",
    "iica3",
    "tabu",
]

Contestant = Callable[[], int]  # runs, and returns its number of solves


def race(contestants: Mapping[str, Contestant], rounds: int = ROUNDS) -> dict[str, float]:
    """Nanoseconds a solve."""
    fastest = dict.fromkeys(contestants, np.inf)
    for _ in range(rounds):
        for name, run in contestants.items():
            started = time.perf_counter()
            solves = run()
            fastest[name] = min(fastest[name], (time.perf_counter() - started) / solves * 1e9)
    return fastest


def sized(method: str, size: int = POPULATION) -> dict:
    return {"method": method, "options": {SIZE_OPTION.get(method, "n_countries"): size}}


def ours_compiled(method: str, dim: int, solves: int, size: int = POPULATION, **keywords) -> int:
    problem = problems.get("rosenbrock", dim=dim, bounds=(-5, 10))  # pygmo's box
    return problem.solve(**sized(method, size), max_evals=solves, rng=1, **keywords).nfev


def ours(fun, dim: int, solves: int, **keywords) -> int:
    box = [(-5, 10)] * dim
    return emopt.minimize(fun, box, **sized("pso"), max_evals=solves, rng=1, **keywords).nfev


def pygmo_pso(problem, solves: int) -> int:
    import pygmo

    algorithm = pygmo.algorithm(pygmo.pso(gen=solves // POPULATION, seed=1))
    return algorithm.evolve(pygmo.population(problem, POPULATION, seed=1)).problem.get_fevals()


def table(title: str, times: list[dict[str, float]], peer: str) -> str:
    rows = [
        [name, *(cell for t in times for cell in (f"{t[name]:.0f}", f"{t[peer] / t[name]:.1f}"))]
        for name in times[0]
    ]
    header = [title, *(cell for dim in DIMS for cell in (f"ns at {dim}", "speed-up"))]
    return tabulate(rows, header, "github")


def compiled() -> str:
    import numba
    import pygmo

    @numba.cfunc("float64(int32, CPointer(float64), voidptr)")
    def rosenbrock(n, x, _):
        total = 0.0
        for j in range(n - 1):
            total += 100 * (x[j + 1] - x[j] * x[j]) ** 2 + (1 - x[j]) ** 2
        return total

    times = [
        race(
            {"pygmo pso": partial(pygmo_pso, pygmo.rosenbrock(dim), KEPT)}
            | {"pso, every solve kept": partial(ours_compiled, "pso", dim, KEPT)}
            | {name: partial(ours_compiled, name, dim, 500_000) for name in METHODS}
            | {"pso, numba cfunc": partial(ours, rosenbrock, dim, 500_000)},
            3 * ROUNDS,
        )
        for dim in DIMS
    ]
    return table("compiled Rosenbrock", times, "pygmo pso")


def _cheap(x) -> float:
    return (x[0] - 1.0) * (x[1] - 2.0)


def _python_contestants(dim: int, solves: int) -> dict[str, Contestant]:
    import minionpy
    from fcmaes import decpp
    from scipy.optimize import Bounds

    class Wrapped:
        def fitness(self, x):
            return (_cheap(x),)

        def get_bounds(self):
            return [-5] * dim, [10] * dim

    def bare(x) -> int:
        for _ in range(solves):
            _cheap(x)
        return solves

    def minion() -> int:
        options = {"population_size": POPULATION, "convergence_tol": 0.0}
        return (
            minionpy.Minimizer(
                lambda batch: [_cheap(x) for x in batch],
                [(-5, 10)] * dim,
                algo="PSO",
                maxevals=solves,
                seed=1,
                options=options,
            )
            .optimize()
            .nfev
        )

    def fcmaes() -> int:
        box = Bounds([-5] * dim, [10] * dim)
        return decpp.minimize(_cheap, dim, box, popsize=POPULATION, max_evaluations=solves).nfev

    return {
        "bare, array": partial(bare, np.ones(dim)),
        "bare, list": partial(bare, [1.0] * dim),
        "pygmo pso": partial(pygmo_pso, Wrapped(), solves),
        "minionpy PSO": minion,
        "fcmaes DE": fcmaes,
        "pso, every solve kept": partial(ours, _cheap, dim, KEPT),
        "pso": partial(ours, _cheap, dim, solves),
    }


def python() -> str:
    times = []
    for dim in DIMS:
        total = race(_python_contestants(dim, 200_000))
        on_array, on_list = total.pop("bare, array"), total.pop("bare, list")
        # minionpy passes lists, on which the function itself is quicker.
        added = {k: t - (on_list if "minion" in k else on_array) for k, t in total.items()}
        times.append(
            added | {"fastest peer": min(t for k, t in added.items() if not k.startswith("pso"))}
        )
    return table("added to a Python call", times, "fastest peer")


def _sphere(x: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, x)


def vectorized() -> str:
    def swarms(dim: int) -> int:
        from pyswarms.single import GlobalBestPSO

        box = np.full(dim, -5.0), np.full(dim, 10.0)
        swarm = GlobalBestPSO(POPULATION, dim, {"c1": 1.5, "c2": 1.5, "w": 0.7}, box)
        swarm.optimize(_sphere, 2000, verbose=False)
        return 2000 * POPULATION

    def scipy(dim: int) -> int:
        result = differential_evolution(
            lambda x: _sphere(x.T),
            [(-5, 10)] * dim,
            init=np.random.default_rng(1).uniform(-5, 10, (POPULATION, dim)),
            maxiter=200,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return (result.nit + 1) * POPULATION

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # pyswarms writes a log
        times = [
            race(
                {
                    "pyswarms": partial(swarms, dim),
                    "SciPy DE": partial(scipy, dim),
                    "pso, every solve kept": partial(ours, _sphere, dim, KEPT, vectorized=True),
                    "pso": partial(ours, _sphere, dim, 500_000, vectorized=True),
                }
            )
            for dim in DIMS
        ]
    return table("vectorized sphere", times, "pyswarms")


def threads() -> str:
    def searches(pool: Executor, count: int) -> int:
        return sum(pool.map(partial(ours_compiled, "pso", 30), [1_000_000] * count))

    def team22(workers: int) -> int:
        return (
            problems.get("team22")
            .solve(**sized("pso"), max_evals=4000, rng=1, workers=workers)
            .nfev
        )

    with ProcessPoolExecutor(2) as processes, ThreadPoolExecutor(2) as own:
        runs = {
            "two searches in two processes: the machine's limit": partial(searches, processes),
            "two searches on two threads": partial(searches, own),
            "team22, workers=2": team22,
        }
        # Both cores of a shared machine are seldom free at once, so this takes more rounds.
        pairs = {f"{name} {n}": partial(run, n) for name, run in runs.items() for n in (1, 2)}
        times = race(pairs, 4 * ROUNDS)
    rows = [[name, f"{times[f'{name} 1'] / times[f'{name} 2']:.2f}"] for name in runs]
    return tabulate(rows, ["", "speed-up"], "github")


def _peak_megabytes(method: str, solves: int) -> float:
    """Linux only. `getrusage` would report this process's peak, which a child inherits."""
    code = (
        "import emopt; "
        f"emopt.problems.get('rosenbrock').solve({method!r}, max_evals={solves}, rng=1); "
        "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]))


def scaling() -> str:
    dims, sizes, rows = (30, 100, 1000), (50, 1000, 10_000), []
    for method in ("pso", "ipso", "mica", "iica3", "tabu"):
        by_dim = race(
            {d: partial(ours_compiled, method, d, max(200_000, 10**7 // d)) for d in dims}, 2
        )
        by_size = race({n: partial(ours_compiled, method, 10, 10**6, n) for n in sizes}, 3)
        memory = [_peak_megabytes(method, solves) for solves in (10**6, 10**7)]
        cells = (
            [f"{t / d:.1f}" for d, t in by_dim.items()],
            map(round, by_size.values()),
            map(round, memory),
        )
        rows.append([method, *(", ".join(map(str, each)) for each in cells)])
    header = [
        "",
        "ns a variable, at 30, 100 and 1,000",
        "ns a solve, at populations of 50, 1,000 and 10,000",
        "MB after 1e6 and 1e7 solves",
    ]
    return tabulate(rows, header, "github")


def imports() -> str:
    def milliseconds(statement: str) -> float:
        code = (
            "import scipy.optimize, time; started = time.perf_counter(); "
            f"{statement}; print(1e3 * (time.perf_counter() - started))"
        )
        return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))

    rows = [(s, f"{milliseconds(s):.0f}") for s in ("import emopt", "from emopt import minimize")]
    return tabulate(rows, ["after scipy.optimize", "ms"], "github")


def thinking() -> str:
    def milliseconds(name: str, solves: int, **settings) -> str:
        started = time.perf_counter()
        problems.get(name, **settings).solve(max_evals=solves, rng=1)
        return f"{(time.perf_counter() - started) / solves * 1e3:.3g}"

    rows = [
        ("rosenbrock, 10 variables, 1,000 solves", milliseconds("rosenbrock", 1000, dim=10)),
        ("rastrigin, 10 variables, 3,000 solves", milliseconds("rastrigin", 3000, dim=10, shift=1)),
        ("rosenbrock, 30 variables, 1,000 solves", milliseconds("rosenbrock", 1000, dim=30)),
        ("wheel-motor, 7 outputs, 200 solves", milliseconds("wheel-motor", 200)),
        ("team22-8, 4 outputs, 500 solves", milliseconds("team22-8", 500)),
        ("rastrigin, 10 variables, 100,000 solves", milliseconds("rastrigin", 100_000, shift=1)),
    ]
    return tabulate(rows, ["auto", "ms a solve"], "github", disable_numparse=True)


def main() -> None:
    parts = {
        f.__name__: f for f in (compiled, python, vectorized, threads, scaling, imports, thinking)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    for name in parser.parse_args().parts or parts:
        print(parts[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
