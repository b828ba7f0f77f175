import numpy as np
from numpy.typing import NDArray

def cut_from(x: NDArray[np.float32], starts: NDArray[np.float64], out: NDArray[np.float32]) -> None: ...
def bends(
    x: NDArray[np.float64], starts: NDArray[np.float64], step: float, lag: int, out: NDArray[np.float32]
) -> None: ...
