"""Reads a table of solves that were made elsewhere."""

from emopt._external.known.rows import KnownRow, read_known

__all__ = ["KnownRow", "read_known"]
