"""Reads TOML as editors save it, and explains the slips that TOML invites."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from emopt._external.text import MEBIBYTE, UNDECODED, decode, read_bytes
from emopt._support.checks import shown

LARGEST = MEBIBYTE
MOST_KEY_PARTS = 20  # tomllib needs time and memory with the square of their number

_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MOST_KEY_PARTS}}}", re.MULTILINE)
_BACKSLASHES = "Put text that has backslashes in 'single quotes'."
_SLIPS = {
    r'"[^"]*\\': _BACKSLASHES,
    r"[\u2018\u2019\u201c\u201d\u201e]": "Use straight quotes.",
    r"[^\S \t]": "It has a space of a special kind, such as a no-break space.",
    r"=\s*[+-]?\d+,\d": "Write numbers with a decimal point, and no commas.",
    r"(?<![\w.])\.\d|\d\.(?!\w)": "A number needs a digit on each side of its point.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
}
_FORMULAS = ("minimize", "maximize", "constraints", "define")  # these may take several lines


def read_document(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST))
    if _LONG_KEY.search(text):
        raise ValueError(f"a dotted key may have {MOST_KEY_PARTS} parts; one has more")
    try:
        document = tomllib.loads(text)
        strings = [item for key, value in document.items() for item in _strings(key, value)]
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explained(error, text)) from None
    except RecursionError:
        raise ValueError("its lists or tables are nested too deeply") from None
    for key, value in strings:
        if UNDECODED in value:
            raise ValueError(f"{key} is in an unknown code page; save the file as UTF-8")
        # "C:\temp\new" is valid TOML, for a text with a tab and a line break.
        is_formula = key.partition(".")[0] in _FORMULAS
        if not is_formula and value.strip() and re.search(r"[\b\t\n\f\r]", value):
            raise ValueError(f"{key} has a control character in {shown(value)}. {_BACKSLASHES}")
    return document


def _strings(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Every key and text, each with the dotted key that leads to it."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from _strings(key, item)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield key, name
            yield from _strings(f"{key}.{name}", item)


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    message = f"it is not valid TOML: {error}"
    if not (place := re.search(r"at line (\d+)", message)):
        return message
    line = text.split("\n")[int(place[1]) - 1]
    slips = {UNDECODED: "Save the file as UTF-8.", **_SLIPS}
    advice = next((advice for slip, advice in slips.items() if re.search(slip, line[:500])), "")
    return f"{message}, in {shown(line.strip())}. {advice}".strip()
