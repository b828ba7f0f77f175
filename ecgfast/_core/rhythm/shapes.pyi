import numpy as np
from numpy.typing import NDArray

MEASURES: tuple[str, ...]
RATE: float
TEMPLATE_PEAK: int
TEMPLATE_WIDTH: int
MARGIN: int

def compare_beats(
    x: NDArray[np.float32],
    positions: NDArray[np.float64],
    template: NDArray[np.float32],
    measures: NDArray[np.float64],
    residual: NDArray[np.float32],
) -> None: ...
def measure_waves(
    x: NDArray[np.float32], marks: NDArray[np.int64], fs: float, measures: NDArray[np.float64]
) -> None: ...
