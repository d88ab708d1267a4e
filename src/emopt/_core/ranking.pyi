from numpy.typing import ArrayLike

from emopt._support.types import Array

def ranked(costs: ArrayLike, violations: ArrayLike) -> Array: ...
