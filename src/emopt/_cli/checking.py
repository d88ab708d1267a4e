"""What `emopt run --check` shows of the one design that it solves."""

from pathlib import Path
from typing import Any

import numpy as np

from emopt._api.result import Result
from emopt._cli.output import objectives_of, print_json
from emopt._external import Command
from emopt._support import display

_QUOTED = 44  # characters of a line


def print_check(
    command: Command,
    params: dict[str, Any],
    result: Result,
    known: dict[str, int] | None,
    as_json: bool,
) -> int:
    """Returns the exit status."""
    cause, folder = result.history[0]["cause"], command.folder_of(**params)
    sources = _sources(command, folder) if folder else {}
    if as_json:
        print_json(
            {"success": not cause, "cause": cause, "folder": folder, "params": params}
            | {"fun": result.fun, "outputs": result.outputs, "feasible": result.feasible}
            | {"objectives": objectives_of(result), "sources": sources, "known": known}
        )
    else:
        verdict = f"The solve failed: {cause}" if cause else "The study is valid."
        blocks = _findings(params, result, sources)
        if known:
            blocks.append("Known solves: {read} read, {used} used.".format_map(known))
        print(display.plain([*blocks, f"{verdict}\nIts files are in {folder}"]))
    return 1 if cause else 0


def _sources(command: Command, folder: Path) -> dict[str, dict[str, Any]]:
    """Where each output is read, as far as it can be. The solve's files are read once more."""
    sources: dict[str, dict[str, Any]] = {}
    for name, output, file, source in command._sources_in(folder):
        try:
            reading = output.read(source)
        except ValueError as error:
            sources[name] = {"file": file, "error": str(error)}
            continue
        line = reading.line
        sources[name] = {
            "file": file,
            "shape": list(np.shape(reading.value)),
            "unit": output.request.unit or reading.unit,
            "written_unit": reading.unit,
            "line": line or None,
            "last_line": reading.last_line or line or None,
            "text": source.text.split("\n", line)[line - 1].strip() if line else None,
            "matches": reading.matches,
        }
    return sources


def _findings(
    params: dict[str, Any], result: Result, sources: dict[str, dict[str, Any]]
) -> list[display.Block]:
    read = {name: source for name, source in sources.items() if "error" not in source}
    grids = [
        display.TextTable(["variable", "value"], [(k, str(v)) for k, v in params.items()]),
        display.TextTable(["output", "value"], [(k, _value(v)) for k, v in result.outputs.items()]),
        display.TextTable(
            ["output", "shape", "unit", "matches", "read from", "first line read"],
            [(name, *_described(source)) for name, source in read.items()],
        ),
        display.TextTable(["constraint", "value", "margin"], result.margins),
    ]
    blocks: list[display.Block] = [grid for grid in grids if grid.rows]
    notes = [
        f"{name} matches in {source['matches']} places, and only the last is used. To read every "
        "one, give all = true."
        for name, source in read.items()
        if source["matches"] > 1 and not source["shape"]
    ]
    if read:  # where nothing is read, the solve's own cause says more
        notes += [f"{k} can't be read: {s['error']}" for k, s in sources.items() if k not in read]
    blocks += ["\n".join(notes)] if notes else []
    return blocks if result.nfail else [*blocks, _objectives(result)]


def _objectives(result: Result) -> display.Block:
    if result.front is None:
        return f"objective = {display.figure(result.fun, 9)}"
    rows = [
        (aim["name"], "maximize" if aim["maximize"] else "minimize", display.figure(value, 9))
        for aim, value in zip(objectives_of(result), result.fun, strict=True)
    ]
    return display.TextTable(["objective", "", "value"], rows)


def _value(value: Any) -> str:
    """A number in full, so that it can be compared with the solver's own digits."""
    return display.figure(value) if np.size(value) > display.MOST_ELEMENTS else str(value)


def _described(source: dict[str, Any]) -> tuple[str, ...]:
    unit, written = source["unit"], source["written_unit"]
    if unit != written:
        unit += f", from {written}" if written else " (none is written)"
    place, first, last = source["file"], source["line"], source["last_line"]
    if first:
        place += f", line {first}" if first == last else f", lines {first} to {last}"
    text = " ".join((source["text"] or "").split())
    text = text if len(text) <= _QUOTED else f"{text[: _QUOTED - 3]}..."
    shape = " x ".join(map(str, source["shape"])) or "number"
    return shape, unit, str(source["matches"]), place, text
