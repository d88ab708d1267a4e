"""Reads a user's `objective` function as a formula, by running it on arrays that record.

A formula serves many predictions in one pass, and shows where its maxima are. The recording may be
wrong, as when the function branches, so its caller checks it against every solve.
"""

import builtins
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from emopt._support.types import Array
from emopt._task.formula.program import Program, Step
from emopt._task.goal import NamedObjective
from emopt._task.outputs import Outputs, as_array, copied

MOST_STEPS = 400  # a longer recording is slower than the function
_SOURCE = "objective", 0, len("objective")

_UFUNCS = {np.absolute: "abs", np.fabs: "abs", np.maximum: "max", np.minimum: "min"}
_OF_ALL_ELEMENTS = {"amax": "max", "amin": "min"} | {
    name: name for name in ("max", "min", "mean", "sum", "std", "real", "imag", "angle")
}


def trace(function: Callable[..., Any], outputs: Mapping[str, Any], code: Program) -> int | None:
    """Add the function's steps to `code`, and return the last; None if it can't be followed."""
    recorded: dict[str, Any] = {}
    for name, value in outputs.items():
        try:
            array = as_array(name, value).copy()
        except TypeError:
            recorded[name] = copied(value)
        else:
            step = code.add(Step("name", (), name), (name, 0, len(name)))
            recorded[name] = Recorded(code, array, step)
    for substituted in (True, False):
        start = len(code.steps)
        try:
            result = (_substitute(function) if substituted else function)(Outputs(recorded))
        except Exception:
            continue
        if isinstance(result, Recorded) and result.shape == ():
            return result.step if len(code.steps) - start <= MOST_STEPS else None
    return None


class Recorded(NDArrayOperatorsMixin):
    """One solve's value of a step."""

    def __init__(self, code: Program, value: Any, step: int) -> None:
        self._code, self.value, self.step = code, np.asarray(value), step
        self.shape, self.size, self.ndim = self.value.shape, self.value.size, self.value.ndim

    def then(self, value: Any, operation: str, *arguments: Any, detail: Any = None) -> "Recorded":
        step = Step(operation, tuple(map(self._step_of, arguments)), detail)
        return Recorded(self._code, value, self._code.add(step, _SOURCE))

    def _step_of(self, item: Any) -> int:
        if isinstance(item := _as_array(item), Recorded):
            return item.step
        constant = partial(np.asarray, as_array("objective", item)[..., None].copy())
        return self._code.add(Step("apply", (), constant), _SOURCE)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # of an operator such as +=, whose result takes the name
        if method != "__call__" or options or ufunc.signature or ufunc.nout > 1:
            return self._call(getattr(ufunc, method), inputs, options)
        value = ufunc(*_values(inputs))
        if ufunc in _UFUNCS:
            return self.then(value, _UFUNCS[ufunc], *inputs)
        return self.then(value, "apply", *inputs, detail=ufunc)

    def __array_function__(self, function: Any, _types: Any, inputs: Any, options: Any) -> Any:
        name, value = function.__name__, function(*_values(inputs), **_values(options))
        if name in ("shape", "size", "ndim"):
            return value
        if not options and len(inputs) == 1:
            if name in _OF_ALL_ELEMENTS:
                return self.then(value, _OF_ALL_ELEMENTS[name], *inputs)
            if name == "ptp":
                return np.max(self) - np.min(self)
        if name == "norm" and self.ndim == 1 and math.inf in (*inputs[1:2], options.get("ord")):
            return np.max(abs(self))
        if name in ("concatenate", "hstack", "append") and np.ndim(value) == 1:
            parts = inputs[:2] if name == "append" else inputs[0]
            return self.then(value, "apply", *parts, detail=_joined)
        if name == "interp" and len(inputs) == 3 and not options:
            return self.then(value, "interp", *inputs)
        return self._call(function, inputs, options)

    def _call(self, function: Callable[..., Any], inputs: Any, options: Any) -> "Recorded":
        """Any other function of NumPy is called for each case."""
        value, inputs = function(*_values(inputs), **_values(options)), list(map(_as_array, inputs))
        if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "bfc":
            raise TypeError("only arrays of values are recorded")
        places = [i for i, item in enumerate(inputs) if isinstance(item, Recorded)]
        each = partial(_each_case, partial(function, **_values(options)), _values(inputs), places)
        return self.then(value, "apply", *(inputs[i] for i in places), detail=each)

    def __getitem__(self, key: Any) -> "Recorded":
        layout, parts = list[Any](), list[Any]()
        for entry in key if isinstance(key, tuple) else (key,):
            if entry is None or entry is Ellipsis:
                return self._call(np.ndarray.__getitem__, (self, key), {})
            ends = (entry.start, entry.stop, entry.step) if isinstance(entry, slice) else (entry,)
            layout.append(tuple(end is not None for end in ends) if ends[1:] else None)
            parts += [end for end in ends if end is not None]
        return self.then(self.value[_values(key)], "select", self, *parts, detail=tuple(layout))

    def __getattr__(self, name: str) -> Any:
        if name in ("real", "imag", "T"):
            return getattr(np, name.replace("T", "transpose"))(self)
        if name in _OF_ALL_ELEMENTS or name == "ptp":
            return partial(getattr(np, name), self)
        if name.startswith("_"):
            raise AttributeError(name)
        method = getattr(np.ndarray, name)
        return lambda *inputs, **options: self._call(method, (self, *inputs), options)

    def item(self) -> "Recorded":
        return self

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("a plain array would end the recording")

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator["Recorded"]:
        return (self[i] for i in range(min(len(self), MOST_STEPS + 1)))

    def __bool__(self) -> bool:
        return bool(self.value)


