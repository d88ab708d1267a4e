"""`auto` for a front: the solve with the largest expected gain in hypervolume.

Candidates come from descents on the models: into the front's widest gaps, beyond its ends, and
onward from the best of many random steps. So solves land on curved limits and on faces, where
fronts tend to lie and where sampling alone would seldom come.
"""

import numpy as np

from emopt._record.front import unbeaten
from emopt._record.table import Table
from emopt._search.auto.acquisition import LEAST_CHANCE, choose, quantile_normals
from emopt._search.auto.expectation import Clouds
from emopt._search.auto.goal_model import GoalModel
from emopt._search.auto.local import LocalSearch
from emopt._search.auto.search import ModelStrategy
from emopt._search.auto.subproblem import solve_subproblem
from emopt._search.front.geometry import Outline, Weighing, proper
from emopt._search.front.probes import Probes
from emopt._search.front.standing import Scatter, near_front, shortfall
from emopt._support.types import Array, Floats
from emopt._task.task import Task

MOST_MODELLED = 150  # solves
STEPS, STEP_RANGE, FINALISTS, DRAWS = 200, (0.01, 0.5), 24, 16
GAPS = 2  # descents in one choice, beside one at an end and one from a step
RADIUS_RANGE = 0.5, 4.0  # of a descent, in distances to the solves that surround its start
CAUTION = 1.5  # standard deviations inside each limit
# A wide choice explores: its reference point lies beyond all solves, and its steps are not cut.
WIDE_SHARE = 0.6  # of the first choices. It falls to 0 as the budget is spent.
WIDE_DOUBT = 2.0  # the factor of the models' standard deviations in a wide choice
JUMP_SHARE = 0.3  # of a wide choice's steps, which draw one variable anew
PROBE_SHARE = 0.35  # of the wide choices, which ignore the predicted objectives
GROW, SHRINK, LEAST_TRUST = 1.5, 0.7, 0.1  # factors of the other choices' steps
KEPT_SHARE = 0.1  # of its expected gain, which a solve must bring for the steps to grow
TIED = 1e-9  # of an objective's spread
COPY_EVERY = 4  # under tolerances, one solve in this many is a perturbed copy


