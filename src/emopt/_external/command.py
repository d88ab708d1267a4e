"""`Command`."""

import copy
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from emopt._external import arguments, placeholders, workspace
from emopt._external.inputs import Inputs
from emopt._external.outputs import Alarm, Output, read_alarms, read_outputs
from emopt._external.programs import read_programs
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
        output, by `key`, `json`, `pattern`, or `row` and `column`. A list of names reads
        `name = value` lines from standard output. docs/external-solvers.md has the details.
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
        self._whole: list[str] = []

    def __call__(self, x: Any = None, /, **design: Any) -> dict[str, float]:
        """Solve one design. A failure raises `SolveError`, which says where the log is."""
        values = placeholders.as_text(x, design, self._whole)
        self._check_variables(values)
        solve = workspace.Workspace(self._folder, values)
        self._inputs.write(solve.path, values)
        results: list[Output | Alarm] = [*self._outputs.values(), *self._alarms]
        solve.mark_as_old(result.file for result in results if result.file)
        for program in self._programs:
            words = [placeholders.fill(word, values) for word in program]
            solve.run(words, self._base, self._stdin)
            for alarm in self._alarms:
                solve.heed(alarm)
        outputs = {name: solve.read(name, output) for name, output in self._outputs.items()}
        if not self._keep:
            solve.remove()
        return outputs

    def folder_of(self, x: Any = None, /, **design: Any) -> Path | None:
        """The newest folder left by a solve of this design, also by one that timed out."""
        return workspace.latest(self._folder, placeholders.as_text(x, design, self._whole))

    def __repr__(self) -> str:
        return f"Command({self._programs}, {list(self._outputs)})"

    @property
    def _output_names(self) -> list[str]:
        return list(self._outputs)

    def _over(self, space: Space) -> "Command":
        """A copy that knows the integers, which arrive as floats in an array."""
        twin = copy.copy(self)
        twin._whole = [variable.name for variable in space.variables if variable.whole]
        return twin

    def _check_variables(self, variables: Collection[str]) -> None:
        """A variable that reaches no program would have the whole budget spent on nothing."""
        used = {str(place): template.names for place, template in self._inputs.templates.items()}
        words = (word for program in self._programs for word in program)
        used["run"] = [name for word in words for name in placeholders.names_in(word)]
        for place, names in used.items():
            for name in names:
                if name not in variables:
                    raise ValueError(
                        f"{place} has the placeholder @{name}@ (for that very text, write "
                        f"@@{name}@@): {checks.unknown('variable', name, variables)}"
                    )
        for name in variables:
            if not any(name in names for names in used.values()):
                raise ValueError(
                    f"the variable {name} reaches no program: write @{name}@ in run, or in a file "
                    "listed under templates. A name is letters, digits and underscores."
                )
