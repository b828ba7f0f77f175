import numpy as np
from numpy.typing import NDArray

def scratch_length(length: int, order: int) -> int: ...
def fit_rows(
    rows: NDArray[np.float64],
    by_aic: bool,
    coefficients: NDArray[np.float64],
    variances: NDArray[np.float64],
    scratch: NDArray[np.float64],
) -> None: ...
