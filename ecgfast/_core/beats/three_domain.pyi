import numpy as np
from numpy.typing import NDArray

def features(
    x: NDArray[np.float64],
    starts: NDArray[np.int64],
    offsets: NDArray[np.int64],
    weights: NDArray[np.float32],
    fourier: NDArray[np.float32],
    filters: NDArray[np.float32],
    out: NDArray[np.float64],
) -> None: ...
