import numpy as np
from numpy.typing import NDArray

def features(
    x: NDArray[np.float64],
    starts: NDArray[np.int64],
    offsets: NDArray[np.int64],
    weights: NDArray[np.float64],
    fourier: NDArray[np.float64],
    filters: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
