"""The papers' problems, ready to evaluate and to solve."""

from emopt._api.problem import Problem
from emopt.problems._registry import get, names

__all__ = ["Problem", "get", "names"]
