"""Puts workers and the journal through kills, faults, load and damage, and prints the figures.

    python benchmarks/soak.py [PART ...] [--short] [--seed N] [--methods NAME ...] [--folder DIR]

It exits with 1 if a solve was lost or repeated, a result differed, a process was left behind, or a
bad journal was accepted or changed. Timings never fail it.
"""

import argparse
import csv
import itertools
import multiprocessing
import os
import random
import shutil
import signal
import sqlite3
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import emopt

BOUNDS = [(-5.0, 5.0)] * 4
KILLS_PER_STUDY, KNOWN_ROWS = 5, 12
# What the studies that are killed have, in turn
FEATURES = [("front", "curve", "known"), (), ("curve", "known"), ("front",)]
SPAWN = multiprocessing.get_context("spawn")


@dataclass
class Soak:
    folder: Path
    short: bool
    seed: int
    methods: list[str]


# Each part prints its figures, and yields what went wrong.
Faults = Iterator[str]


def cost(x: Any) -> Any:
    return (x**2 - np.cos(3 * x)).sum(axis=-1)


def lot(x: Any) -> float:
    """A uniform number that depends only on the design."""
    return random.Random(x.tobytes()).random()


def note(log: Path, *words: object) -> None:
    """Each process has a file of its own, since on Windows two can't safely append to one."""
    with Path(f"{log}.{identity(psutil.Process())}").open("a") as file:
        file.write(" ".join(map(str, words)) + "\n")


def notes(log: Path) -> list[list[str]]:
    files = log.parent.glob(f"{log.name}*")
    return [line.split() for file in files for line in file.read_text().splitlines()]


def identity(process: psutil.Process) -> str:
    """Windows soon gives an ended process's number to another."""
    return f"{process.pid}-{process.create_time():.2f}"


def noted_processes(log: Path) -> list[psutil.Process]:
    """Those that a log names and that still exist."""
    found = []
    for name in {line[1] for line in notes(log)}:
        with suppress(psutil.Error):
            if identity(process := psutil.Process(int(name.partition("-")[0]))) == name:
                found.append(process)
    return found


def survivors(processes: list[psutil.Process], seconds: float) -> list[psutil.Process]:
    def alive(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + seconds
    while (processes := list(filter(alive, processes))) and time.monotonic() < deadline:
        time.sleep(0.01)
    return processes


def outputs(x: Any) -> dict[str, Any]:
    wave = cost(x) + np.sin(np.outer(np.linspace(0, 1, 16), x)).sum(axis=1)
    return {"cost": float(cost(x)), "distance": float(((x - 2) ** 2).sum()), "wave": wave}


def logged_solve(x: Any, log: Path, solve: Callable[[Any], Any] = cost) -> Any:
    note(log, "start", identity(psutil.Process()), x.tobytes().hex())
    time.sleep(0.002)  # about as long as a commit, so that many kills land inside one
    note(log, "return", identity(psutil.Process()), x.tobytes().hex())
    return solve(x)


def search_for(keywords: dict[str, Any]) -> Callable[..., Any]:
    return partial(emopt.pareto if "minimize" in keywords else emopt.minimize, bounds=BOUNDS)


def victim(log: Path, keywords: dict[str, Any]) -> None:
    search = search_for(keywords)  # its import is over before the log shows life
    note(log, "call", identity(psutil.Process()), "-")
    search(**keywords, args=(log,))


def stored_designs(journal: Path) -> list[str]:
    """Read from a copy, so that the next run finds the files as the kill left them."""
    copy = journal.with_name("copy.db")
    for suffix in ("", "-journal"):
        Path(f"{copy}{suffix}").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            shutil.copy(f"{journal}{suffix}", f"{copy}{suffix}")
    try:
        return [x.tobytes().hex() for x in emopt.load(copy).history.x]
    except (FileNotFoundError, ValueError) as error:
        if isinstance(error, ValueError) and "is empty" not in str(error):
            raise
        return []


def run_and_kill(log: Path, keywords: dict[str, Any], lines: float, delay: float) -> Counter[str]:
    """Start a run, and kill it `delay` seconds after its log has so many lines."""
    for file in log.parent.glob(f"{log.name}*"):
        file.unlink()
    process = SPAWN.Process(target=victim, args=(log, keywords))
    process.start()
    while process.is_alive() and len(notes(log)) < lines:
        time.sleep(0.002)
    family = []
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True)
    time.sleep(delay)
    process.kill()
    process.join()
    if process.exitcode == 1:
        raise RuntimeError("a run failed by itself; its traceback is above")
    left = {*survivors(family, 30), *survivors(noted_processes(log), 30)}
    return Counter(kills=int(process.exitcode != 0), left=len(left))


