"""emopt finds the best feasible design in the fewest solves, and never loses a solve."""

import importlib as _importlib
import typing as _typing

from emopt._support import __version__ as __version__

if _typing.TYPE_CHECKING:
    from emopt import methods, plot, problems
    from emopt._api.analysis import analyze_tolerances
    from emopt._api.forget import forget
    from emopt._api.load import load
    from emopt._api.minimize import maximize, minimize, pareto
    from emopt._api.optimizer import Optimizer
    from emopt._api.result import Interrupted
    from emopt._api.scipy_adapter import scipy_method
    from emopt._compare import compare
    from emopt._external import Command
    from emopt._run.per_worker import PerWorker
    from emopt._support.errors import SolveError
    from emopt._task.variables import Choice, Integer, Real

__all__ = [
    "Choice",
    "Command",
    "Integer",
    "Interrupted",
    "Optimizer",
    "PerWorker",
    "Real",
    "SolveError",
    "analyze_tolerances",
    "compare",
    "forget",
    "load",
    "maximize",
    "methods",
    "minimize",
    "pareto",
    "plot",
    "problems",
    "scipy_method",
]

# Names load on first use. A worker process, which is replaced after every crash or timeout, then
# starts without importing SciPy.
_HOMES = {
    "Choice": "_task.variables",
    "Command": "_external",
    "Integer": "_task.variables",
    "Interrupted": "_api.result",
    "Optimizer": "_api.optimizer",
    "PerWorker": "_run.per_worker",
    "Real": "_task.variables",
    "SolveError": "_support.errors",
    "analyze_tolerances": "_api.analysis",
    "compare": "_compare",
    "forget": "_api.forget",
    "load": "_api.load",
    "maximize": "_api.minimize",
    "minimize": "_api.minimize",
    "pareto": "_api.minimize",
    "scipy_method": "_api.scipy_adapter",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(_importlib.import_module(f"emopt.{_HOMES[name]}"), name)
            return globals()[name]
        if name in __all__:
            return _importlib.import_module(f"emopt.{name}")
        raise AttributeError(f"module 'emopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
