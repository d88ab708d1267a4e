"""The time and memory to read one whole column of a large table: python benchmarks/reading.py"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from tabulate import tabulate

from emopt._external.outputs import read_outputs
from emopt._external.text import Source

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


if __name__ == "__main__":
    rows = [
        (name, *measure(250_000, *table), *measure(1_000_000, *table))
        for name, table in TABLES.items()
    ]
    header = ["table", "250,000 cells: s", "MB", "1,000,000 cells: s", "MB"]
    print(tabulate(rows, header, "github", floatfmt=("", ".2f", ".0f", ".2f", ".0f")))
