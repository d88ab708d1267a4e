import numpy as np
from numpy.typing import NDArray

def scattering(
    parts: NDArray[np.float64], frequencies: NDArray[np.float64]
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
