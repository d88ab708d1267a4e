"""Sets emopt up in a virtual environment, and runs it or its tests. It needs no make.

Only what has changed is installed or compiled again. The environment is .venv, or the folder that
the variable VENV names.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
PIP_INSTALL = ("-m", "pip", "--quiet", "--disable-pip-version-check", "install")


def run(*arguments: str, python: Path = PYTHON) -> None:
    print(python.name, *arguments, flush=True)
    if status := subprocess.call([python, *arguments], cwd=ROOT):
        sys.exit(status)


def is_stale(stamp: Path, *sources: Path) -> bool:
    return not stamp.exists() or any(s.stat().st_mtime > stamp.stat().st_mtime for s in sources)


def install_group(name: str) -> Path:
    """Installs a dependency group of pyproject.toml. Returns the file that says when."""
    pip, stamp = VENV / ".pip", VENV / f".group-{name}"
    if is_stale(pip):
        run("-m", "venv", str(VENV), python=Path(sys.executable))
        run(*PIP_INSTALL, "pip>=25.1")
        pip.touch()
    if is_stale(stamp, ROOT / "pyproject.toml", pip):
        run(*PIP_INSTALL, "--group", name)
        stamp.touch()
    return stamp


def build_core() -> None:
    """The first build is pip's. Later ones compile only what has changed."""
    stamp, files = VENV / ".core", (ROOT / "src/emopt/_core").iterdir()
    sources = [file for file in files if file.suffix in (".pyx", ".pxd", ".h", ".c")]
    if is_stale(stamp, install_group("build")):
        run(*PIP_INSTALL, "--no-build-isolation", "--editable", ".")
    elif is_stale(stamp, ROOT / "setup.py", *sources):
        run("setup.py", "--quiet", "build_ext", "--inplace")
    else:
        return
    stamp.touch()


def setup(*parts: str) -> None:
    """Set up the named parts: core, and dependency groups of pyproject.toml. The default is core"""
    for part in parts or ["core"]:
        if part == "core":
            build_core()
        else:
            install_group(part)


def demo(*flags: str) -> None:
    """Optimize the wheel motor, on the compiled path and then by auto"""
    setup("core")
    solve = "-m", "emopt", "solve", "wheel-motor", "--seed", "1"
    run(*solve, "--method", "mica", *flags)
    print()
    run(*solve, "--max-evals", "40", *flags)


def test(*arguments: str) -> None:
    """Run the tests. Further arguments go to pytest"""
    setup("core", "test", "recipes")
    parallel = "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"
    run("-m", "pytest", *parallel, *arguments)


def main() -> None:
    tasks = {task.__name__: task for task in (demo, test, setup)}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:7}{task.__doc__}" for name, task in tasks.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", choices=tasks)
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    if sys.version_info < (3, 11) and not PYTHON.exists():
        parser.error(f"emopt needs Python 3.11 or later; this is {sys.version.split()[0]}")
    # The tests start hundreds of interpreters, which would each compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    tasks[given.task](*given.arguments)


if __name__ == "__main__":
    main()
