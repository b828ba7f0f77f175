from typing import Any

import numpy as np
from numpy.typing import NDArray

def outlines(waves: NDArray[Any], qrs_start: int, t_start: int, out: NDArray[np.float32]) -> None: ...
def comparisons(
    waves: NDArray[Any], others: NDArray[Any], qrs_start: int, t_start: int, out: NDArray[np.float32]
) -> None: ...
def products(a: NDArray[Any], b: NDArray[Any], out: NDArray[np.float32]) -> None: ...
