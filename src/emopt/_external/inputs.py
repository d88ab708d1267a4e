"""The user's files, and how they get into a solve's folder."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterable, Mapping
from os.path import normpath
from pathlib import Path
from typing import Any

from emopt._external import arguments
from emopt._external.placeholders import Template
from emopt._support import checks


class Inputs:
    def __init__(self, files: Any, templates: Any, base: Path, solves: Path) -> None:
        self._files = _by_place("files", files, base)
        for path in self._files.values():
            if solves.is_relative_to(path):
                raise ValueError(
                    f"files: {path} holds the solves' own folder {solves}; list what is in it, "
                    "or give another folder"
                )
        self.templates: dict[Path, Template] = {}
        self._template_files = _by_place("templates", templates, base)
        for place, path in self._template_files.items():
            try:
                self.templates[place] = Template(path)
            except ValueError as error:
                raise ValueError(f"templates: can't read {path}: {error}") from None

    def digests(self, words: Iterable[str], base: Path) -> dict[str, str]:
        """By place. Of `words`, those count that name a file under `base`."""
        paths = (Path(normpath(base / word)) for word in words if os.path.isfile(base / word))
        found = {path.relative_to(base): path for path in paths if path.is_relative_to(base)}
        found = {place: path for place, path in found.items() if _is_script(path)}
        for place, path in (self._files | self._template_files).items():
            inner = [p for p in path.rglob("*") if p.is_file()] if path.is_dir() else [path]
            found |= {place / p.relative_to(path): p for p in inner if "__pycache__" not in p.parts}
        return {place.as_posix(): _digest(path) for place, path in sorted(found.items())}

    def write(self, folder: Path, design: Mapping[str, str]) -> None:
        for place in (*self._files, *self.templates):
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
        for place, path in self._files.items():
            if path.is_dir():
                shutil.copytree(path, folder / place, copy_function=_copy, dirs_exist_ok=True)
            else:
                _copy(str(path), str(folder / place))
        for place, template in self.templates.items():
            (folder / place).write_bytes(template.filled(design))
            (folder / place).chmod(template.mode | stat.S_IWUSR)


def _is_script(path: Path) -> bool:
    """An interpreter in a virtual environment may lie under `base` too, and may be updated."""
    with path.open("rb") as file:
        return b"\0" not in file.read(1024)


def _digest(path: Path) -> str:
    """The same for either kind of line end, which Git may change between systems."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block.replace(b"\r", b""))
    return digest.hexdigest()[:16]


def _by_place(name: str, given: Any, base: Path) -> dict[Path, Path]:
    """What lies under `base` keeps its place. Anything else goes to the top, by its name."""
    places: dict[Path, Path] = {}
    for item in arguments.listed(name, given):
        path = Path(normpath(base / arguments.text(name, item).replace("\\", "/")))
        if not path.exists():
            near = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
            raise ValueError(f"{name}: in {path.parent}, {checks.unknown('file', path.name, near)}")
        place = path.relative_to(base) if path.is_relative_to(base) else Path(path.name)
        if places.setdefault(place, path) != path:
            raise ValueError(f"{name}: {places[place]} and {path} would both be copied to {place}")
    return places


def _copy(source: str, target: str) -> None:
    """A read-only copy would stop the solver from saving, and on Windows its folder's removal."""
    shutil.copyfile(source, target)
    Path(target).chmod(Path(source).stat().st_mode | stat.S_IWUSR)
