"""Lets `scipy.optimize.minimize` run an emopt method."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from emopt._api.minimize import DEFAULTS, minimize
from emopt._api.result import ENDINGS, Result
from emopt.methods._base import Method
from emopt.methods._registry import resolve

_SCIPY_SPELLINGS = {"maxfev": "max_evals", "maxfun": "max_evals", "disp": "progress"}


def scipy_method(name: str | Method = "auto") -> Callable[..., Result]:
    """A `method` for `scipy.optimize.minimize`, which then needs `bounds`.

    SciPy's `options` take the keywords of `emopt.minimize`, `maxfev`, and the method's options.
    """
    settings = resolve(name, None)

    def method(
        fun: Callable[..., Any],
        x0: Any,
        args: Any = (),
        *,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> Result:
        if bounds is None:
            raise ValueError("bounds are needed: emopt's methods search a finite box")
        if hasattr(bounds, "lb"):
            lower, upper, _ = np.broadcast_arrays(bounds.lb, bounds.ub, x0)
            bounds = np.column_stack([lower, upper])
        if "maxiter" in options:
            raise ValueError("options: emopt counts solves, so give maxfev in place of maxiter")
        for unused in ("jac", "hess", "hessp", "tol"):
            if options.pop(unused, None) is not None:
                warnings.warn(f"{settings.name} doesn't use {unused}", RuntimeWarning, stacklevel=3)
        if "disp" in options:
            options["disp"] = bool(options["disp"])
        options = {_SCIPY_SPELLINGS.get(key, key): value for key, value in options.items()}
        keywords = {key: options.pop(key) for key in list(options) if key in DEFAULTS}
        keywords["options"] = {**options, **keywords.get("options", {})}
        result = minimize(
            fun,
            bounds,
            settings,
            args=args,
            x0=x0,
            constraints=constraints,
            callback=callback and _as_scipy_calls(callback),
            **keywords,
        )
        result.success &= result.status != list(ENDINGS).index("callback")
        return result

    return method


def _as_scipy_calls(callback: Callable[..., Any]) -> Callable[[Result], Any]:
    """SciPy passes the result to a parameter named `intermediate_result`, and otherwise `x`.

    It ignores what the callback returns: only StopIteration ends the run, and not as a success.
    """
    try:
        by_name = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:
        by_name = False

    def call(result: Result) -> None:
        if by_name:
            callback(intermediate_result=result)
        else:
            callback(result.x)

    return call