class FrontSearch(ModelStrategy):
    def __init__(self, task: Task, table: Table) -> None:
        super().__init__(task, table)
        self._models = GoalModel(self.archive)
        self._clouds = task.tolerances and Clouds(task.tolerances, self.archive.rng)
        self._local: LocalSearch | None = None  # for a first feasible design
        self._has_searched = False
        self._trust = 1.0  # the factor of the steps
        self._is_wide = True
        self._promise: tuple[Outline, float] | None = None  # of the last choice, unless it was wide
        self._probes = Probes(self.archive, self._models)
        self._kept: Floats = np.empty((0, self.space.dim))  # the last choice's best candidates

    def _advance(self, count: int) -> list[Floats]:
        archive, table = self.archive, self.table
        costs = table.costs(archive.usable)
        self._spread = np.ptp(costs, axis=0) + 1e-300
        # A least value that several solves share is a floor, and no gain lies below it.
        least = costs.min(axis=0)
        ties = (costs <= least + TIED * self._spread).sum(axis=0)
        self._floors = np.where(ties > 2, least, -np.inf)
        if table.violation[archive.best]:
            return self._toward_feasible(Weighing(costs[0], self._spread, is_sum=True), count)
        self._review()
        self._fit()
        if self._clouds and self.generation % COPY_EVERY == 0:
            tolerances, rng = self._clouds.tolerances, archive.rng
            designs = table.designs[rng.choice(self._front, count)]
            copies = tolerances.perturb(designs, 2 * tolerances.sample(count, rng))
            if new := list(filter(archive.is_new, copies)):
                return new
        is_probing = self._is_wide and archive.rng.random() < PROBE_SHARE
        probes = self._probes.propose(self._front) if is_probing else []
        return probes + (self._choose(count - len(probes)) if count > len(probes) else [])

    def _review(self) -> None:
        """Steps shrink while solves gain much less than the models promised, and else grow."""
        if self._promise and len(fresh := self.archive.fresh):
            outline, promised = self._promise
            gains = outline.gains(np.nan_to_num(self.table.costs(fresh), nan=np.inf))
            kept = np.mean((self.table.violation[fresh] == 0) & (gains > KEPT_SHARE * promised))
            self._trust = min(max(self._trust * GROW**kept * SHRINK ** (1 - kept), LEAST_TRUST), 1)
        self._promise = None

    @property
    def _reach(self) -> float:
        return 1.0 if self._is_wide else self._trust

    @property
    def _doubt(self) -> float:
        return WIDE_DOUBT if self._is_wide else 1.0

    def _toward_feasible(self, weighing: Weighing, count: int) -> list[Floats]:
        archive = self.archive
        if self._local:
            self._local.update()
        else:
            start = archive.usable[-1] if self._has_searched else archive.best
            self._local, self._has_searched = LocalSearch(archive, int(start), weighing), True
        designs = [] if self._local.exhausted else self._local.propose(count)
        if not designs:  # a design far from all others follows, and is the next start
            self._local = None
        return designs

    def _fit(self) -> None:
        """Models of all solves, or else of those about one place of the front and a few more."""
        archive, table, models = self.archive, self.table, self._models
        rows = self._rows = archive.usable
        costs, violations = table.costs(rows), table.violation[rows]
        front = unbeaten(costs, violations == 0)
        centre = table.points[rows[front]].mean(axis=0)
        if len(rows) > MOST_MODELLED:
            gaps = Outline(costs[front], self._spread, archive.rng).gaps(1) or [(0, 0)]
            centre = table.points[rows[front[list(gaps[0])]]].mean(axis=0)
            near = archive.nearest(centre, models.shape)[0][: 2 * MOST_MODELLED // 3]
            self._rows = np.union1d(near, near_front(archive, MOST_MODELLED // 3))
        models.fit(self._rows, centre)
        if self._clouds:
            rows = np.union1d(self._rows, rows[front[:: len(front) // MOST_MODELLED + 1]])
            scatter = Scatter.at(table.points[rows], models, self._clouds)
            yields = scatter.yields(models.margins(rows)[:, None])[:, 0]
            costs = table.costs(rows) + scatter.cost_shifts
            violations = shortfall(self.task, table, rows, yields)
            front = unbeaten(costs, violations == violations.min())
        self._front, self._costs = rows[front], costs[front]
        self._is_real = not violations[front].any()
        self._outline = Outline(self._costs, self._spread, archive.rng)
        # The front's own extent may be only a part of the true one.
        left = max(1 - table.charged / self.task.budget, 0)
        self._is_wide = archive.rng.random() < WIDE_SHARE * left
        if self._is_wide:
            self._outline.widen(costs.max(axis=0))

    def _choose(self, count: int) -> list[Floats]:
        archive, models, outline = self.archive, self._models, self._outline
        steps = self._steps()
        aims = archive.snap(np.array(self._aims(steps[0], count)))
        costs, met = self._judged(aims, *(each[:, None] for each in models.mean(aims, True)))
        every = np.vstack([self._costs, costs[met]])
        outline.widen(proper(every[unbeaten(every)]))
        points = np.vstack([aims, steps[: min(FINALISTS, models.affordable // DRAWS) + count]])
        normals = self._doubt * quantile_normals(archive, models, DRAWS)
        chance = archive.chance(points)
        weights = np.where(chance > LEAST_CHANCE, chance**3, 0)
        # Errors only raise a maximum, so the draws undervalue a design that is best on the mean.
        if models.has_curves:
            normals[::4] = 0

        def ranking(believer: GoalModel, pending: Floats) -> Array:
            nonlocal outline
            if len(pending):
                outline = self._outline_with(pending)
            costs, met = self._judged(points, *believer.draw(points, normals, True))
            gains = weights * (self._gains(outline, costs) * met).mean(axis=1)
            self._promise = None if self._is_wide else (outline, gains.max())
            self._kept = points[np.argsort(-gains, kind="stable")[: FINALISTS // 2]]
            doubts = np.nan_to_num(costs.std(axis=1) / outline.unit).sum(axis=1)
            return np.lexsort((-weights * doubts * (0.01 + met.mean(axis=1)), -gains))

        return choose(archive, models, ranking, self.space.from_unit(points), count)

    def _gains(self, outline: Outline, costs: Floats) -> Floats:
        """Until a design has the yield, any that would is a gain."""
        return outline.gains(costs) if self._is_real else np.ones(costs.shape[:-1])

    def _outline_with(self, pending: Floats) -> Outline:
        costs, met = self._judged(pending, *(e[:, None] for e in self._models.mean(pending, True)))
        every = np.vstack([self._costs, costs[met]])
        outline = Outline(every[unbeaten(every)], self._spread, self.archive.rng)
        outline.widen(self._outline.worst)
        return outline

    def _judged(self, points: Floats, costs: Floats, margins: Floats) -> tuple[Floats, Array]:
        """The costs that count, and which are feasible. Both are [points, cases, ...]."""
        met = np.asarray(~self._models.excess(margins).any(axis=2) & np.isfinite(costs).all(axis=2))
        costs = np.maximum(costs, self._floors)
        if not self._clouds:
            return costs, met
        scatter = Scatter.at(points, self._models, self._clouds)
        wanted = self._clouds.tolerances.min_yield or 0
        return costs + scatter.cost_shifts[:, None], met & (scatter.yields(margins) >= wanted)

    def _steps(self) -> Floats:
        """Random designs about the front and anywhere. The most promising come first."""
        archive, models, rng = self.archive, self._models, self.archive.rng
        count = min(STEPS, max(models.affordable // 4, 20))
        first, second, third = self.table.points[rng.choice(self._front, (3, count))]
        # Half start from a blend of members, which tends to lie near the front too.
        blends = np.where(rng.random(first.shape) < 0.7, first, second)
        blends += rng.uniform(-0.5, 0.5, (count, 1)) * (second - third) * ~self.space.unordered
        starts = np.where(rng.random((count, 1)) < 0.5, first, blends)
        moved = archive.stepped(starts, self._reach * np.geomspace(*STEP_RANGE, count))
        moved = np.where(rng.random(moved.shape) < rng.random((count, 1)), moved, starts)
        if self._is_wide:  # one variable anywhere finds the other pieces of a broken front
            jumps = np.arange(archive.dim) == rng.integers(archive.dim, size=(count, 1))
            jumped = np.where(jumps, rng.random(first.shape), first)
            moved = np.where(rng.random((count, 1)) < JUMP_SHARE, jumped, moved)
        leads = self.space.to_unit(self.task.prior.starts) if self.task.prior else moved[:0]
        points = np.vstack([self._kept, leads, archive.snap(moved), archive.scatter(count // 4)])
        useful = self._is_known(points) & archive.is_valid(points)
        gaps = archive.distances(points, self.table.points[self._front]).min(axis=1)
        useful &= gaps <= self._reach * gaps.max()
        points = archive.safest(points[useful] if useful.any() else points)
        normals = np.vstack(
            [np.zeros(models.n_errors), self._doubt * quantile_normals(archive, models, 3)]
        )
        costs, margins = models.draw(points, normals, True)
        met = ~models.excess(margins).any(axis=2)
        gains = self._gains(self._outline, np.maximum(costs, self._floors)) * met
        return points[np.argsort(-gains.mean(axis=1), kind="stable")]

    def _is_known(self, points: Floats) -> Array:
        """Beside a solve that they don't know, the models would promise what it has refuted."""
        if len(self._rows) == len(self.archive.usable):
            return np.ones(len(points), bool)
        return np.isin(self.archive.neighbours(points), self._rows)

    def _aims(self, step: Floats, count: int) -> list[Floats]:
        outline, members = self._outline, self.table.points[self._front]
        end, weighing = outline.end(self.generation % self._costs.shape[1])
        predicted = self._models.mean(step[None], True)[0][0]
        starts = [(members[end], weighing)]
        if np.isfinite(predicted).all():
            starts.append((step, outline.around(predicted)))
        for a, b in outline.gaps(GAPS + count - 1 + (len(self._rows) < len(self.archive.usable))):
            middle = np.where(self.space.unordered, members[a], (members[a] + members[b]) / 2)
            options = self.archive.snap(np.array([middle, members[a], members[b]]))
            self._models.weigh = weighing = outline.between(a, b)
            better = self._models.mean(options)[0] - [0.5, 0, 0]
            starts.append((options[better.argmin()], weighing))
        known = self._is_known(np.array([start for start, _ in starts]))
        aims = [self._descend(*start) for start, ok in zip(starts, known, strict=True) if ok]
        return aims or [step]

    def _descend(self, start: Floats, weighing: Weighing) -> Floats:
        archive, models = self.archive, self._models
        models.weigh = weighing
        shape = models.shape
        distances = np.sort(archive.distances_from(start, shape, self._rows))
        radius = distances[: archive.dim + 1][-1] * np.exp(
            archive.rng.uniform(*np.log(RADIUS_RANGE))
        )
        trust = archive.trust(start, shape, radius * self._reach + 1e-9)
        return solve_subproblem(archive, models, self._room, trust, start)

    def _room(self, point: Floats) -> Floats:
        models, clouds = self._models, self._clouds
        room = CAUTION * models.std(point[None])[1][0]
        if clouds and (wanted := clouds.tolerances.min_yield):
            scatter = Scatter.at(point[None], models, clouds)
            room += np.maximum(scatter.back_off(models.mean(point[None])[1][0], wanted), 0)
        return room
