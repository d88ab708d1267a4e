"""The user's files, and how they get into a solve's folder."""

import shutil
import stat
from collections.abc import Mapping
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
        for place, path in _by_place("templates", templates, base).items():
            try:
                self.templates[place] = Template(path)
            except ValueError as error:
                raise ValueError(f"templates: can't read {path}: {error}") from None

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
