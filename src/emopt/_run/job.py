"""The user's function with all that is needed to call it, wherever the worker is."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from emopt._core.kernel import SIGNATURE, Foreign, Kernel
from emopt._record.solve import Solve
from emopt._run.per_worker import PerWorker
from emopt._support.checks import shown
from emopt._support.errors import ReturnError, SolveError
from emopt._support.types import Floats
from emopt._task.constraints import ConstraintFunction
from emopt._task.outputs import PLAIN, describe
from emopt._task.space import Space

START_TRIES = 4  # of a PerWorker's factory, or of a worker process


@dataclass(frozen=True)
class Job:
    fun: Any  # a callable, a Kernel or a PerWorker
    space: Space
    args: tuple[Any, ...]
    functions: Sequence[ConstraintFunction]
    catch: tuple[type[Exception], ...]
    vectorized: bool

    def solve(self, fun: Any, designs: Floats) -> list[Solve]:
        """Solve with the opened `fun`. There is one design, unless the function is vectorized."""
        started = time.perf_counter()
        try:
            solves = self.read(self._call(fun, designs), len(designs))
        except Exception as error:
            solves = self.failed(error, len(designs))
        if self.functions:
            solves = [self._constrained(*pair) for pair in zip(solves, designs, strict=True)]
        for solve in solves:
            solve.duration = (time.perf_counter() - started) / len(solves)
        return solves

    def _constrained(self, solve: Solve, design: Floats) -> Solve:
        try:
            for function in self.functions:
                function.complete(solve.outputs, self.space.array(design))
        except Exception as error:
            if self._is_failure(error):
                return Solve.from_error(error)
            solve.bug = error
        return solve

    def _is_failure(self, error: Exception) -> bool:
        return isinstance(error, (SolveError, *self.catch)) and not isinstance(error, ReturnError)

    def _call(self, fun: Any, designs: Floats) -> Any:
        if isinstance(fun, Kernel):
            return dict(zip(fun.outputs or [PLAIN], fun.evaluate(designs).T, strict=True))
        return self.space.call(fun, designs if self.vectorized else designs[0], self.args)

    def evidence(self, design: Floats) -> str:
        """Where a Command left the files of a solve whose worker was lost, as a cause's end."""
        find = getattr(type(self.fun), "folder_of", None) and self.fun.folder_of
        folder = find and self.space.call(find, design, ())
        return f". See {folder}" if folder else ""

    def failed(self, error: Exception, count: int) -> list[Solve]:
        """Failed solves for an exception that means one. Any other is a bug, and is raised."""
        if not self._is_failure(error):
            raise error
        return [Solve.from_error(error) for _ in range(count)]

    def read(self, value: Any, count: int) -> list[Solve]:
        try:
            if not self.vectorized:
                return [Solve.from_value(value)]
            if value is None:
                return [Solve.from_value(value) for _ in range(count)]
            if not isinstance(value, Mapping):
                return [Solve.from_value(item) for item in _rows(value, count, "its values")]
            columns = {k: _rows(v, count, f"the output {k!r}") for k, v in value.items()}
            return [Solve.from_value({k: v[i] for k, v in columns.items()}) for i in range(count)]
        except TypeError as error:
            raise ReturnError(*error.args) from None


def _rows(values: Any, count: int, what: str) -> Any:
    rows = values if isinstance(values, list) else np.atleast_1d(values)
    if len(rows) != count or (what == "its values" and np.shape(rows[0]) not in ((), (1,))):
        raise TypeError(
            f"a vectorized function given {count} designs must return shape ({count},) for "
            f"{what}, or a curve in each row; got {describe(rows)}"
            + ". Repeat an axis for each design, as np.tile does"
            * (what != "its values")
        )
    return rows


class Session:
    """A job in one worker. It opens, renews and closes a PerWorker's resource."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._stack = ExitStack()
        self._fun: Any = None
        self._uses = 0
        self.closing = False

    @property
    def spent(self) -> bool:
        """Whether the resource must be renewed before another solve."""
        fun = self.job.fun
        return isinstance(fun, PerWorker) and self._uses >= (fun.renew_every or np.inf)

    def prepare(self) -> None:
        """Make ready for a solve. What this raises is no design's fault."""
        fun = self.job.fun
        if not isinstance(fun, PerWorker):
            self._fun = fun
            return
        if self.spent:
            self.close()
        if self._fun is None:
            manager = fun.factory()
            if not isinstance(manager, AbstractContextManager):
                raise TypeError(
                    "PerWorker's factory must return a context manager, as a function under "
                    f"@contextlib.contextmanager does; got {shown(manager)}"
                )
            opened = self._stack.enter_context(manager)
            if not callable(opened):
                self.close()
                raise TypeError(f"PerWorker's factory must yield a function; got {shown(opened)}")
            self._fun = opened

    def solve(self, designs: Floats) -> list[Solve]:
        self._uses += len(designs)
        return self.job.solve(self._fun, designs)

    def close(self) -> None:
        self._fun, self._uses, self.closing = None, 0, True
        try:
            self._stack.close()
        finally:
            self.closing = False


def start_failure(cause: str) -> RuntimeError:
    return RuntimeError(f"the solver failed to start {START_TRIES} times in a row: {cause}")


def as_objective(fun: Any, space: Space, args: tuple[Any, ...]) -> Callable[..., Any] | Any:
    """`fun` itself, or a Kernel if it is compiled."""
    import ctypes

    from scipy import LowLevelCallable

    pointer = fun.ctypes if hasattr(fun, "native_name") else fun  # a numba cfunc
    if isinstance(pointer, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        if pointer.argtypes is None:
            raise TypeError(f"fun needs argtypes and restype that say {SIGNATURE}; it has none")
        if not ctypes.cast(pointer, ctypes.c_void_p):
            raise ValueError("fun must point to a function; got a null pointer")
        pointer = LowLevelCallable(pointer)
    if isinstance(pointer, LowLevelCallable):
        # On Windows, ctypes.c_int is another name of c_long, and SciPy writes the type's own.
        if pointer.signature == SIGNATURE.replace("int", ctypes.c_int.__name__.removeprefix("c_")):
            pointer = LowLevelCallable(pointer, signature=SIGNATURE)
        if pointer.signature != SIGNATURE:
            raise TypeError(f"a compiled fun must be {SIGNATURE}; got {pointer.signature}")
        fun = Foreign(tuple.__getitem__(pointer, 0), len(space.names), (fun, pointer))
    if isinstance(fun, Kernel):
        if args or not space.numeric:
            raise ValueError(
                "a compiled fun takes numbers only: give it no args (use a LowLevelCallable's "
                "user_data) and no catalogue of other values"
            )
    elif hasattr(type(fun), "_over"):
        return fun._over(space)
    elif not (callable(fun) or isinstance(fun, PerWorker)):
        raise TypeError(f"fun must be callable; got {shown(fun)}")
    return fun
