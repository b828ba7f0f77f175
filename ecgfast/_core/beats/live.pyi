import numpy as np
from numpy.typing import NDArray

WIDTH: int
ATRIAL_WIDTH: int
SAMPLES_AHEAD: int
AHEAD_FROM: int

class Memory:
    def __init__(self, leads: int) -> None: ...
    def describe(
        self,
        waves: NDArray[np.float32],
        ahead: NDArray[np.float32],
        intervals: NDArray[np.float64],
        rows: NDArray[np.float32],
        is_shown: NDArray[np.uint8],
    ) -> None: ...
