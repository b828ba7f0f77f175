from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

def aligned_array(shape: int | tuple[Any, ...], dtype: DTypeLike) -> NDArray[Any]: ...
def fill_measures(
    panels: NDArray[np.float32], kind: int, first_point: int, out: NDArray[np.float32]
) -> None: ...
