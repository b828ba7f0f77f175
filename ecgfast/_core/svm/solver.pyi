from typing import Any

import numpy as np
from numpy.typing import NDArray

FEWEST_ROWS: int

def scratch_floats(n_points: int) -> int: ...

class Solver:
    def __init__(
        self,
        panels: NDArray[np.float32],
        starts: NDArray[np.int64],
        weights: NDArray[np.float64],
        margins: NDArray[np.float64],
        measures: NDArray[np.float32] | None,
        storage: NDArray[np.float32],
        stop: bytearray,
    ) -> None: ...
    def edit_distances(self, panels: NDArray[np.float32], n_added: int) -> None: ...
    def train(
        self,
        kernel: Any,
        costs: NDArray[np.float64],
        tolerance: float,
        most_steps: int,
        growth: float,
        coefficients: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        steps: NDArray[np.int64],
    ) -> bool: ...
    def resume(
        self,
        kernel: Any,
        costs: NDArray[np.float64],
        tolerance: float,
        most_steps: int,
        coefficients: NDArray[np.float64],
        residuals: NDArray[np.float64],
    ) -> int: ...
    def make_feasible(
        self, kernel: Any, costs: NDArray[np.float64], growth: float, coefficients: NDArray[np.float64]
    ) -> None: ...
    def evaluate(
        self,
        kernel: Any,
        coefficients: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        segments: NDArray[np.int32],
        points: NDArray[np.int64],
        margins: NDArray[np.float64],
    ) -> None: ...
