from typing import Any

import numpy as np
from numpy.typing import NDArray

PANEL_POINTS: int
KINDS: dict[str, int]

def fill_measures(
    panels: NDArray[np.float32], kernel: Any, first_point: int, out: NDArray[np.float32]
) -> None: ...
