import numpy as np
from numpy.typing import NDArray

def nearest(
    shapes: NDArray[np.float32],
    energies: NDArray[np.float32],
    beats: int,
    reach: int,
    out: NDArray[np.float32],
) -> None: ...
def kinships(
    shapes: NDArray[np.float32],
    energies: NDArray[np.float32],
    trust: NDArray[np.float32],
    tolerances: NDArray[np.float32],
    beats: int,
    out: NDArray[np.float32],
) -> None: ...
def kin_means(
    kinship: NDArray[np.float32],
    values: NDArray[np.float32],
    weights: NDArray[np.float32],
    enough: float,
    out: NDArray[np.float32],
) -> None: ...
def running_means(
    values: NDArray[np.float32],
    weights: NDArray[np.float32],
    reach: int,
    own: float,
    out: NDArray[np.float32],
) -> None: ...
def last_above(values: NDArray[np.float32], margin: float, out: NDArray[np.int64]) -> None: ...
def bends(
    x: NDArray[np.float64], starts: NDArray[np.float64], step: float, lag: int, out: NDArray[np.float32]
) -> None: ...
