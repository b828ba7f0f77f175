import numpy as np
from numpy.typing import NDArray

P_COLUMNS: int
FLUTTER_COLUMNS: int
COLUMNS: int
BEAT_FLOATS: int
MARGIN: int
BEATS_A_GROUP: int
HISTORY: int

def add_lead(
    x: NDArray[np.float32],
    positions: NDArray[np.float64],
    ventricular: NDArray[np.uint8],
    hidden: NDArray[np.uint8],
    beats: NDArray[np.float32],
    waves: NDArray[np.float32],
    sums: NDArray[np.float32],
) -> None: ...
