import numpy as np
from numpy.typing import NDArray

FIELDS: dict[str, float | list[float]]

def measure(
    leads: NDArray[np.float32],
    edges: NDArray[np.int64],
    carriers: NDArray[np.float32],
    flat_span: float,
    hold: int,
    out: NDArray[np.void],
) -> None: ...
