import numpy as np
from numpy.typing import NDArray

SCRATCH_ROWS: int

def find(
    rr: NDArray[np.float64],
    strict: NDArray[np.uint8],
    misplaced: int,
    missed: int,
    extra: int,
    scratch: NDArray[np.float64],
    out: NDArray[np.uint8],
) -> None: ...
