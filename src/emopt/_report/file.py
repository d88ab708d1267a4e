"""Writes a page so that a browser never reads half of it."""

import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from emopt._support import checks, platform

PATIENCE = 5.0  # seconds. Windows can't replace a file while a browser reads it.


def check_path(path: str | os.PathLike[str]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name; got {checks.shown(path)}")
    if Path(path).is_dir():
        raise IsADirectoryError(f"path must be a file; got the folder {path}")
    if not Path(path).parent.is_dir():
        raise FileNotFoundError(f"path must be in a folder that exists; got {path}")
    checks.no_journal("path", path)


def replace_file(path: str | os.PathLike[str], page: str) -> None:
    content = page.encode(errors="replace")
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".emopt-{secrets.token_hex(4)}.tmp")
    try:
        draft.write_bytes(content)
        with suppress(OSError):
            shutil.copymode(target, draft)
        _move(draft, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _move(draft: Path, target: Path) -> None:
    deadline = time.monotonic() + PATIENCE * platform.WINDOWS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(0.1)
    return os.replace(draft, target)
