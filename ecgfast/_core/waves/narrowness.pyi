import numpy as np
from numpy.typing import NDArray

LONGEST: int

def measure(windows: NDArray[np.float64], pooled: int) -> tuple[float, float, float]: ...
