from numpy.typing import ArrayLike

from emopt._support.types import Floats

def smoothest(magnitudes: ArrayLike) -> Floats: ...
