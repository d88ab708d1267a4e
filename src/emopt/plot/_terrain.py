"""The objective on a grid over two variables: from the function, or from the nearest solves."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from emopt._record.solve import Solve
from emopt._support.errors import SolveError
from emopt._support.types import Array, Floats
from emopt._task.constraints import Limit
from emopt._task.goal import Goal
from emopt._task.goal_program import GoalProgram
from emopt._task.objectives import one_objective
from emopt._task.outputs import PLAIN
from emopt._task.space import Space
from emopt.plot._solves import Solves
from emopt.problems import Problem

REACH = 0.12  # of the box: how far from a solve its value is shown


class Terrain(NamedTuple):
    x: Floats
    y: Floats
    values: Floats  # [y, x]; NaN where unknown
    infeasible: Array  # [y, x]


def survey(solves: Solves, fun: Problem | Callable[..., Any] | None, resolution: int) -> Terrain:
    space = solves.space
    diagonal = space.from_unit(np.linspace([0, 0], [1, 1], resolution))
    x, y = (np.unique(diagonal[:, i]) for i in space.free)
    designs = np.tile(diagonal[0], (len(y) * len(x), 1))
    designs[:, space.free] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if fun is None:
        values, infeasible = _nearest(solves, space.to_unit(designs), resolution)
    else:
        values, infeasible = np.transpose([_solve(solves, fun, design) for design in designs])
    return Terrain(x, y, values.reshape(len(y), -1), infeasible.reshape(len(y), -1) > 0)


def _nearest(solves: Solves, points: Floats, resolution: int) -> tuple[Floats, Array]:
    from scipy.spatial import KDTree

    # The best solve of each cell stands for it: a tree is slow on a converged run's crowds.
    order = np.argsort(solves.rank)
    order = order[~solves.outside[order]]
    cells = np.rint(solves.unit[order] * resolution) @ [1, resolution + 1]
    rows = order[np.unique(cells, return_index=True)[1]]
    found = KDTree(solves.unit[rows]).query(points, distance_upper_bound=REACH)[1]
    values = np.append(solves.fun[rows], math.nan)
    return values[found], np.append(solves.infeasible[rows], False)[found]


def _solve(solves: Solves, fun: Problem | Callable[..., Any], design: Floats) -> tuple[float, bool]:
    """The objective, and whether a constraint that the outputs reveal is violated."""
    space, statement = solves.space, solves.statement
    try:
        value = fun.evaluate(design) if isinstance(fun, Problem) else space.call(fun, design, ())
    except SolveError:
        value = None
    outputs = Solve.from_value(value).outputs or {PLAIN: math.nan}
    aim = statement.aims[solves.position]
    name = aim.formula or aim.name
    objective = statement.objectives[solves.position] if isinstance(statement, Goal) else name
    if name in outputs or PLAIN in outputs:
        objective = name if name in outputs else PLAIN
    elif len(outputs) == 1 and isinstance(objective, str) and name.isidentifier():
        objective = None
    try:
        number = Goal(space, one_objective(objective), ()).judge(design, outputs).fun
    except (LookupError, ValueError):
        raise ValueError(
            f"fun must return a number, or a mapping with the output {name!r}; "
            f"got the outputs {', '.join(outputs)}"
        ) from None
    return number, any(_violates(limit, space, design, outputs) for limit in statement.limits)


def _violates(limit: Limit, space: Space, design: Floats, outputs: dict[str, Any]) -> bool:
    try:
        value = GoalProgram(space, [], [limit], outputs).worst(0, design, outputs, {})[0]
    except ValueError:  # the function doesn't give what it reads
        return False
    return bool(limit.formulas or limit.weights) and bool(limit.margin(value) < 0)
