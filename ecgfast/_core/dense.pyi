import numpy as np
from numpy.typing import NDArray

def forward(
    inputs: NDArray[np.float32], weights: NDArray[np.float32], widths: tuple[int, ...], out: NDArray[np.float32]
) -> None: ...
