import numpy as np
from numpy.typing import NDArray

def summarise_sorted(rows: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...
