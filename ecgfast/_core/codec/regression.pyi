import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def window_moments(
    series: NDArray[np.int32],
    windows: NDArray[np.int64],
    picks: NDArray[np.int64],
    scales: _Floats,
    moments: _Floats,
) -> None: ...
def row_moments(rows: _Floats, moments: _Floats) -> None: ...
def fit(
    moments: _Floats,
    samples: float,
    stride: float,
    finest: int,
    positive: bool,
    factor: _Floats,
    mantissas: NDArray[np.int32],
    exponents: NDArray[np.int32],
) -> None: ...
