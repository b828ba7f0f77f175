import numpy as np
from numpy.typing import NDArray

COLUMNS: dict[str, int]
NO_MARK: int
POSITION_BINS: int
POSITION_STRIDE: int
STEPS_A_BIN: float

def separate(marks: NDArray[np.int64]) -> None: ...
