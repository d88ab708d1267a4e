"""Takes solves from elsewhere into a study."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emopt._record.journal.designs import designs_in, known_designs
from emopt._record.journal.rows import FORGOTTEN, OUTAGE, StoredSolve
from emopt._record.solve import KNOWN, KnownRow, Solve
from emopt._run.revise import Reviser
from emopt._search.study import Study
from emopt._support.errors import SolveError
from emopt._support.types import Array, Floats
from emopt._task.task import Task

ROUNDING = 1e-12  # a spreadsheet keeps 15 digits


class Earlier(NamedTuple):
    """A judged solve from before a search. Without a design, it only counts toward the budget."""

    design: Floats | None
    solve: Solve
    serial: int
    is_foreign: bool = True  # it was not made for today's goal and method


class Admitted(NamedTuple):
    rows: list[tuple[KnownRow, Floats]]
    notes: list[str]  # on the rows that were left out


def begin(
    open_study: Callable[[Task], Study],
    task: Task,
    earlier: Iterable[Earlier],
    count: int,
    last: int,
) -> Study:
    """A search after `count` solves, struck ones included, whose serial numbers reach `last`."""
    # After other solves, the same seed would only propose their designs again.
    study = open_study(replace(task, seed=task.seed + (count << 128)))
    study.table.last_serial = last
    for design, solve, serial, is_foreign in earlier:
        if design is not None:
            study.adopt(design, solve, serial)
        elif not solve.is_free:
            study.table.set_aside += 1
        if is_foreign:
            study.renew_patience()
    return study


def begin_with(
    open_study: Callable[[Task], Study],
    task: Task,
    known: Sequence[KnownRow],
    reviser: Reviser | None = None,
) -> Study:
    """A study without a journal."""
    if not known:
        return open_study(task)
    rows, notes = admit(task, known, reviser)
    earlier = (Earlier(design, row.solve, k) for k, (row, design) in enumerate(rows, 1))
    study = begin(open_study, task, earlier, len(rows), len(rows))
    study.set_stops(task.budget, task.target)
    for note in notes:
        study.table.note(note)
    return study


def placed(task: Task, columns: dict[str, list[Any]]) -> tuple[Floats, Array]:
    """The designs of known solves, with NaN if there is no use for one; and which are outside."""
    outside = np.asarray(np.isnan(designs_in(task.space, columns)).any(axis=1))
    rows = known_designs(task.space, columns)
    for i in np.flatnonzero(~outside).tolist() if task.valid else ():
        outside[i] = not task.is_valid(rows[i])
    if task.goal.functions:  # no function of the user's is called outside the box
        rows[outside] = math.nan
    return rows, outside


def admit(
    task: Task,
    known: Sequence[KnownRow],
    reviser: Reviser | None,
    stored: Sequence[StoredSolve] = (),
    stored_designs: Floats | None = None,
    argument: str = "known",
) -> Admitted:
    """Judge the rows that add something to the stored solves."""
    columns = {name: [row.params.get(name) for row in known] for name in task.space.names}
    designs, outside = placed(task, columns)
    seen: dict[bytes, list[tuple[Solve, bool]]] = {}  # with whether it is forgotten
    keys = _keys(stored_designs) if known and stored_designs is not None else []
    for item, key in zip(stored, keys, strict=False):
        if item.struck != OUTAGE:
            seen.setdefault(key, []).append((item.solve, item.struck == FORGOTTEN))
    rows, left_out = [], dict[str, list[str]]()
    unfit = np.isnan(designs.sum(axis=1)).tolist()
    for i, (row, key) in enumerate(zip(known, _keys(designs), strict=True)):
        solve, twins = row.solve, seen.setdefault(key, [])
        solve.origin, solve.outside = KNOWN, bool(outside[i])
        why = "it has a value that today's variables can't take" * unfit[i]
        why = why or _judge(task, row, designs[i], reviser, argument)
        if not why and twins:
            if any(_agree(solve, twin) for twin, _ in twins):
                continue
            if not task.noisy and any(t.status == "ok" and not gone for t, gone in twins):
                why = "an earlier solve of the same design has other outputs"
        if why:
            left_out.setdefault(why, []).append(row.place)
        else:
            twins.append((solve, False))
            rows.append((row, designs[i]))
    return Admitted(rows, [f"{argument}: {_note(why, places)}" for why, places in left_out.items()])


def _keys(designs: Floats) -> list[bytes]:
    """The same for designs that differ only by a spreadsheet's rounding, with rare exceptions."""
    fractions, powers = np.frexp(designs)
    return list(map(bytes, np.ldexp(np.rint(fractions * 2**40), powers - 40) + 0.0))


def _judge(
    task: Task, row: KnownRow, design: Floats, reviser: Reviser | None, argument: str
) -> str:
    """Returns why a row is of no use, if it isn't."""
    solve, failed = row.solve, row.solve.status != "ok"
    try:
        if reviser and solve.outputs:
            solve.units = {**dict.fromkeys(solve.outputs), **solve.units}
            revised = Solve.from_value(reviser(row.params, solve))
            solve.outputs, solve.units = revised.outputs, revised.units
        for function in task.goal.functions:
            function.complete(solve.outputs, task.space.array(design))
        solve.judge(task.goal, design)
    except SolveError as error:
        return f"a constraint function failed on it ({error})"
    except (ValueError, TypeError, LookupError) as error:
        if failed:
            return ""
        raise ValueError(
            f"{argument}: {row.place}: {error.args[0] if error.args else error}"
        ) from error
    return "" if failed or solve.status == "ok" else "it lacks a value that the goal needs"


def _agree(a: Solve, b: Solve) -> bool:
    if a.status != "ok":
        return True  # a failure adds nothing to any other solve
    names = a.outputs.keys() & b.outputs.keys()
    return bool(names) and all(_close(a.outputs[name], b.outputs[name]) for name in names)


def _close(a: Any, b: Any) -> bool:
    """What isn't numbers may have become text in a table, and is not compared."""
    if type(a) is float and type(b) is float:
        return math.isclose(a, b, rel_tol=ROUNDING) or (a != a and b != b)
    try:
        return isinstance(a, Mapping) or bool(np.allclose(a, b, ROUNDING, 0, equal_nan=True))
    except TypeError:
        return True
    except ValueError:
        return False


def _note(why: str, places: list[str]) -> str:
    others = len(places) - 1
    more = f" So {'is 1 other row' if others == 1 else f'are {others} other rows'}." * bool(others)
    return f"{places[0]} is left out, because {why}.{more}"
