"""The time to read a column of a large table, and known solves: python benchmarks/reading.py"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from tabulate import tabulate

from emopt._external.known import read_known
from emopt._external.outputs import read_outputs
from emopt._external.text import Source
from emopt._task.space import Space

# Columns, their separator, the form of a cell, and what more the output's description needs
TABLES = {
    "10 columns, commas": (10, ",", "{:.8e}", {}),
    "10 columns, blanks": (10, "  ", "{:.8e}", {}),
    "1 column": (1, ",", "{:.8e}", {}),
    "1,000 columns": (1000, ",", "{:.8e}", {}),
    "10 columns, quoted": (10, ",", '"{:.8e}"', {}),
    "10 columns, complex": (10, "  ", "{0:.6e}{0:+.6e}i", {}),
    "10 columns, units in the cells": (10, ",", "{:.6f}mT", {"unit": "T"}),
}
# The separator, the decimal mark, the form of a cell, and the share of outputs that failed
KNOWN = {
    "commas": (",", ".", "{!r}", 0),
    "semicolons and decimal commas": (";", ",", "{!r}", 0),
    "blanks": ("  ", ".", "{:.8e}", 0),
    "quoted": (",", ".", '"{!r}"', 0),
    "5% of outputs #N/A": (",", ".", "{!r}", 0.05),
}


def measure(cells: int, width: int, separator: str, form: str, more: dict) -> tuple[float, float]:
    """Seconds of processor time, and MB at the peak."""
    values = np.random.default_rng(1).normal(size=(cells // width, width))
    lines = [separator.join(f"col{k}" for k in range(width))]
    lines += [separator.join(map(form.format, row)) for row in values.tolist()]
    output = read_outputs({"col0": {"column": "col0", "all": True} | more})["col0"]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_text("\n".join(lines))
        started = time.process_time()
        assert len(output.read(Source(path, "utf-8")).value) == len(values)
        seconds = time.process_time() - started
        tracemalloc.start()
        output.read(Source(path, "utf-8"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak / 1e6


def measure_known(count: int, separator: str, decimal: str, form: str, failed: float) -> float:
    """Seconds of processor time for 10 variables and 5 outputs."""
    rng = np.random.default_rng(1)
    values = rng.normal(size=(count, 15))
    values[rng.random(count) < failed, 10:] = np.nan
    names = [f"col{k}" for k in range(15)]
    lines = [separator.join(names), *(separator.join(map(form.format, r)) for r in values.tolist())]
    space = Space(dict.fromkeys(names[:10], (-1, 1)))
    with tempfile.TemporaryDirectory() as folder:
        text = "\n".join(lines).replace(".", decimal).replace("nan", "#N/A")
        (path := Path(folder, "known.csv")).write_text(text)
        started = time.process_time()
        assert len(read_known(path, space, {}, names[10:])) == count
        return time.process_time() - started


if __name__ == "__main__":
    rows = [
        (name, *measure(250_000, *table), *measure(1_000_000, *table))
        for name, table in TABLES.items()
    ]
    header = ["table", "250,000 cells: s", "MB", "1,000,000 cells: s", "MB"]
    print(tabulate(rows, header, "github", floatfmt=("", ".2f", ".0f", ".2f", ".0f")))
    rows = [
        (name, measure_known(25_000, *table), measure_known(100_000, *table))
        for name, table in KNOWN.items()
    ]
    header = ["known solves, 15 columns", "25,000 rows: s", "100,000 rows: s"]
    print(f"\n{tabulate(rows, header, 'github', floatfmt='.2f')}")
