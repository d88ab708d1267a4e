"""Keeps each run in benchmarks/results/ for as long as nothing that decides it has changed.

A run's file is named by a digest of its key. A peer's key holds its code here, the versions of its
packages and the problem, so a change to emopt's search never makes a peer run again. The key of
`auto` also holds every file of emopt: its runs belong to one commit, and to any edits on top of it.
Delete a file or a folder to forget runs.
"""

import ast
import hashlib
import inspect
import json
import os
import time
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import emopt

RESULTS = Path(__file__).with_name("results")
PROBES = 16  # designs that stand for a problem's function


def _digest(key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:12]


def contents(folder: Path) -> str:
    """A key for the files in a folder."""
    files = (path for path in sorted(folder.rglob("*")) if "__pycache__" not in path.parts)
    return _digest([hashlib.sha256(p.read_bytes()).digest() for p in files if p.is_file()])


# Read on import, since the files may be edited during a long run.
EMOPT = contents(Path(emopt.__file__).parent)


@cache
def code(*parts: Any) -> str:
    """A key for modules, classes and functions, without their comments, docstrings and layout."""
    tree = ast.parse("\n".join(map(inspect.getsource, parts)))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[bool(ast.get_docstring(node)) :]
    return _digest(ast.unparse(tree))


@cache
def versions(*packages: str) -> tuple[str, ...]:
    """A key for packages, with NumPy and SciPy. That of "emopt" is its files."""
    return tuple(EMOPT if p == "emopt" else version(p) for p in ("numpy", "scipy", *packages))


def behaviour(function: Callable[[np.ndarray], Iterable[Any]], bounds: Any) -> str:
    """A key for a function's numbers or arrays at fixed designs, without their last digits."""
    lower, upper = np.transpose(bounds)
    designs = np.random.default_rng(0).uniform(lower, upper, (PROBES, len(lower)))
    values = [np.ravel(value) for x in designs for value in (x, *function(x))]
    return _digest(np.concatenate(values).astype(np.complex64).tobytes())


class Entry:
    """The place of one run. `name` is a path below benchmarks/results/."""

    def __init__(self, name: str, *key: object) -> None:
        self._file = RESULTS / f"{name}-{_digest(key)}.json"

    def exists(self) -> bool:
        return self._file.exists()

    @property
    def value(self) -> Any:
        return json.loads(self._file.read_text())["value"]

    def fill(self, run: Callable[[], Any]) -> Any:
        """The kept value. If there is none, `run` makes it, and its processor time is noted."""
        if not self.exists():
            start = time.process_time()
            record = {"value": run(), "seconds": time.process_time() - start}
            self._file.parent.mkdir(parents=True, exist_ok=True)
            draft = self._file.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(record))
            draft.replace(self._file)
        return self.value
