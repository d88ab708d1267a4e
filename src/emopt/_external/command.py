"""`Command`."""

import copy
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from emopt._external import arguments, placeholders, workspace
from emopt._external.definitions import Definitions
from emopt._external.inputs import Inputs
from emopt._external.outputs import Alarm, Output, read_alarms, read_outputs
from emopt._external.programs import read_programs
from emopt._external.text import Source
from emopt._record.readings import Readings, Watch
from emopt._record.solve import Solve
from emopt._support import checks
from emopt._task.space import Space

PathLike = str | os.PathLike[str]


class Command:
    """An objective that runs external programs, each solve in a folder of its own.

    Parameters
    ----------
    run
        A program with its arguments, as a list, or several such lists to run in turn. No shell is
        involved. `@name@` stands for the value of a variable.
    outputs
        Maps each output's name to a dict that says where it is: in a `file` or else on standard
        output, by `key`, `json`, `pattern`, `touchstone`, or `row` and `column`. `all` reads an
        array, and `unit` converts. A list of names reads `name = value` lines from standard
        output. docs/reading-outputs.md has the details.
    define
        Maps names to formulas of the variables, the outputs and each other. Each is a further
        output. One that reads no output can also be a placeholder.
    files, templates
        Copied into each solve's folder; templates with every `@name@` filled in.
    stdin
        A file in the solve's folder that the programs get as standard input.
    fail_on
        Regular expressions that fail a solve if a program prints them, in any letter case. To
        search a file, give a dict with `pattern` and `file`.
    folder, keep
        Where the solves' folders are made, and whether those of successful solves stay too.
    base
        What `files`, `templates`, `folder` and programs are relative to.
    """

    def __init__(
        self,
        run: Sequence[PathLike | float] | Sequence[Sequence[PathLike | float]],
        outputs: Mapping[str, Mapping[str, Any]] | Sequence[str],
        *,
        define: Mapping[str, str] | None = None,
        files: Sequence[PathLike] = (),
        templates: Sequence[PathLike] = (),
        stdin: PathLike | None = None,
        fail_on: Sequence[str | Mapping[str, str]] = (),
        folder: PathLike = "emopt-solves",
        keep: bool = False,
        base: PathLike = ".",
    ) -> None:
        self._programs = read_programs(run)
        self._outputs = read_outputs(outputs)
        self._alarms = read_alarms(fail_on)
        self._stdin = None if stdin is None else arguments.inner_path("stdin", stdin)
        self._keep = checks.flag("keep", keep)
        self._base = Path(os.path.abspath(arguments.text("base", base)))
        self._folder = Path(os.path.normpath(self._base / arguments.text("folder", folder)))
        self._inputs = Inputs(files, templates, self._base, self._folder)
        self._definitions = Definitions({} if define is None else define, self._outputs)
        self._whole: list[str] = []
        self._watch: Watch | None = Watch()  # None in a run, which has its own

    def __call__(self, x: Any = None, /, **design: Any) -> dict[str, Any]:
        """Solve one design. A failure raises `SolveError`, which says where the log is."""
        design = placeholders.by_name(x, design, self._whole)
        self._check_variables(design)
        defined = self._definitions.placeholders(self._placeholders(), design)
        solve = workspace.Workspace(self._folder, placeholders.as_text(design))
        values = placeholders.as_text(design | defined)
        self._inputs.write(solve.path, values)
        results: list[Output | Alarm] = [*self._outputs.values(), *self._alarms]
        solve.mark_as_old(result.file for result in results if result.file)
        for program in self._programs:
            words = [placeholders.fill(word, values) for word in program]
            solve.run(words, self._base, self._stdin)
            for alarm in self._alarms:
                solve.heed(alarm)
        outputs = self._read(solve, design)
        if self._watch:
            self._watch.admit({}, outputs.doubts)
            if outputs.bug:
                raise outputs.bug
        if not (self._keep or outputs.bug):
            solve.remove()
        return outputs

    def folder_of(self, x: Any = None, /, **design: Any) -> Path | None:
        """The newest folder left by a solve of this design, also by one that timed out."""
        design = placeholders.by_name(x, design, self._whole)
        return workspace.latest(self._folder, placeholders.as_text(design))

    def __repr__(self) -> str:
        return f"Command({self._programs}, {list(self._outputs)})"

    @property
    def _output_names(self) -> list[str]:
        return [*self._outputs, *self._definitions.texts]

    def _formulas(self, space: Space) -> dict[str, str]:
        return self._definitions.in_order(space.names)

    def _digests(self) -> dict[str, str]:
        """Of the user's files, and of those under `base` that `run` names."""
        words = {word for program in self._programs for word in program}
        return self._inputs.digests(words, self._base)

    def _over(self, space: Space) -> "Command":
        """A copy for a run. It knows the integers, which arrive as floats in an array."""
        self._definitions.check_space(space)
        twin = copy.copy(self)
        twin._whole = [variable.name for variable in space.variables if variable.whole]
        twin._watch = None
        return twin

    def _read(self, solve: workspace.Workspace, design: Mapping[str, Any]) -> Readings:
        found = {name: solve.read(name, output) for name, output in self._outputs.items()}
        outputs = Readings({name: reading.value for name, reading in found.items()})
        outputs.units = {k: self._outputs[k].unit_of(r.value, r.unit) for k, r in found.items()}
        outputs.doubts = {k: f"outputs.{k}: {r.doubt}" for k, r in found.items() if r.doubt}
        try:
            outputs |= self._definitions.outputs(design, outputs)
        except ValueError as error:
            outputs.bug = error
        return outputs

    def _revised(self, design: Mapping[str, Any], solve: Solve) -> Readings:
        """A stored solve's outputs, with today's `unit` and `define`. ValueError if it has none."""
        outputs, units = Readings(solve.outputs), dict(solve.units)
        for name, output in self._outputs.items():
            if name in outputs and output.request.unit:
                try:
                    if name not in units:
                        raise ValueError("its unit was not stored")
                    outputs[name] = output.revised(outputs[name], units[name])
                except ValueError as error:
                    raise ValueError(f"outputs.{name} has a unit, but {error}") from None
                units[name] = output.unit_of(outputs[name], units[name])
        outputs |= self._definitions.outputs(design, outputs)
        outputs.units = units
        return outputs

    def _sources_in(self, folder: Path) -> Iterator[tuple[str, Output, str, Source]]:
        """Each output by name, with its file in the folder of a kept solve."""
        for name, output in self._outputs.items():
            file = output.file or workspace.printed_by(len(self._programs))
            yield name, output, file, Source(folder / file, output.encoding)

    def _placeholders(self) -> dict[str, str]:
        """Each one's name, and a place where it stands."""
        words = (word for program in self._programs for word in program)
        templates = self._inputs.templates.items()
        in_run = {name: "run" for word in words for name in placeholders.names_in(word)}
        return in_run | {name: str(place) for place, each in templates for name in each.names}

    def _check_variables(self, variables: Collection[str]) -> None:
        """A variable that reaches no program would have the whole budget spent on nothing."""
        used, known = self._placeholders(), [*variables, *self._definitions.texts]
        for name, place in used.items():
            if name not in known:
                raise ValueError(
                    f"{place} has the placeholder @{name}@ (for that very text, write "
                    f"@@{name}@@): {checks.unknown('variable', name, known)}"
                )
        reached = {*used, *self._definitions.behind(used, variables)}
        for name in variables:
            if name not in reached:
                raise ValueError(
                    f"the variable {name} reaches no program: write @{name}@ in run, or in a file "
                    "listed under templates. A name is letters, digits and underscores."
                )
