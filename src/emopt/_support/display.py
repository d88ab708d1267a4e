"""Short tables of text, for terminals and for notebooks."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from emopt._support.checks import shown

MOST_ROWS = 30
MOST_ELEMENTS = 4  # a larger array is shown by its shape and its range


class TextTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


Block = str | TextTable


def figure(value: Any, digits: int = 7) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.{digits}g}"
    if isinstance(value, complex):
        return f"{value:.{digits}g}"
    if type(value) is np.ndarray and value.dtype.kind in "iufc" and value.size > MOST_ELEMENTS:
        real = value.dtype.kind != "c"
        sizes = value if real else np.abs(value)
        ends = " to ".join(figure(float(end.reduce(sizes, None)), 4) for end in (np.fmin, np.fmax))
        kind = "values from" if real else "complex values, of magnitude"
        return f"{' x '.join(map(str, value.shape))} {kind} {ends}"
    return value if isinstance(value, str) else shown(value)


def plain(blocks: Sequence[Block]) -> str:
    return "\n\n".join(b if isinstance(b, str) else _tabulate(b, "simple") for b in blocks)


def html(blocks: Sequence[Block]) -> str:
    body = "\n".join(
        f"<p>{escape(b).replace(chr(10), '<br>')}</p>"
        if isinstance(b, str)
        else _tabulate(b, "html")
        for b in blocks
    )
    # Without these classes a notebook typesets whatever lies between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _tabulate(grid: TextTable, style: str) -> str:
    from tabulate import tabulate

    cells = [[figure(value) for value in row] for row in grid.rows]
    return str(tabulate(cells, list(grid.header), tablefmt=style, disable_numparse=True))
