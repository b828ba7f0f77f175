import numpy as np
from numpy.typing import NDArray

def moments(x: NDArray[np.float32]) -> tuple[float, float, float]: ...
