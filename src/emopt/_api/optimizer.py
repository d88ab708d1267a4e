"""The ask-and-tell interface, for callers who run the solves themselves."""

import copy
import math
import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from emopt._api.arguments import open_study, read_task, sense_of
from emopt._api.known import known_rows
from emopt._api.prior import with_prior
from emopt._api.result import Result, result_of
from emopt._record.readings import Readings
from emopt._record.solve import Solve
from emopt._run.known import begin_with
from emopt._support import checks
from emopt._support.errors import SolveError
from emopt._support.types import Floats
from emopt._task.goal import Objective
from emopt._task.space import is_frame
from emopt.methods._base import Method
from emopt.methods._registry import resolve

_ROUNDING = 1e-3


class Optimizer:
    """A study that its caller drives. It can be pickled between any two calls.

    The arguments are those of `minimize`. Without `max_evals` there is no limit on solves, and the
    method plans for its default budget. `maximize` is a flag, unless it or `minimize` names several
    objectives, as in `pareto`.
    """

    def __init__(
        self,
        bounds: Any,
        method: str | Method = "auto",
        *,
        minimize: Any = None,
        maximize: Any = False,
        options: Mapping[str, Any] | None = None,
        objective: Objective = None,
        constraints: Any = (),
        valid: Callable[..., Any] | None = None,
        args: Any = (),
        x0: Any = None,
        integrality: Any = None,
        max_evals: int | None = None,
        target: float | None = None,
        patience: int | None = None,
        noisy: bool = False,
        rng: Any = None,
        seed: Any = None,
        history: bool | None = None,
        cache: bool | None = None,
        tolerances: Any = None,
        min_yield: float | None = None,
        known: Any = None,
        assume: Mapping[str, Any] | None = None,
        prior: Any = None,
    ) -> None:
        settings = resolve(method, options)
        task = read_task(
            bounds,
            settings._solves_per_variable,
            maximize=sense_of(minimize, maximize),
            objective=objective,
            constraints=constraints,
            valid=valid,
            args=args,
            x0=x0,
            integrality=integrality,
            max_evals=max_evals,
            target=target,
            patience=patience,
            noisy=noisy,
            rng=rng,
            seed=seed,
            history=history,
            cache=cache,
            tolerances=tolerances,
            min_yield=min_yield,
            assume=assume,
            has_past=known is not None or prior is not None,
        )
        task = with_prior(task, prior)
        self._study = begin_with(partial(open_study, settings), task, known_rows(known, task))
        if max_evals is None and not (task.tolerances or task.noisy):
            self._study.set_stops(None, task.target)
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._alone():
            # cloudpickle also takes an objective or a constraint that is a lambda.
            return {"state": cloudpickle.dumps(self._study)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._study = pickle.loads(state["state"])
        self._lock = threading.Lock()

    @property
    def done(self) -> bool:
        """Whether a stop is met, so that `ask` has no more designs."""
        return self._study.stop is not None

    def ask(self, n: int | None = None) -> Any:
        """`n` designs, or the method's next batch; fewer at the end of the budget.

        They are the rows of an array, or a list of dicts if the bounds are named. Earlier designs
        need not have been told.
        """
        count = math.inf if n is None else checks.integer("n", n, 0)
        with self._alone():
            space, designs = self._study.task.space, list[Floats]()
            # Without `n`, only the first design may open a generation.
            while len(designs) < count and (
                ticket := self._study.take(n is not None or not designs, overlap=True)
            ):
                designs.append(ticket.design)
            if space.named:
                return list(map(space.params, designs))
            return space.array(np.reshape(designs, (-1, len(space.names))))

    def tell(self, designs: Any, values: Any) -> None:
        """Give the results of designs, in any order; designs that weren't asked are welcome too.

        A value is what `fun` would return, or a `SolveError`. If one is refused, none is recorded.
        """
        with self._alone():
            study = self._study
            rows = study.task.space.designs_from(designs, "designs")
            if is_frame(values):  # it may be the same table as the designs
                names = [name for name in values.columns if name not in study.task.space.names]
                values = values[names].to_dict("records")
            solves = list(map(self._judged, rows, _one_each(values, len(rows))))
            watch = copy.copy(study.table.watch)
            for solve in solves:
                watch.admit(solve.units, solve.doubts)
            study.table.watch = watch
            for design, solve in zip(rows, solves, strict=True):
                if study.table.number_out(design) is None:
                    self._warn_if_rounded(design)
                study.tell(design, solve)
            study.settle()

    def _warn_if_rounded(self, design: Floats) -> None:
        asked = np.reshape([t.design for t in self._study.table.out.values()], (-1, len(design)))
        if np.isclose(asked, design, rtol=_ROUNDING, atol=0).all(axis=1).any():
            warnings.warn(
                "a told design differs slightly from one that was asked, so both count toward "
                "max_evals; tell designs exactly as asked",
                stacklevel=3,
            )

    def result(self) -> Result:
        with self._alone():
            return result_of(self._study, self._study.stop or "running")

    def _judged(self, design: Floats, value: Any) -> Solve:
        solve = (
            Solve.from_error(value) if isinstance(value, SolveError) else Solve.from_value(value)
        )
        goal = self._study.task.goal
        for function in goal.functions:
            function.complete(solve.outputs, goal.space.array(design))
        solve.judge(goal, design)
        return solve

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("this Optimizer is in use: one thread may call it at a time")
        try:
            yield
        finally:
            self._lock.release()


def _is_several(values: Any) -> bool:
    several = isinstance(values, Sequence | Iterator) and not isinstance(values, str)
    return several or bool(getattr(values, "ndim", 0))


def _one_each(values: Any, count: int) -> list[Any]:
    if isinstance(values, Mapping) and not isinstance(values, Readings):
        values = {k: list(v) if isinstance(v, Iterator) else v for k, v in values.items()}
        # For one design, a mapping may also hold its outputs themselves.
        if count != 1 or all(_is_several(v) and len(v) == 1 for v in values.values()):
            columns = {name: _one_each(column, count) for name, column in values.items()}
            return [{name: column[i] for name, column in columns.items()} for i in range(count)]
    listed = list(values) if _is_several(values) else [values]
    if len(listed) != count:
        raise ValueError(
            f"values must hold one entry for each of {count} designs; got {len(listed)}"
        )
    return listed