def _values(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _values(value) for key, value in item.items()}
    if type(item) in (list, tuple):
        return type(item)(map(_values, item))
    return item.value if isinstance(item, Recorded) else item


def _as_array(item: Any) -> Any:
    """A list that holds a recorded value becomes one."""
    for each in item if type(item) in (list, tuple) else ():
        if isinstance(each, Recorded):
            return each.then(np.array(_values(item)), "list", *item)
    return item


def _joined(*parts: Array) -> Array:
    count, rows = max(p.shape[-1] for p in parts), [p.reshape(-1, p.shape[-1]) for p in parts]
    return np.concatenate([np.broadcast_to(each, (len(each), count)) for each in rows])


def _each_case(function: Any, inputs: list[Any], places: list[int], *arrays: Array) -> Array:
    results, inputs = [], list(inputs)
    for case in range(max(array.shape[-1] for array in arrays)):
        for place, array in zip(places, arrays, strict=True):
            inputs[place] = array[..., min(case, array.shape[-1] - 1)]
        results.append(function(*inputs))
    return np.moveaxis(np.array(results), 0, -1)


# Python's float and max, NumPy's asarray and the math module don't ask their arguments what to do.
# So the function runs as a copy, in which those names stand for functions that do.


def _conversion(original: Callable[..., Any], item: Any, *rest: Any, **options: Any) -> Any:
    recorded = _as_array(item)
    return recorded if isinstance(recorded, Recorded) else original(item, *rest, **options)


def _extreme(original: Callable[..., Any], *items: Any, **options: Any) -> Any:
    if len(items) == 1 and not options:
        if isinstance(items[0], Recorded):
            return getattr(np, original.__name__)(items[0])
        items = (tuple(items[0]),)
    every = _as_array(items if items[1:] else items[0])
    return _extreme(original, every) if isinstance(every, Recorded) else original(*items, **options)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _substitute(getattr(self._module, name))


class _Globals(dict[str, Any]):
    def __init__(self, original: dict[str, Any]) -> None:
        super().__init__()
        self._original = original

    def __missing__(self, name: str) -> Any:
        return _substitute(self._original[name] if name in self._original else vars(builtins)[name])


def _substitute(item: Any, depth: int = 5) -> Any:
    if item is np or item is math:
        return _Module(item)
    if any(item is each for each in (float, np.float64, np.asarray, np.array, np.asanyarray)):
        return partial(_conversion, item)
    if item is max or item is min:
        return partial(_extreme, item)
    if type(item) is type(math.sqrt) and item.__module__ == "math":
        return getattr(np, item.__name__, item)
    if isinstance(item, NamedObjective):
        return _substitute(item.function)
    if isinstance(item, partial):
        return partial(_substitute(item.func), *item.args, **item.keywords)
    if not (isinstance(item, FunctionType) and depth) or item.__module__.startswith("numpy"):
        return item
    cells = tuple(CellType(_substitute(c.cell_contents, depth - 1)) for c in item.__closure__ or ())
    twin = FunctionType(item.__code__, _Globals(item.__globals__), None, item.__defaults__, cells)
    twin.__kwdefaults__ = item.__kwdefaults__
    return twin
