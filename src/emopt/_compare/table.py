"""The outcome of a comparison: its runs, and the figures that set the methods side by side."""

import math
import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TextIO

import numpy as np

from emopt._record.export import write_csv
from emopt._record.history import History
from emopt._record.solve import KNOWN
from emopt._support import checks, display
from emopt._support.types import Array, Floats

COLUMNS = [
    "method",
    "runs",
    "feasible",
    "best",
    "mean",
    "median",
    "worst",
    "std",
    "success_rate",
    "solves_to_target",
    "p_value",
]


class Trial(NamedTuple):
    """One run. `solves` and `best` are the steps of its best feasible objective.

    A run with no finite objective, or with a yield below `min_yield`, is not `feasible`. With
    several objectives, `fun` and `best` are shares of a hypervolume, and `x` is a balanced design.
    """

    seed: int
    fun: float
    feasible: bool
    x: Array
    nfev: int
    solves: Array
    best: Floats


def solves_spent(history: History) -> Array:
    """By each row. Known solves come first, and cost nothing."""
    columns = history._columns
    spent: Array = np.maximum(columns.number - np.sum(columns.extra.get("origin") == KNOWN), 0)
    return spent


@dataclass(frozen=True, repr=False)
class Comparison:
    trials: dict[str, list[Trial]]  # by method
    rows: list[dict[str, Any]]  # the table: a dict of COLUMNS for each method
    objective: str
    maximize: bool
    max_evals: int
    target: float | None
    fronts: dict[str, list[History]] = field(default_factory=dict)  # of the trials, or empty

    def __getitem__(self, method: str) -> dict[str, Any]:
        if method not in self.trials:
            raise KeyError(checks.unknown("method", method, self.trials))
        return self.rows[list(self.trials).index(method)]

    def to_csv(self, file: str | os.PathLike[str] | TextIO) -> None:
        write_csv(file, COLUMNS, (row.values() for row in self.rows))

    def __repr__(self) -> str:
        return display.plain(self._describe())

    def _repr_html_(self) -> str:
        return display.html(self._describe())

    def _describe(self) -> list[display.Block]:
        def cell(value: float, digits: int = 5 if self.fronts else 7) -> str:
            return "-" if value != value else display.figure(value, digits)

        rows = [
            [
                row["method"],
                *(cell(row[name]) for name in ("best", "mean", "worst")),
                cell(row["std"], 3),
                f"{row['success_rate']:.0%}",
                cell(row["solves_to_target"]).replace("inf", f"> {self.max_evals}"),
                cell(row["p_value"], 2),
            ]
            for row in self.rows
        ]
        header = ["method", "best", "mean", "worst", "std", "success", "solves to target", "p"]
        success = "is feasible" if self.target is None else f"reaches {self.target:g}, feasibly"
        title = f"{'Maximum' if self.maximize else 'Minimum'} of {self.objective}"
        scale = ""
        if self.fronts:
            *names, last = (aim.name for aim in next(iter(self.fronts.values()))[0]._statement.aims)
            title = f"Hypervolume of the front of {', '.join(names)} and {last}"
            scale = "The front of all these runs together has a hypervolume of 1.\n"
        return [
            f"{title} in {self.max_evals} solves, over {self.rows[0]['runs']} seeds",
            display.TextTable(header, rows),
            f"{scale}Figures are of the feasible runs. A run succeeds if it {success}.\n"
            f"Solves are medians; p is Wilcoxon's rank-sum test against {self.rows[0]['method']}.",
        ]


def row_of(
    name: str, trials: list[Trial], reference: list[Trial], sign: int, target: float | None
) -> dict[str, Any]:
    from scipy.stats import ranksums

    def costs(runs: list[Trial]) -> Floats:
        return np.array([sign * run.fun if run.feasible else math.inf for run in runs])

    feasible = [trial.fun for trial in trials if trial.feasible]
    found = np.array(feasible or [math.nan])
    successes, solves = len(feasible), math.nan
    if target is not None:
        reached = costs(trials) <= sign * target
        successes = int(reached.sum())
        needed = [
            min(t.solves[(sign * t.best <= sign * target) & ok], default=math.inf)
            for t, ok in zip(trials, reached, strict=True)
        ]
        solves = float(np.median(needed))
    with np.errstate(invalid="ignore", over="ignore"):
        figures = (
            sign * (sign * found).min(),
            found.mean(),
            np.median(found),
            sign * (sign * found).max(),
            found.std(ddof=1) if len(found) > 1 else math.nan,
            successes / len(trials),
            solves,
            math.nan if trials is reference else ranksums(costs(trials), costs(reference)).pvalue,
        )
    return dict(zip(COLUMNS, (name, len(trials), len(feasible), *map(float, figures)), strict=True))
