import numpy as np
from numpy.typing import NDArray

from ecgfast._core.common.network import Layers

INPUT_COUNT: int
SCORE_COUNT: int

def mark(
    x: NDArray[np.float64],
    fs: float,
    peaks: NDArray[np.int64],
    layout: tuple[float, float, float, float, int],
    qrs: Layers,
    t: Layers,
    p: Layers,
    marks: NDArray[np.int64],
    frames: NDArray[np.float64],
    inputs: NDArray[np.float32],
    scores: NDArray[np.float32],
) -> int: ...
