"""The folder of one solve, with its log."""

import hashlib
import itertools
import json
import os
import shlex
import shutil
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from emopt._external import programs
from emopt._external.outputs import Alarm, Output
from emopt._external.reading import Reading
from emopt._external.text import Source, UnreadableError, decode, encoding_of
from emopt._support.errors import SolveError

LOG = "emopt.log"
_LONG_AGO = 10**9  # a time stamp in 2001, which every file system can hold exactly
_TAIL = 4096  # bytes at the end of a failed program's messages that go into the log
_QUOTED = 200  # characters of a solver's own words that go into a cause


def latest(parent: Path, design: Mapping[str, str]) -> Path | None:
    folders = parent.glob(f"{_name_for(design)}*")
    return max(folders, key=lambda path: (path.stat().st_mtime_ns, path.name), default=None)


def folders_of(parent: Path, designs: Iterable[Mapping[str, str]]) -> list[list[Path]]:
    """All that each design has left, from one look into `parent`."""
    found: dict[str, list[Path]] = {}
    with suppress(OSError):
        for path in sorted(parent.iterdir(), key=lambda path: (len(path.name), path.name)):
            found.setdefault(path.name.partition("-")[0], []).append(path)
    return [found.get(_name_for(design), []) for design in designs]


def printed_by(program: int) -> str:
    """The file that holds a program's standard output. They count from 1."""
    return f"emopt-{program}.out"


def _name_for(design: Mapping[str, str]) -> str:
    """The name follows from the design, so it is known even if the worker never answers."""
    return hashlib.sha256(json.dumps(design, sort_keys=True).encode()).hexdigest()[:12]


class Workspace:
    def __init__(self, parent: Path, design: Mapping[str, str]) -> None:
        parent.mkdir(parents=True, exist_ok=True)
        name = _name_for(design)
        for count in itertools.count(1):
            self.path = parent / (name if count == 1 else f"{name}-{count}")
            with suppress(FileExistsError):  # mkdir is atomic, so no two solves share a folder
                self.path.mkdir()
                break
        self._streams: list[str] = []  # each program's standard error, then its standard output
        self._sources: dict[tuple[str, str], Source] = {}
        self.note(*(f"{name} = {value}" for name, value in design.items()))

    def note(self, *lines: str) -> None:
        with (self.path / LOG).open("a", encoding="utf-8", errors="backslashreplace") as log:
            print(*lines, "", sep="\n", file=log)

    def mark_as_old(self, files: Iterable[str]) -> None:
        """Backdate results that came with the user's files, to tell whether they get written."""
        for file in files:
            if (self.path / file).is_file():
                os.utime(self.path / file, (_LONG_AGO, _LONG_AGO))

    def run(self, words: Sequence[str], base: Path, stdin: str | None) -> None:
        out = self.path / printed_by(len(self._streams) // 2 + 1)
        err = out.with_suffix(".err")
        self._streams += [err.name, out.name]
        self._sources.clear()
        located = [programs.locate(words[0], self.path, base), *words[1:]]
        self.note(f"{time.ctime()}: {shlex.join(located)}", f"prints to {out.name} and {err.name}")
        code = programs.execute(located, self.path, self.path / stdin if stdin else None, out, err)
        self.note(programs.ending(code))
        if code:
            last = _last_lines(err) or _last_lines(out)
            self.note(*last)
            said = f": {last[-1][:_QUOTED]}" if last else ""
            raise self.failure(f"{Path(words[0]).name} {programs.ending(code)}{said}")

    def heed(self, alarm: Alarm) -> None:
        for file in [alarm.file] if alarm.file else self._streams[-2:]:
            if not self._was_written(file):
                continue
            try:
                line = alarm.line_in(self._source(file, alarm.encoding).text)
            except UnreadableError as error:
                raise self.failure(f"can't search {file} for fail_on: {error}") from None
            if line is not None:
                raise self.failure(f"{file} says {line[:_QUOTED]!r}")

    def read(self, name: str, output: Output) -> Reading:
        file = output.file or self._streams[-1]
        try:
            if (self.path / file).exists() and not self._was_written(file):
                raise UnreadableError("it is stale: it was copied in, and no program wrote it")
            return output.read(self._source(file, output.encoding))
        except UnreadableError as error:
            source = output.file or f"standard output ({file})"
            raise self.failure(f"can't read {name} from {source}: {error}") from None

    def failure(self, cause: str) -> SolveError:
        self.note(f"failed: {cause}")
        return SolveError(f"{cause}. See {self.path / LOG}")

    def remove(self) -> None:
        # On Windows a virus scanner may still hold a file, which is no reason to lose the solve.
        shutil.rmtree(self.path, ignore_errors=True)

    def _was_written(self, file: str) -> bool:
        path = self.path / file
        return path.exists() and path.stat().st_mtime != _LONG_AGO

    def _source(self, file: str, encoding: str) -> Source:
        return self._sources.setdefault((file, encoding), Source(self.path / file, encoding))


def _last_lines(path: Path) -> list[str]:
    with suppress(OSError), path.open("rb") as file:
        encoding = encoding_of(file.read(_TAIL))
        file.seek(max(0, path.stat().st_size - _TAIL))
        lines = decode(file.read(_TAIL), encoding).split("\n")
        return [line.strip() for line in lines if line.strip()]
    return []
