import numpy as np
from numpy.typing import NDArray

def kin_sums(
    shapes: NDArray[np.float32],
    energies: NDArray[np.float32],
    tolerances: NDArray[np.float32],
    values: NDArray[np.float32],
    reach: int,
    out: NDArray[np.float32],
) -> None: ...
def running_means(
    values: NDArray[np.float32], weights: NDArray[np.float32], reach: int, out: NDArray[np.float32]
) -> None: ...
def leaders(scores: NDArray[np.float32], reach: int, out: NDArray[np.int64]) -> None: ...