def audit(log: Path, before: list[str], after: list[str]) -> Counter[str]:
    """A solve is finished once it is in the journal, or once its worker has begun another."""
    count = Counter(
        lost=len(set(before) - set(after)),
        repeated=len(after) - len(set(after)),
    )
    unstored: set[str] = set()  # the workers whose last solve returned, but isn't in the journal
    for event, worker, design in notes(log):
        if event == "start":
            count["repeated"] += design in before
            count["lost"] += worker in unstored
            unstored.discard(worker)
        elif event == "return" and design not in after:
            unstored.add(worker)
    count["in transit"] = len(unstored)
    return count


def study_with(features: tuple[str, ...], table: Path, rng: random.Random) -> dict[str, Any]:
    """The function and the goal. The known solves are written to `table`."""
    if not features:
        return {"fun": cost}
    first = "max(wave)" if "curve" in features else "cost"
    study: dict[str, Any] = {"fun": outputs}
    study |= {"minimize": [first, "distance"]} if "front" in features else {"objective": first}
    if "known" in features:
        designs = np.array([[rng.uniform(*ends) for ends in BOUNDS] for _ in range(KNOWN_ROWS)])
        with table.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow([*(f"x[{k}]" for k in range(len(BOUNDS))), *outputs(designs[0])])
            for x in designs:
                writer.writerow(np.array(value).tolist() for value in (*x, *outputs(x).values()))
        study["known"] = table
    return study


def is_whole(result: Any, study: dict[str, Any]) -> bool:
    """Whether it has the whole budget, each known solve once, and the outputs of each design."""
    history, rows = result.history, study["max_evals"] + KNOWN_ROWS * ("known" in study)
    if (result.nfev, len(history)) != (study["max_evals"], rows):
        return False
    return study["fun"] is cost or all(
        np.array_equal(history[name][i], value)
        for i, x in enumerate(history.x)
        for name, value in outputs(x).items()
    )


def kills(soak: Soak) -> Faults:
    wanted, rng, count = 3 if soak.short else 100, random.Random(soak.seed), Counter[str]()
    ways = [(2, False), (1, False), (1, False), (2, True), (1, False)]
    log, kinds = soak.folder / "kills.log", Counter[str]()
    turns = zip(*map(itertools.cycle, (soak.methods, FEATURES, ways)), strict=False)
    for method, features, (workers, asynchronous) in turns:
        if count["kills"] >= wanted:
            break
        journal, earlier = soak.folder / f"kills-{count['studies']}.db", count["kills"]
        study = study_with(features, journal.with_suffix(".csv"), rng)
        # The same batch size in the clean run, since `auto` proposes by it
        study |= {
            "method": method,
            "max_evals": 160,
            "rng": rng.randrange(2**32),
            "workers": workers,
        }
        keywords = study | {"journal": journal, "asynchronous": asynchronous}
        keywords["fun"] = partial(logged_solve, solve=study["fun"])
        before: list[str] = []
        for last in [False] * min(KILLS_PER_STUDY, wanted - count["kills"]) + [True]:
            lines = np.inf if last else rng.choice([1, *range(2, 60, 4)])
            count.update(run_and_kill(log, keywords, lines, rng.uniform(0, 0.01)))
            after = stored_designs(journal)
            count.update(audit(log, before, after))
            before = after
        result = emopt.load(journal)
        count.update(studies=1, solves=result.nfev, asynchronous=asynchronous)
        kinds.update(dict.fromkeys((*features, method), count["kills"] - earlier))
        same = is_whole(result, study)
        if same and not asynchronous:
            clean = search_for(study)(**study)
            same = np.array_equal(result.history.x, clean.history.x)
            same = same and np.array_equal(result.fun, clean.fun)
        if not same:
            count["different"] += 1
            print(f"a different result of {method} on {workers} workers, with {features}")
    print(
        f"{count['kills']} kills in {count['studies']} studies ({count['asynchronous']} "
        f"asynchronous) of {count['solves']} solves: {count['lost']} lost, {count['repeated']} "
        f"repeated, {count['different']} different results, {count['left']} processes left\n"
        f"{kinds['auto']} kills were of auto, {kinds['front']} of fronts, {kinds['curve']} with "
        f"an objective of a curve, and {kinds['known']} with known solves\n"
        f"{count['in transit']} solves were killed between their return and their commit"
    )
    yield from (f"{count[k]} {k}" for k in ("lost", "repeated", "different", "left") if count[k])


def fate(x: Any) -> str:
    share = lot(x)
    return (
        "error" if share < 0.1 else "timeout" if share < 0.15 else "crash" if share < 0.2 else "ok"
    )


