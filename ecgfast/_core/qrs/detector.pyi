from typing import Any

import numpy as np
from numpy.typing import NDArray

NETWORK_INPUTS: tuple[int, int]
NETWORK_LAYERS: tuple[int, ...]
METHODS: tuple[str, ...]

class Detector:
    def __init__(self, fs: float, method: int) -> None: ...
    def most_beats(self, n: int) -> int: ...
    def push(self, x: NDArray[Any], peaks: NDArray[np.int64]) -> int: ...
    def flush(self, peaks: NDArray[np.int64]) -> int: ...

def trace(
    x: NDArray[np.float64],
    fs: float,
    weights: NDArray[np.float32],
    inputs: NDArray[np.float32],
    positions: NDArray[np.int64],
    peaks: NDArray[np.int64],
) -> tuple[int, int]: ...
