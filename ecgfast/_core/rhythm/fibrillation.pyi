import numpy as np
from numpy.typing import NDArray

COLUMNS: int

def time_beats(
    log_rr: NDArray[np.float64], ventricular: NDArray[np.uint8], out: NDArray[np.float32]
) -> None: ...
def best_path(
    evidence: NDArray[np.float32], switch: float, leads: NDArray[np.float32], chosen: NDArray[np.uint8]
) -> None: ...
