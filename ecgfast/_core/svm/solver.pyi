import numpy as np
from numpy.typing import NDArray

from ecgfast._core.svm.rows import KernelRows

class Solver:
    def __init__(
        self,
        rows: KernelRows,
        weights: NDArray[np.float64],
        margins: NDArray[np.float64],
        stop: NDArray[np.uint8],
    ) -> None: ...
    def train(
        self,
        costs: NDArray[np.float64],
        tolerance: float,
        most_steps: int,
        growth: float,
        coefficients: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        steps: NDArray[np.int64],
    ) -> bool: ...
    def evaluate(
        self,
        coefficients: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        segments: NDArray[np.int32],
        points: NDArray[np.int64],
        margins: NDArray[np.float64],
    ) -> None: ...
