from typing import Any

import numpy as np
from numpy.typing import NDArray

def format_212(packed: NDArray[np.uint8], samples: NDArray[np.int16]) -> None: ...
def millivolts(
    stored: NDArray[Any], baseline: NDArray[np.float64], gain: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
