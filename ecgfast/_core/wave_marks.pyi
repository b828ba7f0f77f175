import numpy as np
from numpy.typing import NDArray

POSITION_BINS: int
POSITION_STRIDE: int
STEPS_A_BIN: float

def place(
    table: NDArray[np.float64],
    fs: float,
    wave: int,
    scores: NDArray[np.float32],
    frames: NDArray[np.float64],
    marks: NDArray[np.int64],
) -> None: ...
def separate(marks: NDArray[np.int64]) -> None: ...
