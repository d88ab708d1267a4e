"""Takes a number or a list from JSON. Of several documents, the last one counts."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from emopt._external import names
from emopt._external.reading import Reading, Request
from emopt._external.text import Source, UnreadableError
from emopt._support.checks import shown

_DOCUMENT = re.compile(r'^[ \t]*+(?=\{|\[\s*+[][{"\d-])', re.MULTILINE)
_INDEX = re.compile(r"-?\d{1,9}")
_BESIDE_UNIT = ("value", "values", "magnitude", "data")  # as in {"value": 5, "unit": "mN"}
_MOST_AXES = 32  # NumPy's


def from_json(source: Source, request: Request, path: Sequence[str]) -> Reading:
    documents = _documents(source.text)
    line, last = documents[-1]
    found = _follow(last, path, request, line)
    if not request.all:
        earlier = sum(_has_start(document, path) for _, document in documents[:-1])
        return found._replace(matches=earlier + 1)
    if np.ndim(found.value):
        return found
    having = [(line, document) for line, document in documents if _has_start(document, path)]
    return request.joined([_follow(item, path, request, line) for line, item in having])


def _has_start(document: Any, path: Sequence[str]) -> bool:
    if isinstance(document, dict):
        return bool(names.matches(path[0], document))
    return bool(_INDEX.fullmatch(path[0]))


def _follow(
    value: Any, path: Sequence[str], request: Request, line: int, unit: str = "", axes: int = 0
) -> Reading:
    """With `all`, a list that the path doesn't index becomes an axis of the array."""
    while path:
        step = path[0]
        if isinstance(value, dict):
            key = names.find("key", step, value)
            beside = value.get("unit", value.get("units")) if key in _BESIDE_UNIT else None
            unit = beside if isinstance(beside, str) else names.unit_in(key) or unit
            value = value[key]
        elif isinstance(value, list) and _INDEX.fullmatch(step):
            if not -len(value) <= int(step) < len(value):
                raise UnreadableError(f"a list of {len(value)} items has no index {step}")
            value = value[int(step)]
        elif isinstance(value, list) and request.all:
            break
        else:
            raise UnreadableError(f"{shown(value)} has no key {step!r}")
        path = path[1:]
    if not isinstance(value, list):
        return _number(value, request, line, unit)
    if not request.all:
        raise UnreadableError(f"{shown(value)} is not a number; all = true reads a list")
    if not value or axes == _MOST_AXES:
        raise UnreadableError("its list is nested too deeply" if value else "its list is empty")
    if not path and set(map(type, value)) == {float} and np.isfinite(value).all():
        return request.converted(np.array(value), unit, line)._replace(matches=len(value))
    items = [_follow(item, path, request, line, unit, axes + 1) for item in value]
    shapes = {np.shape(item.value) for item in items}
    if len(shapes) > 1:
        raise UnreadableError(f"the items of its list differ in shape: {shown(sorted(shapes))}")
    whole = request.joined([item._replace(value=np.ravel(item.value)) for item in items])
    return whole._replace(value=whole.value.reshape(-1, *shapes.pop()))


def _number(value: Any, request: Request, line: int, unit: str) -> Reading:
    if isinstance(value, bool | float):
        return request._replace(decimal=".").number(repr(float(value)), line, unit)
    return request.number(
        value.strip() if isinstance(value, str) else json.dumps(value), line, unit
    )


def _documents(text: str) -> list[tuple[int, Any]]:
    """Each with its line. They begin lines, so that a banner and JSON Lines are both read."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=float)
    documents, number, position, end = [], 1, 0, 0
    while start := _DOCUMENT.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.end())
        except json.JSONDecodeError as error:
            line = text.split("\n")[error.lineno - 1].strip()
            raise UnreadableError(f"it is not valid JSON: {error}, in {shown(line)}") from None
        except RecursionError:
            raise UnreadableError("its JSON is nested too deeply") from None
        number, position = number + text.count("\n", position, start.end()), start.end()
        documents.append((number, document))
    if not documents:
        raise UnreadableError("no line begins a JSON object or list")
    return documents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise UnreadableError(f"a JSON object has the key {shown(key)} more than once")
    return members