def faulty_solve(x: Any, log: Path) -> Any:
    if fate(x) == "ok":
        return logged_solve(x, log)
    note(log, "start", identity(psutil.Process()), x.tobytes().hex())
    if fate(x) == "error":
        raise emopt.SolveError("no convergence")
    mesher = psutil.Popen([sys.executable, "-Sc", "import time; time.sleep(600)"])
    note(log, "mesher", identity(mesher), "-")
    if fate(x) == "crash":
        signal.raise_signal(signal.SIGSEGV)
    return mesher.wait()


def faults(soak: Soak) -> Faults:
    budget, log = 20 if soak.short else 400, soak.folder / "faults.log"
    children = psutil.Process().children(recursive=True)
    result = emopt.minimize(
        faulty_solve,
        BOUNDS,
        "pso",
        args=(log,),
        max_evals=budget,
        rng=soak.seed,
        workers=4,
        timeout=2,
        journal=soak.folder / "faults.db",
    )
    started = {
        child for child in psutil.Process().children(recursive=True) if child not in children
    }
    started.update(noted_processes(log))
    left, statuses = survivors(list(started), 0), result.history["status"].tolist()
    wrong = sum(fate(x) != status for x, status in zip(result.history.x, statuses, strict=True))
    tally = ", ".join(f"{statuses.count(s)} {s}" for s in ("ok", "error", "timeout", "crash"))
    print(f"{result.nfev} solves: {tally}; {wrong} misjudged, {len(left)} processes left")
    if result.nfev != budget or wrong or left:
        yield "the run was cut short, misjudged a solve or left a process"


def faulty_kills(soak: Soak) -> Faults:
    """Kills of one run on four workers, whose solves also fail, hang and crash."""
    wanted, rng, count = 1 if soak.short else 20, random.Random(soak.seed), Counter[str]()
    log, journal = soak.folder / "faulty.log", soak.folder / "faulty-kills.db"
    study: dict[str, Any] = {"method": "pso", "rng": soak.seed, "journal": journal, "workers": 4}
    study |= {"fun": faulty_solve, "max_evals": 10**4, "timeout": 2, "asynchronous": True}
    before: list[str] = []
    for _ in range(wanted):
        count.update(run_and_kill(log, study, rng.randrange(10, 60), rng.uniform(0, 0.01)))
        after = stored_designs(journal)
        count.update(audit(log, before, after))
        before = after
    history = emopt.load(journal).history
    statuses = history["status"].tolist()
    count["misjudged"] = sum(fate(x) != s for x, s in zip(history.x, statuses, strict=True))
    tally = ", ".join(f"{statuses.count(s)} {s}" for s in ("ok", "error", "timeout", "crash"))
    print(
        f"{count['kills']} kills, {len(statuses)} solves ({tally}): {count['lost']} lost, "
        f"{count['repeated']} repeated, {count['misjudged']} misjudged, "
        f"{count['left']} processes left"
    )
    yield from (f"{count[k]} {k}" for k in ("lost", "repeated", "misjudged", "left") if count[k])


def sleepy_solve(x: Any) -> Any:
    time.sleep(0.05 + 0.45 * lot(x))
    return cost(x)


def busy(soak: Soak) -> Faults:
    budget, workers = (4, 2) if soak.short else (1000, 8)
    minimize = partial(emopt.minimize, sleepy_solve, BOUNDS, "pso", max_evals=budget, rng=soak.seed)
    for asynchronous, name in ((True, "asynchronous"), (False, "synchronous")):
        started = time.perf_counter()
        journal = soak.folder / f"{name}.db"
        result = minimize(workers=workers, asynchronous=asynchronous, journal=journal)
        share = result.history["duration"].sum() / workers / (time.perf_counter() - started)
        print(f"{name}: {workers} workers {share:.1%} busy over {result.nfev} solves")
        if result.nfev != budget:
            yield f"the {name} run was cut short"


def sync_time(path: Path, count: int) -> float:
    """Of appending a page to a file and syncing it."""
    with path.open("wb", buffering=0) as file:
        started = time.perf_counter()
        for _ in range(count):
            file.write(bytes(4096))
            os.fsync(file.fileno())
        return (time.perf_counter() - started) / count


