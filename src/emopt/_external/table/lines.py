"""The lines of a table's file.

The middle of a long stretch of lines that begin with a number is folded into one `Line`, so the
search for titles and headers takes no longer in a large table than in a small one.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from emopt._support.checks import shown

SAMPLE = 200  # lines at the end, from which the separator and the shape of a row are told
_SAMPLE_SIZE = 40_000  # characters. Of long lines, fewer stay unfolded.
_FEWEST = 5  # lines that stay unfolded at each end of a stretch

_FILLER = re.compile(r'[\s,;|:"=+_-]*')
_STRETCH = re.compile(r'(?:^[ \t"(|]*+[+-]?\.?\d.*+\n)++', re.MULTILINE)
# OpenFOAM's vectors, as in "7 ((1 2 3) (4 5 6))"
_VECTOR = re.compile(r"\([+-]?\d[\d.eE+-]*+ ")
_VECTORS = re.compile(rf"^(?=.*{_VECTOR.pattern})[\d.eE+() \t-]++$", re.MULTILINE)


class Line(NamedTuple):
    number: int
    text: str
    folded: Sequence[str] = ()  # the texts of the lines that follow it

    @property
    def indent(self) -> int:
        return len(self.text) - len(self.text.lstrip())

    def __str__(self) -> str:
        return f"line {self.number} ({shown(self.text.strip())})"


def lines_of(text: str, heading: str | None) -> list[Line]:
    """Without blank lines and rules. No stretch that has the word `heading` is folded."""
    if _VECTOR.search(text):
        text = _VECTORS.sub(lambda match: match[0].replace("(", " ").replace(")", " "), text)
    texts, lines = text.split("\n"), list[Line]()
    done = position = index = 0
    for stretch in _STRETCH.finditer(text):
        count = text.count("\n", *stretch.span())
        kept = max(_FEWEST, min(SAMPLE, _SAMPLE_SIZE * count // len(stretch[0])))
        if count > 2 * kept and not (heading and heading in stretch[0].casefold()):
            index, position = index + text.count("\n", position, stretch.start()), stretch.start()
            first, end = index + kept, index + count - kept
            lines += _numbered(texts, done, first)
            lines.append(Line(first + 1, texts[first], texts[first + 1 : end]))
            done = end
    return lines + _numbered(texts, done, len(texts))


def unfolded(lines: Iterable[Line], backwards: bool = False) -> Iterator[Line]:
    for line in lines:
        if not line.folded:
            yield line
            continue
        texts = [line.text, *line.folded]
        for k in reversed(range(len(texts))) if backwards else range(len(texts)):
            yield Line(line.number + k, texts[k])


def _numbered(texts: Sequence[str], start: int, end: int) -> list[Line]:
    numbered = enumerate(texts[start:end], start + 1)
    return [Line(number, text) for number, text in numbered if not _FILLER.fullmatch(text)]
