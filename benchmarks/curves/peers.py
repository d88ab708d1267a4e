"""The peers of `auto`, behind one interface: each spends a run until it is over.

Peers work in the unit cube, from random starts, and start again whenever they stop. Every solve
for a finite difference counts, and asking again for a design costs nothing.
"""

import contextlib
import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from benchmarks.curves.task import Epigraph, Outputs, Task, Vector

STEP = math.sqrt(np.finfo(float).eps)  # SciPy's default, for finite differences
INSIDE = 1e-6  # SLSQP ends on a limit, up to rounding. Aiming just inside makes that feasible.


class RunOverError(Exception):
    pass


class Run:
    """Counts solves until one reaches the task's target."""

    def __init__(self, task: Task) -> None:
        self.task, self.solves, self.needed = task, 0, math.inf
        self.lower, self.upper = np.transpose(task.bounds)
        self.dim = len(self.lower)
        self._seen: dict[bytes, Outputs] = {}
        self._calls = 0

    def solve(self, x: np.ndarray) -> Outputs:
        outputs = self.task.solve(x)
        self.solves += 1
        if self.task.is_reached(outputs):
            self.needed = min(self.needed, self.solves)
        return outputs

    def __call__(self, u: np.ndarray) -> Outputs:
        self._calls += 1
        circling = self._calls > 100 * self.task.budget
        if circling or self.solves >= min(self.needed, self.task.budget):
            raise RunOverError
        u = np.clip(u, 0.0, 1.0)
        if (key := u.tobytes()) not in self._seen:
            self._seen[key] = self.solve(self.lower + u * (self.upper - self.lower))
        return self._seen[key]


Descent = Callable[[Run, np.ndarray], None]


def slsqp(epigraph: Epigraph, scaled: bool, run: Run, start: np.ndarray) -> None:
    """Minimizes the sum of one new variable per group, each kept above its group's pieces.

    Scaling gives the first gradients of the cost and of each constraint a length of 1.
    """
    groups = epigraph(run(start))
    smooth = 0
    if all(len(group) == 1 for group in groups):  # the cost is smooth, and needs no new variable
        smooth, groups = len(groups), []

    def values(u: np.ndarray) -> np.ndarray:
        """The smooth part of the cost, then the pieces, then each constraint's excess."""
        outputs = run(u)
        pieces = np.concatenate(epigraph(outputs))
        return np.hstack([pieces[:smooth].sum(), pieces[smooth:], -run.task.margins(outputs)])

    def slopes(u: np.ndarray) -> np.ndarray:
        here, steps = values(u), np.where(u + STEP > 1, -STEP, STEP)
        return np.transpose([values(u + step) - here for step in np.diag(steps)]) / steps

    first, first_slopes, n = values(start), slopes(start), run.dim
    edges = np.cumsum([1, *map(len, groups)])
    member = np.zeros((len(first), len(groups)))
    for k in range(len(groups)):
        member[edges[k] : edges[k + 1], k] = 1
    tops = edges[:-1] + np.array([np.argmax(group) for group in groups], int)
    scales = np.ones(len(first))
    if scaled:
        scales = np.linalg.norm(first_slopes, axis=1)
        scales[: edges[-1]] = np.linalg.norm(first_slopes[[0, *tops]].sum(axis=0))
        scales[~(scales > 0)] = 1
    inside = INSIDE * (np.arange(len(first)) >= edges[-1])
    limits = {
        "type": "ineq",
        "fun": lambda v: (member @ v[n:] - values(v[:n]) / scales - inside)[1:],
        "jac": lambda v: np.hstack([-slopes(v[:n]) / scales[:, None], member])[1:],
    }
    optimize.minimize(
        lambda v: values(v[:n])[0] / scales[0] + v[n:].sum(),
        np.append(start, first[tops] / scales[0]),
        jac=lambda v: np.append(slopes(v[:n])[0] / scales[0], np.ones(len(groups))),
        method="SLSQP",
        bounds=[(0, 1)] * n + [(None, None)] * len(groups),
        constraints=[limits] if len(first) > 1 else [],
        options={"ftol": 1e-8, "maxiter": 200},
    )


def least_squares(residuals: Vector, run: Run, start: np.ndarray) -> None:
    """By SciPy's default method: "dogbox" needed more solves on each of six tasks."""
    optimize.least_squares(lambda u: residuals(run(u)), start, bounds=(0, 1), ftol=1e-5)


def dfo_ls(residuals: Vector, run: Run, start: np.ndarray) -> None:
    import dfols

    dfols.solve(
        lambda u: residuals(run(u)),
        start,
        bounds=(np.zeros(run.dim), np.ones(run.dim)),
        rhoend=1e-6,
        maxfun=run.task.budget,
        do_logging=False,
    )


PEERS = ["SLSQP", "least_squares", "DFO-LS"]


def statements(peer: str, task: Task) -> dict[str, Descent]:
    """Every way in which the task is put to a peer."""
    if peer == "SLSQP":
        return {
            form + ", scaled" * scaled: partial(slsqp, epigraph, scaled)
            for form, epigraph in task.epigraphs.items()
            for scaled in (True, False)
        }
    descend = least_squares if peer == "least_squares" else dfo_ls
    return {form: partial(descend, residuals) for form, residuals in task.residuals.items()}


def peer_solves(peer: str, statement: str, task: Task, seed: int) -> float:
    """The solves to the target, or infinity."""
    run, rng, descend = Run(task), np.random.default_rng(seed), statements(peer, task)[statement]
    np.random.seed(seed)  # noqa: NPY002 (DFO-LS draws from the global generator)
    with contextlib.suppress(RunOverError), warnings.catch_warnings(action="ignore"):
        while True:
            descend(run, rng.random(run.dim))
    return run.needed
