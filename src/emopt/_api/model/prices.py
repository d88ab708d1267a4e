"""Shadow prices: finds the optimum of local models again, with each bound moved a little."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from emopt._api.model.quantities import Quantities
from emopt._record.solve import Solve
from emopt._record.table import Table
from emopt._search.auto.archive import Archive
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.subproblem import descend
from emopt._search.auto.trust_region import TrustRegion
from emopt._support.types import Floats
from emopt._task.goal import Goal
from emopt._task.objectives import one_objective
from emopt._task.rules import Rules
from emopt._task.task import Task

# Distances in the unit cube: between modelled solves, of a move of a bound, and of trust
SPACING, MOVE, RADIUS = 1e-3, 1e-3, 0.1
FITS = 5
NOISE = 1e-3  # of the largest price for a move; below this, the descent can't tell one from 0


def prices_of(quantities: Quantities) -> tuple[dict[str, float], bool]:
    """Also returns whether the models' optimum lies close to the result."""
    if quantities.columns.violation[quantities.rows[0]]:
        raise ValueError("shadow_prices needs a feasible result; this one breaks a constraint")
    archive, centre, space = _archive(quantities), quantities.centre, quantities.space
    models = GoalModel(archive)
    for _ in range(FITS):
        models.fit(archive.spaced(centre, models.shape, SPACING), centre)
    trust = TrustRegion.around(centre, np.eye(space.dim), RADIUS, 0 * centre)
    trust = trust.holding((space.cells > 0) | space.held(centre), centre)
    best = descend(models, trust, descend(models, trust, centre))
    is_settled, trust = trust.distance(best) < 0.5, replace(trust, centre=best)
    cost, _, margins, slopes = models.tangent(best)

    def change(region: TrustRegion, start: Floats, back_off: Floats | float = 0.0) -> float:
        return float(models.mean(descend(models, region, start, back_off)[None])[0][0] - cost)

    limits, found = archive.task.goal.limits, []  # labels, changes of the cost and of the bound
    for k, side in enumerate(models.sides):
        move = MOVE * np.linalg.norm(slopes[k] @ trust.axes) / RADIUS
        if move and (side.equal or margins[k] < move):
            is_seen = np.ptp(models.margins(archive.usable)[:, k]) > move
            relaxed = change(trust, best, -move * np.eye(len(margins))[k]) if is_seen else np.nan
            found.append((limits[side.limit].label, relaxed, -side.sign * move))
    for j, label, inward in _bounds_at(quantities, best, trust):
        moved = best + inward * MOVE * np.eye(space.dim)[j]
        step = np.diff(space.from_unit(np.array([best, moved]))[:, space.free[j]]).item()
        found.append((label, change(trust.cut(moved, moved - best), moved), step))
    least = NOISE * max((abs(d) for _, d, _ in found if d == d), default=0)
    prices = {
        label: float(models.parts.signs[0] * d / step)
        for label, d, step in found
        if not abs(d) <= least
    }
    return dict.fromkeys((limit.label for limit in limits), 0.0) | prices, is_settled


def _bounds_at(
    quantities: Quantities, point: Floats, trust: TrustRegion
) -> Iterator[tuple[int, str, int]]:
    """The coordinate, the text and the way inward of each bound that a point lies on."""
    for j, i in enumerate(quantities.space.free):
        variable = quantities.space.variables[i]
        if trust.reach[j] and point[j] < MOVE / 100:
            yield j, f"{variable.name} >= {variable.lower:.10g}", 1
        elif trust.reach[j] and point[j] > 1 - MOVE / 100:
            yield j, f"{variable.name} <= {variable.upper:.10g}", -1


def _archive(quantities: Quantities) -> Archive:
    """The solves as `auto` sees them. What a journal can't compute again becomes an output."""
    statement, columns, space = quantities.statement, quantities.columns, quantities.space
    objective = statement.objectives[0] if isinstance(statement, Goal) else "$fun"
    with suppress(ValueError):
        if objective == "$fun" and statement.program_for(columns.outputs).objectives[0] is not None:
            objective = statement.name
    goal = Goal(space, one_objective(objective or "$fun", statement.sign < 0), ())
    goal.limits = tuple(
        limit
        if limit.formulas or limit.weights
        else replace(limit, formulas=(f"${k}",), relative=False)
        for k, limit in enumerate(statement.limits)
    )
    table = Table(goal, True, False)
    for row in quantities.apart[::-1].tolist():  # of two near solves, the later one is modelled
        outputs = {name: column.item(row) for name, column in columns.outputs.items()}
        outputs |= {f"${k}": value for k, value in enumerate(columns.values[row].tolist())}
        solve, design = Solve(outputs | {"$fun": columns.fun.item(row)}), columns.designs[row]
        solve.judge(goal, design)
        table.record(table.ledger.enrol(design), design, solve)
    archive = Archive(Task(space, goal, Rules(space, ()), budget=len(quantities.apart)), table)
    archive.update()
    return archive
