from typing import Any

import numpy as np
from numpy.typing import NDArray

MEASURES: tuple[str, ...]
SERIES: tuple[str, ...]
DESCRIBED: dict[str, Any]
STRIP_RATE: float
STRIP_MARGIN: int
TEMPLATE_PEAK: int
TEMPLATE_WIDTH: int
EPISODE_SAMPLES: int
FRAME_SAMPLES: int
LARGEST_SAMPLE: float
ENOUGH_INTERVALS: int

class Summary(tuple[float, ...]):
    _fields: tuple[str, ...]
    def __getattr__(self, field: str) -> float: ...

def summary(values: NDArray[np.float64]) -> Summary: ...
def interval_features(rr: NDArray[np.float64]) -> dict[str, float]: ...
def measure(
    signals: NDArray[np.float32],
    peaks: NDArray[np.int64],
    marks: NDArray[np.int64],
    real: NDArray[np.uint8],
    start: int,
    stop: int,
    fs: float,
    template: NDArray[np.float32],
    positions: NDArray[np.float64],
    beats: NDArray[np.float64],
) -> None: ...
def describe_one(
    signals: NDArray[np.float32],
    template: NDArray[np.float32],
    beats: NDArray[np.float64],
    labels: NDArray[np.uint32],
    good_rr: NDArray[np.float64],
    episodes: NDArray[np.float64],
    good_share: float,
    recorded_seconds: float,
    is_ranked: NDArray[np.uint8],
    waves: NDArray[np.float32],
    described: NDArray[np.float64],
    statistics: NDArray[np.float64],
) -> None: ...
def describe_many(
    x: NDArray[np.float64],
    x_start: int,
    fs: float,
    weights: NDArray[np.float32],
    windows: NDArray[np.int64],
    peaks: NDArray[np.int64],
    marks: NDArray[np.int64],
    real: NDArray[np.uint8],
    labels: NDArray[np.uint32],
    is_ranked: NDArray[np.uint8],
    waves: NDArray[np.float32],
    described: NDArray[np.float64],
    statistics: NDArray[np.float64],
    is_judged: NDArray[np.uint8],
) -> None: ...
