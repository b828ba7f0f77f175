import numpy as np
from numpy.typing import NDArray

INPUTS: int
BEAT_BYTES: int

def integrate(x: NDArray[np.float64], table: NDArray[np.float64]) -> int: ...
def cut(
    table: NDArray[np.float64],
    fs: float,
    wave: int,
    marks: NDArray[np.int64],
    state: NDArray[np.uint8],
    frames: NDArray[np.float64],
    inputs: NDArray[np.float32],
) -> None: ...
