"""Sends jobs to other processes, and their outcomes back."""

import io
import pickle
import sys
import threading
import traceback
from contextlib import ExitStack
from dataclasses import dataclass, replace
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from emopt._record.solve import Solve
from emopt._run.job import Job
from emopt._run.pool import Outcome
from emopt._support.checks import shown

_registry = threading.RLock()  # cloudpickle's list of modules to send by value is global


def shipped(job: Job) -> bytes:
    data = io.BytesIO()
    try:
        with _registry, ExitStack() as stack:
            _Pickler(data, stack).dump(job)
    except Exception as error:
        raise TypeError(
            f"with workers or a timeout, fun is sent to another process, but it can't be pickled "
            f"({error}). Open solver handles inside emopt.PerWorker, or run serially."
        ) from error
    return data.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends code by value if a fresh interpreter couldn't import its module.

    Such are a script inside a spawned process, and a file that was loaded by its path.
    """

    def __init__(self, file: io.BytesIO, stack: ExitStack) -> None:
        super().__init__(file)
        self._stack = stack
        self._seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, FunctionType | type) and obj.__module__ not in self._seen:
            self._seen.add(obj.__module__)
            module = sys.modules.get(obj.__module__)
            if module and _is_stray(module):
                cloudpickle.register_pickle_by_value(module)
                self._stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(obj)


def _is_stray(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    is_python = (getattr(module, "__file__", None) or ".py").endswith(".py")
    return is_python and not any(finder.find_spec(package, None) for finder in finders)


@dataclass
class Reply:
    """An outcome that survives any pickler, even if parts of it can't be pickled."""

    outcome: Outcome
    holder: str | None = None  # names the process, if that keeps something open for the run

    def __reduce__(self) -> tuple[Any, ...]:
        pack = _packed_solve if isinstance(self.outcome, Solve) else _packed_error
        return _unpack, (pack(self.outcome), self.holder)  # type: ignore[arg-type]


def _unpack(data: bytes, holder: str | None) -> Reply:
    return Reply(pickle.loads(data), holder)


def _packed_solve(solve: Solve) -> bytes:
    """An output that can't leave this process becomes text, and doesn't cost the solve."""
    if solve.bug:
        solve = replace(solve, bug=pickle.loads(_packed_error(solve.bug)))
    if data := _pickled(solve):
        return data
    outputs = {name: v if _pickled(v) else shown(v) for name, v in solve.outputs.items()}
    return _pickled(replace(solve, outputs=outputs))


def _packed_error(error: BaseException) -> bytes:
    trace = "In the worker:\n" + "".join(traceback.format_exception(error)).rstrip()
    if error.__traceback__:  # none if it is only passing through
        error.add_note(trace)
    return _pickled(error) or _pickled(_Rebuilt(error)) or _pickled(RuntimeError(trace))


@dataclass
class _Rebuilt:
    """Unpickles as an exception, without its __init__ and the attributes that can't be pickled."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: value for name, value in vars(self.error).items() if _pickled(value)}
        return _rebuild, (type(self.error), self.error.args, state)


def _rebuild(kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> Any:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


def _pickled(value: Any) -> bytes:
    """Empty if the value wouldn't survive the journey."""
    try:
        data: bytes = cloudpickle.dumps(value)
        pickle.loads(data)
    except Exception:
        return b""
    return data
