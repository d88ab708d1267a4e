"""Helpers that know nothing of optimization: checks, errors, type names and text tables."""

__version__ = "0.1.0"
