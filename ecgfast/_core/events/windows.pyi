import numpy as np
from numpy.typing import NDArray

HOP: int
SIZE: int
SPECTRUM: int
NAMES: tuple[str, ...]

def screen(lead: NDArray[np.float32], first: int, out: NDArray[np.float32]) -> None: ...
def measure(
    lead: NDArray[np.float32],
    starts: NDArray[np.int64],
    out: NDArray[np.float32],
    tapered: NDArray[np.float32],
) -> None: ...
def trace(samples: NDArray[np.float32], out: NDArray[np.float32]) -> None: ...
