import numpy as np
from numpy.typing import NDArray

def lay(
    shapes: NDArray[np.int32], starts: NDArray[np.int64], labels: NDArray[np.int64], track: NDArray[np.int64]
) -> None: ...
def cut(x: NDArray[np.float32], starts: NDArray[np.int64], rows: NDArray[np.float32]) -> None: ...
