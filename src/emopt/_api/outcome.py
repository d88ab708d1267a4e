"""What a journal keeps of a result, beside its solves."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from emopt._api.result import ENDINGS, Result, make_result
from emopt._record.front import Expected
from emopt._record.journal.designs import as_stored, designs_in
from emopt._record.robustness import Robustness
from emopt._record.table import Table
from emopt._search.study import Study


def outcome_of(study: Study, result: Result) -> dict[str, Any]:
    space, outcome = study.task.space, {key: result[key] for key in ("message", "success", "nit")}
    outcome |= {
        "ending": list(ENDINGS)[result.status],
        "robust": result.robust and asdict(result.robust),
        "design": as_stored(space, space.design_from(result.params, "x"))
        if result.params
        else None,
    }
    if study.repeats:
        outcome["repeats"] = study.repeats
    if expected := study.expected():
        outcome["expected"] = expected._replace(rows=study.table.serial(expected.rows).tolist())
    if study.longest_replay < math.inf:
        outcome["diagnostics"] = result.diagnostics
    return outcome


def result_from(outcome: dict[str, Any], table: Table, improvements_only: bool = False) -> Result:
    """`outcome` is empty if the run has not ended, and has no message after `forget`."""
    row = table.leader()
    if chosen := outcome.get("design"):  # a robust method doesn't choose its best solve
        design = designs_in(table.statement.space, {k: [v] for k, v in chosen.items()})
        row = next(iter(table.ranked(np.flatnonzero((table.designs == design).all(axis=1)))), row)
    if row >= 0 and table.solves([row])[0].status == "ok" and table.violation[row] == math.inf:
        row = -1  # the latest goal couldn't judge it
    expected = None
    if "expected" in outcome:
        serials, *rest = outcome["expected"]
        rows = np.searchsorted(table.serial(np.arange(len(table.ledger))), serials)
        expected = Expected(rows.tolist(), *rest)
    ending, repeats = outcome.get("ending", "running"), outcome.get("repeats", 0)
    result = make_result(table, row, ending, improvements_only, repeats, expected)
    result.nit = outcome.get("nit", 0)
    if "message" in outcome:
        notes = [note for note in table.notes if note not in outcome["message"]]
        result.update(message=" ".join([outcome["message"], *notes]), success=outcome["success"])
    elif outcome:
        changed = "Solves were forgotten or restored after the last run."
        result.message = result.message.replace(ENDINGS[ending], changed)
    if robust := outcome.get("robust"):
        pairs = {name: tuple(robust[name]) for name in ("interval", "yield_interval")}
        result.robust = Robustness(**robust | pairs)
    return result
