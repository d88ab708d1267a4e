"""What one cell holds."""

import json
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from emopt._external.numbers import MINUS, to_number
from emopt._external.text import UnreadableError
from emopt._record.export import needs_apostrophe
from emopt._support.checks import shown
from emopt._support.types import Array
from emopt._task.outputs import as_array, as_number, copied

# Its mark is a decimal mark, or separates thousands.
TWO_MEANINGS = re.compile(rf"[+{MINUS}-]?[1-9]\d{{0,2}}([.,])\d{{3}}")

_FAILURE = re.compile(
    r"#(n/?[avbd]|[^\W\d][\w/¡¿ .]*[!?])|#[¡¿]\S+|err:\d+|<na>|n/a"
    r"|[+-]?(nan(\(\w*\))?|1[.,]#(ind|[qs]nan)\d*)",
    re.IGNORECASE,
)
_FAILURE_IN_WORDS = re.compile(r"[-–—?]+|n\.?a\.?|null|none|error|fail(ed)?", re.IGNORECASE)
_PYTHON_COMPLEX = re.compile(r"\(?(?:[\d.e+-]|nan|inf)*(?:[\d.]|nan|inf)j\)?")
_ELEMENT = re.compile(r"[^][,\s]+")
_GAP = re.compile(r"(?<=[^[\s])\s+(?=[^]\s])")
_TIGHT_COMMA = re.compile(r"\d,\d")


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant")


def without_apostrophe(text: str) -> str:
    """Undoes what an export does to text that a spreadsheet would run or convert."""
    return text[1:] if text[:1] == "'" and needs_apostrophe(text[1:]) else text


def number_in(text: str, decimal: str) -> float | complex:
    """`decimal` is the mark of the cell's neighbours, or "" if they don't tell."""
    if (match := TWO_MEANINGS.fullmatch(text)) and match[1] != decimal:
        whole = text.replace(match[1], "")
        raise UnreadableError(
            f"{text!r} could be a decimal number or {whole}. Write {text}0 or {whole}"
        )
    if "_" not in text:
        with suppress(ValueError):
            return complex(text) if _PYTHON_COMPLEX.fullmatch(text) else float(text)
    return to_number(text, "," if "," in text and "." not in text else ".")


def output_in(cell: Any, decimal: str, is_wanted: bool) -> Any:
    """A wanted output is a number or an array. Any other may be anything."""
    if is_empty(cell):
        return math.nan
    if not isinstance(cell, str):
        return _from_object(cell, is_wanted)
    text = without_apostrophe(written := cell.strip())
    if _FAILURE.fullmatch(text) or (is_wanted and _FAILURE_IN_WORDS.fullmatch(text)):
        return math.nan
    if text != written and not (is_wanted or _PYTHON_COMPLEX.fullmatch(text)):
        return text
    try:
        value = _curve(text, decimal) if text[0] == "[" else number_in(text, decimal)
    except UnreadableError:
        if is_wanted:
            raise
        return text
    return np.array(value) if isinstance(value, complex) else value


def _from_object(cell: Any, is_wanted: bool) -> Any:
    if not getattr(cell, "ndim", 0) and (number := as_number(cell)) is not None:
        return number
    try:
        return as_array("", cell).copy()
    except TypeError:
        if is_wanted:
            raise UnreadableError(f"{shown(cell)} is not a number or an array of numbers") from None
        return copied(cell)


def _curve(text: str, decimal: str) -> Array:
    """Nested lists as Python or NumPy prints them."""
    if _TIGHT_COMMA.search(text) and (decimal == "," or re.search(r"[\d,] +[\d+-]", text)):
        raise UnreadableError(
            f"the commas in {shown(text)} could be decimal marks. Write a curve as [1.5, 2.5]"
        )
    listed = text if "," in text else _GAP.sub(",", re.sub(r"\s+(?=[+-][^][\s+-]*j)", "", text))
    elements = _ELEMENT.findall(listed)
    with suppress(ValueError, RecursionError):
        shape = np.array(json.loads(_ELEMENT.sub("0", listed)), float).shape
        if elements and set(elements) <= {"True", "False"}:
            return np.equal(elements, "True").reshape(shape)
        if "_" not in text:
            kind = complex if "j" in text else float
            return np.array([kind(element) for element in elements], kind).reshape(shape)
    raise UnreadableError(f"{shown(text)} is not a whole array of numbers, such as [1.5, 2.5]")
