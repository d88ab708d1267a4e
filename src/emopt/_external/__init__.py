"""External programs as objectives."""

from emopt._external.command import Command

__all__ = ["Command"]
