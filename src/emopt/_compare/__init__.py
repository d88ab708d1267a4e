"""`compare`: several methods on one problem, at one budget, over many seeds."""

from emopt._compare.runs import compare
from emopt._compare.table import Comparison, Trial

__all__ = ["Comparison", "Trial", "compare"]
