"""Plain data as strict JSON, which has no NaN, infinity, complex number or array.

Each of those becomes an object whose first key starts with "$". A user's own key that starts with
"$" gets a second one.
"""

import base64
import json
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from emopt._record.plain import as_data
from emopt._record.readings import Readings, Units

MOST_LISTED = 16  # elements. A larger array is stored as its bytes, in half the room.


def dump(value: Any, lost: Callable[[Any], Any] = id, units: Units | None = None) -> str:
    """`units` are those of a solve's outputs, which come back as `Readings`."""
    data = _strict(as_data(value, lost))
    return _encode({"$units": list(units.items())} | data if units else data)


def parse_all(texts: Iterable[str]) -> list[Any]:
    """Several times faster than parsing each by itself."""
    import msgspec  # only a run that reads a journal pays for this

    text = f"[{','.join(texts)}]"
    if '"$' not in text:
        # It reads floats three times as fast as json, but refuses text that isn't valid Unicode.
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(text, type=list)
    values: list[Any] = json.loads(text, object_hook=_revive)
    return values


_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def _strict(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": repr(value)}
    if isinstance(value, dict):
        return {"$" * key.startswith("$") + key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, np.ndarray):
        if 0 < value.size <= MOST_LISTED:
            return {"$array": _strict(value.tolist()), "dtype": value.dtype.name}
        data = base64.b64encode(value.astype(value.dtype.newbyteorder("<")).tobytes()).decode()
        return {"$base64": data, "dtype": value.dtype.name, "shape": value.shape}
    return {"$complex": _strict([value.real, value.imag])} if isinstance(value, complex) else value


def _revive(item: dict[str, Any]) -> Any:
    if "$float" in item:
        return float(item["$float"])
    if "$complex" in item:
        return complex(*item["$complex"])
    if "$array" in item:
        return np.array(item["$array"], item["dtype"])
    if "$base64" in item:
        kind = np.dtype(item["dtype"])
        stored = np.frombuffer(base64.b64decode(item["$base64"]), kind.newbyteorder("<"))
        return stored.astype(kind).reshape(item["shape"])
    units = item.pop("$units", None)
    members = {key.removeprefix("$"): value for key, value in item.items()}
    return Readings(members, dict(units)) if units else members
