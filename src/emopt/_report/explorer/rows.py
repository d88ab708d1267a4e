"""Chooses the solves that the page holds, so that a browser can open it however long the run."""

from collections.abc import Iterable

import numpy as np

from emopt.plot._solves import Solves

MOST_ROWS, FEWEST_ROWS = 20_000, 500
MOST_VALUES = 1_000_000  # rows times columns
NOTABLE = 100  # of the best solves, of the first ones, and of the failed ones


def by_priority(solves: Solves) -> list[int]:
    """The rows, in an order in which any first part of them gives a fair picture of the run."""
    table = solves.table
    width = len(solves.space.names) + len(table.outputs) + len(solves.statement.limits)
    most = min(max(MOST_VALUES // width, FEWEST_ROWS), MOST_ROWS)
    shuffled = np.random.default_rng(0).permutation(len(solves))
    groups: list[Iterable[int]] = [
        [] if solves.chosen_row is None else [solves.chosen_row],
        solves.spread(NOTABLE),
        shuffled[solves.on_front[shuffled]][: most // 2],
        np.argsort(solves.rank)[:NOTABLE],
        np.arange(len(solves))[:NOTABLE],
        np.flatnonzero(solves.failed)[:NOTABLE],
        shuffled[:most],
    ]
    return list(dict.fromkeys(int(row) for group in groups for row in group))[:most]
