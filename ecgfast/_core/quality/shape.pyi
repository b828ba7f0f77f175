import numpy as np
from numpy.typing import NDArray

WORKING_RATE: int

FIELDS: dict[str, float | list[float]]

def measure(
    leads: NDArray[np.float32],
    baselines: NDArray[np.float32],
    edges: NDArray[np.int64],
    out: NDArray[np.void],
) -> None: ...
