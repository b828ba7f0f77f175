import numpy as np
from numpy.typing import NDArray

def centred(
    x: NDArray[np.float32],
    positions: NDArray[np.float64],
    radius: float,
    leash: float,
    before: int,
    out: NDArray[np.float32],
) -> None: ...