def overhead(soak: Soak) -> Faults:
    budget, rounds = (10, 1) if soak.short else (300, 7)
    minimize = partial(emopt.minimize, cost, BOUNDS, "pso", max_evals=budget, rng=soak.seed)
    costs, syncs = [], []
    for k in range(rounds):
        times, journal = [], soak.folder / f"overhead-{k}.db"
        for file in (None, journal):
            started = time.perf_counter()
            minimize(journal=file)
            times.append(time.perf_counter() - started)
        costs.append(1e3 * (times[1] - times[0]) / budget)
        syncs.append(1e3 * sync_time(soak.folder / "sync", budget))
        if emopt.load(journal).nfev != budget:
            yield "a solve was lost"
    each, sync = statistics.median(costs), statistics.median(syncs)
    print(f"the journal costs {each:.2f} ms a solve, and one sync of the disk {sync:.2f} ms")


def timed_resume(keywords: dict[str, Any]) -> tuple[float, float, float, int]:
    """In a fresh process: seconds, CPU seconds, the peak of added memory, and new solves."""
    minimize, process, done = emopt.minimize, psutil.Process(), threading.Event()
    sizes, calls = [process.memory_info().rss], []

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    def counted(x: Any) -> Any:
        calls.append(x)
        return cost(x)

    threading.Thread(target=watch).start()
    try:
        started, cpu = time.perf_counter(), time.process_time()
        minimize(counted, **keywords)
        seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    finally:
        done.set()
    return seconds, cpu, (max(sizes) - sizes[0]) / 1e6, len(calls)


def resume(soak: Soak) -> Faults:
    full = [("pso", 25_000), ("pso", 50_000), ("pso", 100_000), ("mica", 100_000)]
    for method, size in [("pso", 200)] if soak.short else full:
        journal = soak.folder / f"resume-{method}-{size}.db"
        study: dict[str, Any] = {
            "bounds": [(-5, 5)] * 10,
            "method": method,
            "rng": soak.seed,
            "journal": journal,
        }
        stored = emopt.minimize(cost, max_evals=size, vectorized=True, **study).nfev
        with ProcessPoolExecutor(1, SPAWN) as fresh:
            timing = fresh.submit(timed_resume, study | {"max_evals": stored + 1})
            seconds, cpu, memory, calls = timing.result()
        print(
            f"{method}, {stored} solves of 10 variables, {journal.stat().st_size / 1e6:.0f} MB: "
            f"resumed in {seconds:.2f} s ({cpu:.2f} s of CPU) with {memory:.0f} MB"
        )
        if calls != 1:
            yield f"one more solve was wanted, and {calls} were made"


def damage(soak: Soak) -> Faults:
    minimize = partial(emopt.minimize, cost, BOUNDS, "pso", rng=soak.seed, vectorized=True)
    journal = soak.folder / "damage.db"
    minimize(max_evals=200, journal=journal)
    whole, rng = journal.read_bytes(), random.Random(soak.seed)

    def altered(statement: str) -> bytes:
        journal.write_bytes(whole)
        with closing(sqlite3.connect(journal)) as db:
            db.execute(statement)
        return journal.read_bytes()

    cuts = [*range(4096, len(whole), 4096), *rng.sample(range(100, len(whole)), 50)]
    cases = [(whole[:cut], "truncated") for cut in cuts] + [
        (b"gap,force\n1,2\n", "not an emopt journal"),
        (altered("PRAGMA application_id = 7"), "not an emopt journal"),
        (altered("PRAGMA user_version = 999"), "newer emopt"),
    ]
    refused = 0
    for content, reason in cases:
        journal.write_bytes(content)
        for use in (emopt.load, lambda path: minimize(max_evals=300, journal=path)):
            try:
                use(journal)
            except ValueError as error:
                refused += reason in str(error) and journal.read_bytes() == content
    print(f"{refused} of {2 * len(cases)} uses of a bad journal were refused and changed nothing")
    if refused < 2 * len(cases):
        yield "a bad journal was accepted, misnamed or changed"


PARTS: dict[str, Callable[[Soak], Faults]] = {
    part.__name__: part for part in (kills, faults, faulty_kills, busy, overhead, resume, damage)
}


def main() -> int:
    from emopt.methods._registry import METHODS

    named = [name for name in METHODS if name != "auto"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--short", action="store_true", help="seconds in place of minutes")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="NAME",
        default=[name for k in range(0, len(named), 2) for name in (*named[k : k + 2], "auto")],
        help="those that the kills go through in turn; default: all, with auto in every third turn",
    )
    parser.add_argument("--folder", help="on the disk to try; default: the temporary folder")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"PART must be one of {', '.join(PARTS)}; got {unknown[0]}")
    failed = False
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        soak = Soak(Path(folder).resolve(), arguments.short, arguments.seed, arguments.methods)
        for name in arguments.parts or PARTS:
            print(f"== {name}", flush=True)
            for fault in PARTS[name](soak):
                print(f"FAILED: {fault}")
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
