import numpy as np
from numpy.typing import NDArray

CLEAN_NOISE: float

def scale(waves: NDArray[np.float32], heights: NDArray[np.float32], readable: NDArray[np.uint8]) -> None: ...
def survey(waves: NDArray[np.float32], readable: NDArray[np.uint8], out: NDArray[np.float32]) -> None: ...
def describe(
    waves: NDArray[np.float32],
    surveyed: NDArray[np.float32],
    times: NDArray[np.float64],
    after_gap: NDArray[np.uint8],
    p_basis: NDArray[np.float32],
    rows: NDArray[np.float32],
) -> None: ...
