"""Keeps a method inside the designs that may be solved: the rules, `when` and `valid`."""

import numpy as np

from emopt._core.search import Search
from emopt._record.table import Table
from emopt._support.types import Array, Floats
from emopt._task.rules import last_allowed
from emopt._task.task import Task

PROBES = 2000  # for a first valid design
WALKERS, SHRINKS = 16, 10
ANCHORS, HALVINGS = 10, 8  # the best solves, toward which invalid points are drawn


def allowed(task: Task, points: Floats) -> Array:
    """Whether the nearest legal design may be proposed, for one unit point or for several."""
    designs = np.atleast_2d(task.space.from_unit(np.clip(points, 0, 1)))
    met = task.rules.allows(designs)
    if task.valid:
        met[met] = list(map(task.valid, designs[met]))
    return met.reshape(points.shape[:-1])


class Walk:
    """Random valid points, however small their share of the box: hit-and-run (Smith, 1984)."""

    def __init__(self, task: Task, table: Table, rng: np.random.Generator) -> None:
        self._task, self._rng, dim = task, rng, task.space.dim
        known = np.vstack([*map(task.space.to_unit, task.x0), table.points[-WALKERS:]])
        found = known[((known >= 0) & (known <= 1)).all(axis=1) & allowed(task, known)]
        if not len(found):
            # Limits on sums and on the order of sizes leave little but such points.
            points = rng.random((PROBES, dim))
            points[::3] = np.sort(points[::3])
            points[::6] = points[::6, ::-1]
            ends = rng.integers(3, size=(PROBES, 1)) / 2
            points = task.rules.repair(ends + rng.random((PROBES, 1)) * (points - ends))
            found = points[allowed(task, points)]
        self.points: Floats = found[np.arange(WALKERS) % len(found)] if len(found) else found

    def visit(self, steps: int) -> Floats:
        """The points that the walkers pass; none if no valid design is known."""
        visited, rng, task = [self.points], self._rng, self._task
        for _ in range(steps if len(self.points) else 0):
            # Only a step along one variable can leave a corner.
            moves = rng.uniform(-1, 1, self.points.shape)
            moves[::2] *= np.eye(task.space.dim)[rng.integers(task.space.dim, size=WALKERS // 2)]
            self.points, rows = rng.permutation(self.points), np.arange(WALKERS)
            for _ in range(SHRINKS):
                trials = task.rules.repair(np.clip(self.points[rows] + moves[rows], 0, 1))
                met = allowed(task, trials)
                self.points[rows[met]], rows, moves = trials[met], rows[~met], moves / 2
                if not len(rows):
                    break
            visited.append(self.points)
        return np.vstack(visited)


class Confinement:
    """Moves a search's batch, and returns its designs. With a `walk`, invalid points move too."""

    def __init__(self, task: Task, table: Table, walk: Walk | None = None) -> None:
        self._task, self._table, self.walk = task, table, walk

    def __call__(self, search: Search) -> Floats:
        task, table, space, points = self._task, self._table, self._task.space, search.ask()
        if not (task.rules or self.walk):
            return space.decode(points)
        unit = (points - space.lower) / (space.upper - space.lower)
        moved = np.array(task.rules.repair(unit))
        if self.walk and len(invalid := np.flatnonzero(~allowed(task, moved))):
            best = table.points[table.ranked(table.finished[-1000:])[:ANCHORS]]
            anchors = np.vstack([np.clip(best, 0, 1), self.walk.visit(1)[-ANCHORS:]])
            anchors = anchors[invalid % len(anchors)]
            moved[invalid] = last_allowed(anchors, moved[invalid], self._allows, HALVINGS)
        search.move_batch(points := space.scaled(moved))
        return space.decode(points)

    def _allows(self, points: Floats) -> Array:
        return allowed(self._task, points)
