from typing import Any

import numpy as np
from numpy.typing import NDArray

def vote(
    margins: NDArray[np.float64], n_classes: int, against_all: bool, winners: NDArray[np.int64]
) -> None: ...

class Predictor:
    def __init__(
        self,
        kernel: Any,
        n_inputs: int,
        columns: NDArray[np.int64],
        centre: NDArray[np.float64],
        factor: NDArray[np.float64],
        panels: NDArray[np.float32],
        group_starts: NDArray[np.int64],
        group_machines: NDArray[np.int64],
        coefficients: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        n_classes: int,
        against_all: bool,
    ) -> None: ...
    def fill_margins(self, rows: NDArray[Any], margins: NDArray[np.float64]) -> int: ...
