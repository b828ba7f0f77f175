import numpy as np
from numpy.typing import NDArray

SERIES: tuple[str, ...]

def fill(
    table: NDArray[np.float64],
    labels: NDArray[np.uint32],
    size: float,
    steepness: float,
    out: NDArray[np.float64],
) -> None: ...
