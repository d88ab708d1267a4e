"""Splits the goal's formulas into the quantities that are modelled, and the steps taken on them.

An output is modelled as it is, in just the elements that the formulas select. Where its shape
changes from solve to solve, the first value made from it that keeps its shape is modelled instead.
"""

from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emopt._record.table import Table
from emopt._search.auto.objective_function import ObjectiveFunction
from emopt._search.auto.tracing import trace
from emopt._support.types import Array, Floats
from emopt._task.formula.functions import OPERATIONS
from emopt._task.formula.program import Step
from emopt._task.goal_program import Values
from emopt._task.prior import Prior
from emopt._task.task import Task


class Kind(Enum):
    CONSTANT = auto()
    VARIABLE = auto()
    MODELLED = auto()
    COMPUTED = auto()
    IRREGULAR = auto()  # its shape changes, or it holds NaN


class Side(NamedTuple):
    """One bound of a limit. Its margin is sign * (the value of `step` - bound)."""

    step: int
    bound: float
    sign: float
    tolerance: float
    equal: bool
    is_rule: bool
    limit: int  # its position


class Decomposition:
    def __init__(self, task: Task, table: Table) -> None:
        goal, self._rules, self._definitions = task.goal, task.rules, task.definitions
        self._goal, self._table, self.signs, self.space = goal, table, goal.signs, goal.space
        self._start(may_trace=True)

    def _start(self, may_trace: bool) -> None:
        goal, table = self._goal, self._table
        self._program = goal.spelled_out(self._definitions)
        self.code, self._traced = self._program.code, list[int]()
        self.objectives = [step or 0 for step in self._program.objectives]
        self.functions: dict[int, ObjectiveFunction] = {}  # by the objective's position
        outputs = table.solves(table.usable(table.finished)[:1])[0].outputs
        for k, objective in enumerate(goal.objectives):
            if not callable(objective):
                continue
            if may_trace and (step := trace(objective, outputs, self.code)) is not None:
                self.objectives[k] = step
                self._traced.append(k)
            else:
                self.functions[k] = ObjectiveFunction(objective)
        self.kinds: dict[int, Kind] = {}
        self.used: dict[int, Array] = {}  # the flat indices of an array's elements, if not all
        self.first: Values = {}  # each step's value at a first solve
        self._varying: set[int] = set()
        self._irregular: set[int] = set()
        self._kept: list[int] = []  # the steps whose values `_cache` holds, by row
        self._cache: dict[int, list[Array]] = {}
        self.fallback = ""  # why a curve can't be modelled, and the remedy

    def update(self, fresh: Array, every: Array) -> None:
        """Take in the fresh ones of the usable solves."""
        if self._traced or self._definitions:
            with suppress(Exception):  # a recording may fail in any way on another solve
                self._take_in(fresh)
                if not self.fallback:
                    return
            self._definitions = {}
            self._start(may_trace=False)
            fresh = every
        self._take_in(fresh)

    @property
    def reads(self) -> set[str]:
        steps = (self.code.steps[k] for k in self.kinds)
        return {step.detail for step in steps if step.operation == "name"}

    def _take_in(self, rows: Array) -> None:
        solves = self._table.solves(rows)
        for k, function in self.functions.items() if solves else ():
            names = [Step("name", (), name) for name in function.watch(solves)]
            reads = tuple(self.code.add(step, (step.detail, 0, len(step.detail))) for step in names)
            self.objectives[k] = self.code.add(Step("call", reads, k), ("objective", 0, 9))
        latest = {row: self._values_at(row) for row in rows.tolist()[-1:]}
        for row in rows.tolist():
            self._note(latest.get(row) or self._values_at(row))
        self.sides = [side for k in range(len(self._program.limits)) for side in self._sides(k)]
        self._classify(self.code.needed([*self.objectives, *(side.step for side in self.sides)]))
        kept = [k for k, kind in self.kinds.items() if kind is Kind.MODELLED]
        kept = sorted({*kept, *(side.step for side in self.sides)})
        if kept != self._kept:
            self._kept, self._cache = kept, {}
        for row, values in latest.items():
            self._cache[row] = self._keep(row, values)

    def _values_at(self, row: int) -> Values:
        """All steps' values at one solve. An output that can't be read is NaN."""
        (solve,), design = self._table.solves([row]), self._table.designs[row]
        return self._values_of(design, solve.outputs, (solve.fun, *solve.others))

    def _values_of(self, design: Floats, outputs: dict[str, Any], funs: Sequence[float]) -> Values:
        values = Values()
        for k, objective in enumerate(self._goal.objectives):
            if k in self.functions or objective is None:  # a known solve may name it otherwise
                values[self.objectives[k]] = np.array([funs[k]])
        for step in (*self.objectives, *self._program.limited):
            for k in self.code.steps[step].arguments if step in values else [step]:
                try:
                    self._program.evaluate(k, design, outputs, values)
                except (TypeError, LookupError):
                    if self._definitions:  # a solve from elsewhere may lack what they read
                        raise
                    values[k] = np.array([np.nan])
        for k in self._traced:
            if not np.isclose(values[self.objectives[k]], funs[k], 1e-9, 1e-14).all():
                raise ArithmeticError("the recording is not the function")
        return values

    def _note(self, values: Values) -> None:
        for k, value in values.items():
            first = self.first.setdefault(k, value)
            if value.shape != first.shape or (value != value).any():
                self._irregular.add(k)
                self.first[k] = max(first, value, key=np.ndim)
            elif k not in self._varying and _differs(value, first):
                self._varying.add(k)

    def _sides(self, k: int) -> list[Side]:
        limit, step = self._program.limits[k], self._program.limited[k]
        is_rule = limit in self._rules.limits
        if self.first[step].ndim == 1 and limit.lower == limit.upper:
            return [Side(step, limit.lower, 1, limit.tolerance, True, is_rule, k)]
        sides = []
        for bound, sign, extreme in zip(limit.band, (1, -1), ("min", "max"), strict=True):
            if np.isfinite(bound):
                worst = step if self.first[step].ndim == 1 else self.code.derive(extreme, step)
                if worst not in self.first:
                    self.first[worst] = self.code.apply(worst, self.first)
                    self._varying.add(worst)
                sides.append(Side(worst, bound, sign, 0, False, is_rule, k))
        return sides

    def _classify(self, order: list[int]) -> None:
        before, self.kinds = self.kinds, {}
        for k in order:
            self.kinds[k] = self._kind(k)
        if self.kinds != before:
            self._find_used(order)

    def _find_used(self, order: list[int]) -> None:
        """Follows selections back through the steps that work element by element."""
        used = {k: np.zeros(self.first[k].shape, bool) for k in order}
        for k in (*self.objectives, *(side.step for side in self.sides)):
            used[k][:] = True
        for k in (k for k in reversed(order) if self.kinds[k] is Kind.COMPUTED):
            operation, arguments, detail = self.code.steps[k]
            one_by_one = isinstance(detail, np.ufunc) or (
                operation in OPERATIONS and OPERATIONS[operation].elementwise
            )
            for j in arguments:
                if operation == "select" and j == arguments[0]:
                    indices = {j: np.arange(used[j].size).reshape(used[j].shape)}
                    used[j].flat[self.code.apply(k, self.first | indices)[used[k]]] = True
                else:
                    used[j] |= used[k] if one_by_one and used[j].shape == used[k].shape else True
        self.used = {k: np.flatnonzero(mask) for k, mask in used.items() if mask.any() > mask.all()}

    def _kind(self, k: int) -> Kind:
        operation, arguments, _ = self.code.steps[k]
        kinds = [self.kinds[j] for j in arguments]
        if self._program.variable(k) is not None:
            return Kind.VARIABLE
        if operation not in ("name", "call") and set(kinds) <= {Kind.CONSTANT}:
            return Kind.CONSTANT
        selectors = kinds[OPERATIONS[operation].selectors] if operation in OPERATIONS else []
        moving = bool(set(selectors) - {Kind.CONSTANT})
        if arguments and not (moving or Kind.IRREGULAR in kinds):
            return Kind.COMPUTED
        is_number = self.first[k].ndim == 1
        fixes_shape = operation in ("name", "interp") or (operation == "select" and not moving)
        if k in self._irregular or not (is_number or fixes_shape):
            return Kind.IRREGULAR
        if operation != "name" and not fixes_shape:
            self.fallback = self.fallback or self._explain(k)
        return Kind.MODELLED if k in self._varying or operation == "call" else Kind.CONSTANT

    def _explain(self, k: int) -> str:
        steps, what = self.code.steps, f"auto models only the value of {self.code.text_of(k)}"
        cause = next((j for j in self.code.needed([k]) if self.kinds.get(j) is Kind.IRREGULAR), k)
        text = self.code.text_of(cause)
        if steps[cause].operation == "call":
            why = "no output is seen to be read. Read outputs by name"
        elif steps[cause].operation == "select":
            why = f"the elements of {text} differ between solves. Select by a fixed axis"
        elif self.first[cause].ndim == 1:
            why = f"{text} is not a number or an array in every solve. Return it as one"
        else:
            why = (
                f"{text} changes its length between solves, or holds NaN. Bring it onto one axis "
                "with interp, or select the part that is always there"
            )
        return f"{what}, which takes more solves, because {why}."

    def _keep(self, row: int, values: Values) -> list[Array]:
        (solve,), design = self._table.solves([row]), self._table.designs[row]
        for k in self._kept:
            if k not in values:
                self._program.evaluate(k, design, solve.outputs, values)
        return [values[k][..., 0] for k in self._kept]

    def observed(self, steps: list[int], rows: Array) -> list[Array]:
        """The values of modelled steps and of sides. Their last axis runs over the rows."""
        for row in set(rows.tolist()) - self._cache.keys():
            self._cache[row] = self._keep(row, self._values_at(row))
        cached = [self._cache[row] for row in rows.tolist()]
        stacks = (np.array([each[i] for each in cached]) for i in map(self._kept.index, steps))
        return [(stack + 0.0).transpose(*range(1, stack.ndim), 0) for stack in stacks]

    def observed_in(self, prior: Prior, steps: list[int]) -> tuple[list[int], Values]:
        """Which of a prior's solves have these steps, and their values in today's shapes."""
        found = {}
        for i, solve in enumerate(zip(prior.designs, prior.outputs, prior.funs, strict=True)):
            with suppress(ArithmeticError, LookupError, TypeError, ValueError):
                values = self._values_of(*solve)
                each = [_resampled(values[k][..., 0], self.first[k][..., 0]) for k in steps]
                if not any((value != value).any() for value in each):
                    found[i] = each
        stacks = zip(steps, zip(*found.values(), strict=True), strict=bool(found))
        return list(found), {k: np.stack(stack, axis=-1) for k, stack in stacks}

    def forget(self, kept: Array) -> None:
        self._cache = {row: self._cache[row] for row in kept.tolist() if row in self._cache}

    def variable_at(self, step: int, points: Floats) -> Floats:
        position = self._program.variable(step)
        assert position is not None
        return self.space.between_designs(points, position)

    def run(self, order: list[int], values: Values) -> None:
        """Add the steps that `values` lacks."""
        for k in order:
            operation, arguments, detail = self.code.steps[k]
            if k in values:
                continue
            if operation == "call":
                values[k] = self.functions[detail]([values[j] for j in arguments])
            else:
                values[k] = self.code.apply(k, values)


def _resampled(value: Array, like: Array) -> Array:
    """A coarser model may have fewer points over the same span."""
    if value.ndim != like.ndim or np.iscomplexobj(value) != np.iscomplexobj(like):
        raise ValueError("it is another quantity")
    for axis, (old, new) in enumerate(zip(value.shape, like.shape, strict=True)):
        if old != new:
            along = partial(np.interp, np.linspace(0, old - 1, new), np.arange(old))
            value = np.apply_along_axis(along, axis, value)
    return value + 0.0


def _differs(value: Array, first: Array) -> bool:
    """An axis that each solve computes anew may differ by rounding."""
    return bool((value != first).any()) and (
        value.size == 1 or not np.allclose(value, first, 1e-13, 0)
    )
