import numpy as np
from numpy.typing import NDArray

FEWEST_ROWS: int

class KernelRows:
    def __init__(
        self,
        panels: NDArray[np.float32],
        starts: NDArray[np.int64],
        storage: NDArray[np.float32],
        measures: NDArray[np.float32] | None = None,
    ) -> None: ...
    def use_kernel(self, kind: int, degree: int, gamma: float, coef0: float) -> None: ...
