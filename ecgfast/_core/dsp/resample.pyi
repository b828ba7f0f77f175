import numpy as np
from numpy.typing import NDArray

FILTER_REACH: int

def fill_weights(step: float, weights: NDArray[np.float32]) -> None: ...
def resample(
    x: NDArray[np.float32] | NDArray[np.float64],
    x_start: int,
    weights: NDArray[np.float32],
    step: float,
    out_start: int,
    out: NDArray[np.float32],
) -> None: ...
