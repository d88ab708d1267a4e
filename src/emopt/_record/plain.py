"""Any output as plain data, which a journal or a CSV file can hold whole."""

import dataclasses
import datetime
import enum
import math
import os
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from emopt._task.outputs import has_own_index, unit_of

_WHOLE_AS_TEXT = os.PathLike, datetime.date, datetime.time, datetime.timedelta, enum.Enum


def as_data(value: Any, lost: Callable[[Any], Any] = id) -> Any:
    """Numbers, text, None and numeric arrays, in lists and dicts.

    Any other object becomes its `str`, and is passed to `lost`.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, float | str | int | complex):
        return value
    if isinstance(value, Mapping):
        return {str(key): as_data(item, lost) for key, item in value.items()}
    if isinstance(value, Sequence | Set) and not isinstance(value, bytes):
        return [as_data(item, lost) for item in value]
    if (unit := unit_of(value)) is not None:
        return {"magnitude": as_data(np.asarray(getattr(value, "m", value))[()]), "unit": unit}
    if hasattr(value, "__array__") and not isinstance(value, type):
        return _from_array(value, lost)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return as_data({f.name: getattr(value, f.name) for f in dataclasses.fields(value)}, lost)
    if not isinstance(value, _WHOLE_AS_TEXT):
        lost(value)
    return str(value)


def _from_array(value: Any, lost: Callable[[Any], Any]) -> Any:
    if has_own_index(value):
        value = value.reset_index(allow_duplicates=True)
    if hasattr(value, "columns"):
        pairs = value.items() if hasattr(value, "items") else ((c, value[c]) for c in value.columns)
        return {str(name): as_data(np.asarray(column), lost) for name, column in pairs}
    if np.ma.is_masked(value) and value.dtype.kind in "biufc":
        value = np.where(np.ma.getmaskarray(value), math.nan, value)
    array = np.asarray(value)
    if array.dtype.char in "gG":  # long doubles differ between platforms
        array = array.astype(float if array.dtype.char == "g" else complex)
    return array if array.dtype.kind in "biufc" else as_data(array.tolist(), lost)
