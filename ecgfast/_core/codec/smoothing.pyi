import numpy as np
from numpy.typing import NDArray

def smooth(
    x: NDArray[np.float64], strength: int, delay: int, rounded: bool, out: NDArray[np.float64]
) -> None: ...
