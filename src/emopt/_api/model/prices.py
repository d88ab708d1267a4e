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
from emopt._task.space import Space
from emopt._task.task import Task

# Distances in the unit cube: between modelled solves, of a move of a bound, and of trust
SPACING, MOVE, RADIUS = 1e-3, 1e-3, 0.1
FITS = 5
SLACK = 0.1  # of its move, by which a descent may miss a limit
NOISE = 1e-3  # of the largest price for a move; below this, the descent can't tell one from 0


def prices_of(quantities: Quantities) -> tuple[dict[str, float], bool]:
    """Also returns whether the models' optimum lies close to the result."""
    if quantities.columns.violation[quantities.rows[0]]:
        raise ValueError("shadow_prices needs a feasible result; this one breaks a constraint")
    archive, centre, space = _archive(quantities), quantities.centre, quantities.space
    models = GoalModel(archive)
    for _ in range(FITS):
        models.fit(archive.spaced(centre, models.shape, SPACING), centre)
    # A variable of many steps moves as a real one, which gives the mean rate over its steps.
    trust = TrustRegion.around(centre, np.eye(space.dim), RADIUS, 0 * centre)
    trust = trust.holding((space.cells > RADIUS) | space.held(centre), centre)
    for j in np.flatnonzero(trust.reach * space.cells).tolist():
        for inward in (1, -1):
            trust = trust.cut(_edge(space, inward), inward * np.eye(space.dim)[j])
    best = descend(models, trust, descend(models, trust, centre))
    is_settled, trust = trust.distance(best) < 0.5 + space.cells.max(), replace(trust, centre=best)
    cost, _, margins, _ = models.tangent(best)
    # Where two elements of a curve are the worst, a margin changes in only one direction.
    near = [models.mean(best + sign * MOVE / RADIUS * trust.axes)[1] for sign in (1, -1)]
    moves = np.linalg.norm(np.abs(np.array(near) - margins).max(axis=0), axis=0)

    def change(region: TrustRegion, start: Floats, back_off: Floats | float = 0.0) -> float:
        costs, reached = models.mean(descend(models, region, start, back_off)[None])
        is_met = (reached[0] - back_off >= np.minimum(margins, 0) - SLACK * moves - 1e-300).all()
        return float(costs[0] - cost) if is_met else np.nan

    limits, found = archive.task.goal.limits, []  # labels, changes of the cost and of the bound
    for k, (side, move) in enumerate(zip(models.sides, moves.tolist(), strict=True)):
        if move and (side.equal or margins[k] < move):
            is_seen = np.ptp(models.margins(archive.usable)[:, k]) > move
            relaxed = change(trust, best, -move * np.eye(len(margins))[k]) if is_seen else np.nan
            found.append((limits[side.limit].label, relaxed, -side.sign * move))
    for j, label, inward in _bounds_at(space, best, trust):
        moved = best + inward * MOVE * np.eye(space.dim)[j]
        step = np.diff(space.between_designs(np.array([best, moved]), space.free[j])).item()
        found.append((label, change(trust.cut(moved, moved - best), moved), step))
    least = NOISE * max((abs(d) for _, d, _ in found if d == d), default=0)
    prices = {
        label: float(models.parts.signs[0] * d / step)
        for label, d, step in found
        if not abs(d) <= least
    }
    return dict.fromkeys((limit.label for limit in limits), 0.0) | prices, is_settled


def _edge(space: Space, inward: int) -> Floats:
    """The lower corner of the designs in the unit cube, or with -1 the upper one."""
    return 0.5 - inward * (1 - space.cells) / 2


def _bounds_at(space: Space, point: Floats, trust: TrustRegion) -> Iterator[tuple[int, str, int]]:
    """The coordinate, the text and the way inward of each bound that a point lies on."""
    for j, variable in enumerate(space.variables[i] for i in space.free):
        for inward, sign, bound in (1, ">=", variable.lower), (-1, "<=", variable.upper):
            if trust.reach[j] and inward * (point - _edge(space, inward))[j] < MOVE / 100:
                yield j, f"{variable.name} {sign} {bound:.10g}", inward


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
