from typing import Any

import numpy as np
from numpy.typing import NDArray

METHODS: tuple[str, ...]
NETWORK_INPUTS: tuple[int, int]
NETWORK_LAYERS: tuple[int, ...]
SCANNER_INPUTS: int
SCANNER_LAYERS: tuple[tuple[tuple[int, ...], int], ...]
SCANNER_POOLED: int
FRAME_RATE: int

class Detector:
    def __init__(
        self, fs: float, method: int, leads: int = 1, clock: float = 1, is_frozen: bool = False
    ) -> None: ...
    def most_beats(self, n: int) -> int: ...
    def push(self, x: NDArray[Any], peaks: NDArray[np.int64]) -> int: ...
    def flush(self, peaks: NDArray[np.int64]) -> int: ...

def trace(
    x: NDArray[np.float64],
    fs: float,
    weights: NDArray[np.float32],
    inputs: NDArray[np.float32],
    positions: NDArray[np.int64],
) -> int: ...
def scanner_inputs(x: NDArray[np.float64], fs: float, frames: NDArray[np.float32]) -> int: ...
