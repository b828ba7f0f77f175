import numpy as np
from numpy.typing import NDArray

def all_within(x: NDArray[np.float64], limit: float) -> bool: ...
def still_runs(x: NDArray[np.float64], shortest: int, out: NDArray[np.int64]) -> int: ...
def natural_runs(
    x: NDArray[np.float64],
    runs: NDArray[np.int64],
    flank: int,
    reach: int,
    ratio: float,
    out: NDArray[np.uint8],
) -> None: ...
def centre(x: NDArray[np.float32], positions: NDArray[np.float64], radius: float, leash: float) -> None: ...
