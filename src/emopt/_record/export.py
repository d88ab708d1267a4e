"""Writes CSV that a spreadsheet neither runs nor converts."""

import csv
import os
import re
from typing import Any, TextIO

import numpy as np

from emopt._record.plain import as_data
from emopt._support import checks

# What a spreadsheet takes for a formula, and for a number, a date, a time or a truth value
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_LITERAL = re.compile(
    rf"true|false|(?=.*\d)([\d\s.,:/%$()+-]|(?<=[\d.])e(?=[\d+-])|[ap]m|{_MONTHS})+", re.IGNORECASE
)


def write_csv(file: str | os.PathLike[str] | TextIO, header: list[str], rows: Any) -> None:
    if isinstance(file, str | os.PathLike):
        checks.no_journal("file", file)
        # The byte-order mark makes Excel read the file as UTF-8.
        with open(file, "w", newline="", encoding="utf-8-sig", errors="replace") as opened:
            return write_csv(opened, header, rows)
    writer = csv.writer(file)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return None


def as_lists(value: Any) -> Any:
    """Plain data without arrays, whose printed form is shortened."""
    if isinstance(value, dict):
        return {key: as_lists(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(as_lists, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run or convert gets a leading apostrophe."""
    value = as_lists(as_data(value))
    if value is None or isinstance(value, int | float):
        return "" if value != value else value
    text = str(value)
    return f"'{text}" if needs_apostrophe(text) else text


def needs_apostrophe(text: str) -> bool:
    return bool(_FORMULA.match(text) or _LITERAL.fullmatch(text.strip()))
