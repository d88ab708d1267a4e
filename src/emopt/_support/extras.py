"""Imports optional dependencies, and says what to install when one is missing."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, which comes with emopt's {extra!r} extra. "
            f'In a checkout of emopt, run: pip install ".[{extra}]"'
        ) from error
