"""Reads text files of any origin, up to a size."""

import re
from functools import cached_property
from pathlib import Path

MEBIBYTE = 2**20
LARGEST_FILE = 64 * MEBIBYTE  # of a template or a solver's output
UNDECODED = "\N{REPLACEMENT CHARACTER}"
COMMENT = re.compile(r"\s*+(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//)+")  # not a spreadsheet's #DIV/0!

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_MARK = "\ufeff"
_END_OF_FILE = "\x1a"  # DOS programs still write it
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


class UnreadableError(ValueError):
    """Text does not hold what was asked for, or holds it in a form with two meanings."""


class Source:
    """A file that outputs are read from. It is read once, however many they are."""

    def __init__(self, path: Path, encoding: str) -> None:
        self.path, self.encoding = path, encoding

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.encoding)


def read_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    if not path.is_file():
        raise UnreadableError("it is not a file" if path.exists() else "there is no such file")
    if path.stat().st_size > limit:
        raise UnreadableError(f"the file is larger than the limit of {limit // MEBIBYTE} MiB")
    return path.read_bytes()


def encoding_of(data: bytes, default: str = "utf-8") -> str:
    """Told by the byte-order mark, or else by the zero bytes that pad ASCII in wide encodings."""
    for encoding in _MARKED:
        if data.startswith(_MARK.encode(encoding)):
            return encoding
    start = data[:256]
    for encoding in _MARKED[:-1] if b"\0" in start else ():
        plain = re.findall(r"[ -~\s]", start.decode(encoding, "replace"))
        if 2 * len("".join(plain).encode(encoding)) > len(start):
            return encoding
    return default


def decode(data: bytes, default: str = "utf-8") -> str:
    """Text with plain line ends and no colour codes.

    A code page is never guessed. What doesn't decode becomes UNDECODED, which is harmless in a
    title or a comment, and can't pass for a number or a name.
    """
    text = _COLOUR.sub("", data.decode(encoding_of(data, default), "replace"))
    return text.replace(_MARK, "").rstrip(_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
