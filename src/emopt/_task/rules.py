"""Rules: the constraints that read only variables. They are known without a solve, and so kept.

A point that breaks one is moved to the nearest that doesn't, by Gauss-Newton steps in the unit
cube. Discrete variables are then rounded one by one, while the others make up for it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from emopt._core.quadratic import shortest_steps
from emopt._support.types import Array, Floats
from emopt._task.constraints import Limit
from emopt._task.goal_program import GoalProgram, Values
from emopt._task.space import Space

DIFFERENCE_STEP = 1e-7
MOST_STEPS = 14
# Distances in the unit cube: how far inside a point is put, and how near to an equality
INSIDE, EXACT = 1e-12, 2e-15
ROUNDED = 1e-9  # an equality of stepped variables may be off by this much
MOST_PULL = 1e4
TRIES = 16, 200  # starts, to find a design inside the rules


def last_allowed(
    inside: Floats, outside: Floats, allows: Callable[[Floats], Array], halvings: int
) -> Floats:
    """The last allowed point on the way to each point `outside`, by bisection."""
    for _ in range(halvings):
        middle = (inside + outside) / 2
        allowed = allows(middle)[:, None]
        inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
    return inside


class _Side(NamedTuple):
    """Its margin is sign * (the value of `step` - bound)."""

    step: int
    bound: float
    sign: float
    tolerance: float | None  # of an equality


class Rules:
    """Those that no design meets are `unmet`, and count as other constraints do."""

    def __init__(self, space: Space, limits: Sequence[Limit], deviating: Collection[int] = ()):
        """An equality can't be kept by the perturbed copies of the `deviating` variables."""
        self._space, self._limits, self._deviating = space, limits, set(deviating)
        self._definitions: Mapping[str, str] = {}
        self._outputs: Collection[str] = ()
        self._choose([limit for limit in limits if self._is_rule(limit)])

    def __bool__(self) -> bool:
        return bool(self.limits)

    def confirm(
        self, outputs: Collection[str], definitions: Mapping[str, str] | None = None
    ) -> None:
        """An output shadows a variable of its name, and only a solve may show the outputs.

        One that is defined by a formula of variables can stand in a rule.
        """
        self._outputs, self._definitions = list(outputs), definitions or self._definitions
        kept = [limit for limit in self._limits if self._is_rule(limit)]
        if kept != self._given:
            self._choose(kept)

    def _is_rule(self, limit: Limit) -> bool:
        space = self._space
        with suppress(ValueError, TypeError, LookupError):
            program = GoalProgram(space, [], [limit], self._outputs, self._definitions)
            steps = program.code.needed(program.limited)
            read = {program.variable(k) for k in steps if program.code.steps[k].operation == "name"}
            if None in read or program.selectors(program.limited) or np.isinf(limit.band).all():
                return False
            program.worst(0, space.from_unit(np.full(space.dim, 0.5)), {}, {})
            return limit.lower < limit.upper or not read & self._deviating
        return False

    def _choose(self, limits: list[Limit]) -> None:
        self._given = limits
        if not self._try(limits):
            possible = [limit for limit in limits if limits[1:] and self._try([limit])]
            if possible == limits or not self._try(possible):
                self._try([])
        self.unmet: list[Limit] = [limit for limit in limits if limit not in self.limits]

    def _try(self, limits: list[Limit]) -> bool:
        """Take these as the rules. False if no design is found that meets them."""
        self.limits, space = limits, self._space
        self.equal: Array = np.empty(0, bool)
        if not limits:
            return True
        self._program = GoalProgram(space, [], limits, self._outputs, self._definitions)
        pairs = zip(limits, self._program.limited, strict=True)
        self._sides = [side for limit, step in pairs for side in self._sides_of(limit, step)]
        self._order = self._program.code.needed(side.step for side in self._sides)
        rng = np.random.default_rng(0)
        probes = space.from_unit(rng.random((TRIES[0], space.dim)))
        sizes = [len(rows) for rows in self._rows(list(probes.T))]
        self.equal = np.repeat([side.tolerance is not None for side in self._sides], sizes)
        lengths = np.linalg.norm(self.tangent(space.to_unit(probes))[1], axis=2)
        self._units = np.median(lengths, axis=0)  # of each margin, across the cube
        tolerances = np.repeat([side.tolerance or 0 for side in self._sides], sizes)
        self._tolerances = np.maximum(0.5 * tolerances, ROUNDED * self._units)
        for count in TRIES:
            points = self._moved(rng.random((count, space.dim)))
            self._anchors = points[self._allows_points(points)]
            if len(self._anchors):
                return True
        return False

    def _sides_of(self, limit: Limit, step: int) -> list[_Side]:
        if limit.lower == limit.upper:
            return [_Side(step, limit.lower, 1, limit.tolerance)]
        sides, steps = [], self._program.code.steps
        for bound, sign, extreme in ((limit.lower, 1, "min"), (limit.upper, -1, "max")):
            parts = [step] * bool(np.isfinite(bound))
            while parts:  # a bound on the largest of several is one on each, without the kink
                if steps[part := parts.pop()].operation == extreme:
                    parts += steps[part].arguments
                else:
                    sides.append(_Side(part, bound, sign, None))
        return sides

    def _rows(self, columns: list[Floats]) -> list[Floats]:
        """Each side's margins as [elements, cases], from each variable's cases."""
        program, values, count = self._program, Values(), max(map(len, columns))
        with np.errstate(all="ignore"):
            for k in self._order:
                position = program.variable(k)
                values[k] = program.code.apply(k, values) if position is None else columns[position]
            margins = (side.sign * (values[side.step] - side.bound) for side in self._sides)
            return [each.reshape(-1, each.shape[-1]) + np.zeros(count) for each in margins]

    def allows(self, designs: Floats, exactly: bool = False) -> Array:
        """For one design, or for each of several."""
        if not (self.limits and designs.size):
            return np.ones(designs.shape[:-1], bool)
        margins = np.concatenate(self._rows(list(np.atleast_2d(designs).T))).T
        room = EXACT * self._units if exactly else self._tolerances
        met = np.where(self.equal, np.abs(margins) <= room, margins >= 0)
        return np.reshape(met.all(axis=1), designs.shape[:-1])

    def _allows_points(self, points: Floats) -> Array:
        return self.allows(self._space.from_unit(points))

    def tangent(self, points: Floats) -> tuple[Floats, Floats]:
        """Margins [points, rows] and their slopes [points, rows, dim], between legal values too."""
        space, (count, dim) = self._space, points.shape
        steps = np.where(points < 0.5, DIFFERENCE_STEP, -DIFFERENCE_STEP)
        cases = (points[:, None] + np.eye(dim + 1, dim, -1) * steps[:, None]).reshape(-1, dim)
        columns = [space.between_designs(cases, i) for i in range(len(space.names))]
        margins = np.concatenate(self._rows(columns)) + np.zeros(len(cases))
        margins = margins.reshape(-1, count, dim + 1).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            slopes = (margins[..., 1:] - margins[..., :1]) / steps[:, None]
        return margins[..., 0], np.where(np.isfinite(slopes), slopes, 0)

    def repair(self, points: Floats) -> Floats:
        """Points of the unit cube whose designs meet the rules. Those that did stay as they are."""
        if not self.limits:
            return points
        rows = np.array(np.atleast_2d(points))
        broken = np.flatnonzero(~self.allows(self._space.from_unit(rows), exactly=True))
        if len(broken):
            rows[broken] = self._moved(rows[broken])
            if len(lost := broken[~self._allows_points(rows[broken])]):
                gaps = np.linalg.norm(rows[lost, None] - self._anchors, axis=2)
                anchors = self._anchors[gaps.argmin(axis=1)]
                halvings = 0 if self.equal.any() else 12
                rows[lost] = last_allowed(anchors, rows[lost], self._allows_points, halvings)
        return rows.reshape(points.shape)

    def blend(self, drawn: Floats, rng: np.random.Generator) -> Floats:
        """Repairs random points, and moves those from the edge of the rules toward the others."""
        points = self.repair(drawn)
        if (moved := (points != drawn).any(axis=1)).any():
            shares = rng.random((moved.sum(), 1)) / 2 * ~self._space.unordered
            others = points[rng.integers(len(points), size=len(shares))]
            points[moved] = self.repair(points[moved] + shares * (others - points[moved]))
        return points

    def _moved(self, points: Floats) -> Floats:
        space = self._space
        held = np.array(space.held(points))
        points = self._projected(space.to_unit(space.from_unit(points)), held)[0]
        for j in np.flatnonzero(space.cells * ~space.unordered):
            rows = np.flatnonzero(~self.allows(space.from_unit(points), exactly=True))
            held[:, j], cell, failed = True, space.cells[j], np.ones(len(rows), bool)
            nearest = space.to_unit(space.from_unit(points[rows]))[:, j]
            other = nearest + np.copysign(cell, points[rows, j] - nearest)
            for values in (nearest, np.clip(other, cell / 2, 1 - cell / 2)):
                if len(left := rows[failed]):
                    points[left, j] = values[failed]
                    points[left], failed[failed] = self._projected(points[left], held[left])
        return points

    def _projected(self, points: Floats, held: Array) -> tuple[Floats, Array]:
        """Also returns which of them are still outside."""
        points, dim, edge = points.copy(), self._space.dim, self._space.cells / 2
        faces, rows = np.vstack([np.eye(dim), -np.eye(dim)]), np.arange(len(points))
        equal = np.pad(self.equal, (0, 2 * dim))
        pulls = np.append(np.full(len(self.equal), MOST_PULL), np.full(2 * dim, np.inf))
        failed = np.zeros(len(points), bool)
        for attempt in range(MOST_STEPS):
            margins, slopes = self.tangent(points[rows])
            signed = np.where(self.equal, -np.abs(margins), margins)
            failed[rows] = ~(signed >= -self._tolerances).all(axis=1)
            slopes *= ~held[rows, None]
            lengths = np.linalg.norm(slopes, axis=2)
            with np.errstate(all="ignore"):
                distances = np.where(lengths > 0, margins / lengths, 1 - self.equal)
                slopes = np.nan_to_num(slopes / lengths[..., None])
            off = np.where(self.equal, np.abs(distances) > EXACT / 2, distances < INSIDE / 2)
            if not (going := off.any(axis=1)).any():
                break
            rows, here = rows[going], points[rows[going]]
            distances = np.nan_to_num(distances[going] - INSIDE * 3.0**attempt * ~self.equal)
            walls = np.broadcast_to(faces, (len(rows), *faces.shape))
            normals = np.concatenate([slopes[going], walls], axis=1)
            room = np.hstack([distances, here - edge, 1 - edge - here])
            steps = np.nan_to_num(shortest_steps(normals, room, equal, pulls)) * ~held[rows]
            points[rows] = np.clip(here + steps, edge, 1 - edge)
        return points, failed
