from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

INPUT_COUNT: int
SCORE_COUNT: int
CONVOLUTION: dict[str, int]

def patches(inputs: NDArray[np.float32]) -> NDArray[np.float32]: ...
def clock(leads: Sequence[Any], fs: float, peaks: NDArray[np.int64]) -> float: ...
def slowed_rate(
    model: Any, leads: Sequence[Any], fs: float, species: int, peaks: NDArray[np.int64]
) -> float: ...
def mark_beats(
    model: Any,
    leads: Sequence[Any],
    fs: float,
    peaks: NDArray[np.int64],
    low: int,
    high: int,
    tables: NDArray[np.int64],
) -> None: ...
def finish(species: int, tables: NDArray[np.int64]) -> None: ...
def mark(
    model: Any,
    x: NDArray[np.float64],
    fs: float,
    peaks: NDArray[np.int64],
    marks: NDArray[np.int64],
    frames: NDArray[np.float64],
    inputs: NDArray[np.float32],
    scores: NDArray[np.float32],
) -> None: ...
