"""Reads a table of solves that were made elsewhere."""

from emopt._external.known.rows import read_known

__all__ = ["read_known"]
