"""Fails if the checkout is slower, or searches worse, than a base commit.

    python -m benchmarks.gate [BASE] [--candidate FOLDER]

Each version runs in its own process, and the two take turns on one core, so that whatever disturbs
the machine disturbs both. A case that looks slow is timed again, in fresh processes.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu
from tabulate import tabulate

from benchmarks.cases import QUALITY, SPEED

ROOT = Path(__file__).parent.parent
LARGEST_RATIO = 1.15
ROUNDS, ATTEMPTS = 7, 3
SIGNIFICANCE = 1e-3  # for each case, so that new random streams pass all 31 of them 97 times in 100


def built(commit: str) -> Path:
    """A commit's tree with its core compiled, kept under build/ for the next time."""
    sha = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    tree = ROOT / "build" / "gate" / sha
    if not (tree / "built").exists():
        archive = subprocess.check_output(["git", "archive", sha], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(tree, filter="data")  # noqa: SIM115
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=tree, check=True, stdout=subprocess.DEVNULL)
        (tree / "built").touch()
    return tree


class Version:
    """The checkout's cases, running on the emopt of some tree."""

    def __init__(self, tree: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", ROOT / "benchmarks" / "cases.py"],
            env=os.environ | {"PYTHONPATH": str(tree / "src"), "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ask(self, kind: str, name: str) -> None:
        print(kind, name, file=self.process.stdin, flush=True)

    def answer(self):
        return json.loads(self.process.stdout.readline())

    def seconds(self, name: str) -> float:
        self.ask("time", name)
        return self.answer()


@contextmanager
def versions(*trees: Path, one_core: bool) -> Iterator[list[Version]]:
    with ExitStack() as stack:
        started = [Version(tree) for tree in trees]
        for version in started:
            stack.enter_context(version.process)
            if one_core and hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(version.process.pid, {max(os.sched_getaffinity(0))})
        yield started


def time_ratio(base: Version, candidate: Version, name: str) -> float:
    """The median over rounds in the order base, candidate, candidate, base."""
    base.seconds(name), candidate.seconds(name)
    rounds = [[v.seconds(name) for v in (base, candidate, candidate, base)] for _ in range(ROUNDS)]
    return float(np.median([min(b, c) / min(a, d) for a, b, c, d in rounds]))


def slower_cases(base: Path, candidate: Path) -> list[str]:
    ratios, suspects = {}, list(SPEED)
    for _ in range(ATTEMPTS):
        if suspects:
            with versions(base, candidate, one_core=True) as pair:
                ratios |= {name: time_ratio(*pair, name) for name in suspects}
            suspects = [name for name in suspects if ratios[name] > LARGEST_RATIO]
    rows = [(name, ratio, "SLOWER" * (name in suspects)) for name, ratio in ratios.items()]
    print(tabulate(rows, ["speed", "time, over the base's", ""], floatfmt=".2f"), end="\n\n")
    return suspects


def worse_cases(base: Path, candidate: Path) -> list[str]:
    rows = []
    with versions(base, candidate, one_core=False) as pair:
        for name in QUALITY:
            for version in pair:
                version.ask("quality", name)
            before, after = (version.answer() for version in pair)
            if after != before:
                p = float(mannwhitneyu(after, before, alternative="greater").pvalue)
                # The medians alone don't show a change in a minority of the runs.
                costs = [f(each) for f in (np.median, np.mean) for each in (before, after)]
                rows.append((name, *costs, p, "WORSE" * (p < SIGNIFICANCE)))
    print(f"{len(QUALITY) - len(rows)} of {len(QUALITY)} quality cases give identical results")
    if rows:
        header = ["quality", "median cost before", "after", "mean before", "after", "p", ""]
        print(tabulate(rows, header))
    return [row[0] for row in rows if row[-1]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", nargs="?", default="HEAD", help="a commit (default: HEAD)")
    parser.add_argument(
        "--candidate", type=Path, default=ROOT, help="a tree that is built in place"
    )
    arguments = parser.parse_args()
    trees = built(arguments.base), arguments.candidate.resolve()
    failed = slower_cases(*trees) + worse_cases(*trees)
    print(f"\nFAILED: {'; '.join(failed)}" if failed else "\nPassed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
