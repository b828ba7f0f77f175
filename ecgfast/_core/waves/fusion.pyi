import numpy as np
from numpy.typing import NDArray

EVIDENCE_COUNT: int

def weigh(
    marks: NDArray[np.int64],
    frames: NDArray[np.float64],
    inputs: NDArray[np.float32],
    scores: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None: ...
def fuse(
    peaks: NDArray[np.int64],
    length: int,
    marks: NDArray[np.int64],
    evidence: NDArray[np.float32],
    out: NDArray[np.int64],
) -> None: ...
