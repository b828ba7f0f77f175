"""Columns of a laboratory export whose channels were not all sampled at the rate of its rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.extras import Trace

_FEWEST_SAMPLES = 10


def at_own_rate(name: str, unit: str, fs: float, column: NDArray[Any]) -> Trace:
    """A slower channel fills just its share of the rows, at the top or evenly spread."""
    rows = np.flatnonzero(np.isfinite(column))
    if _FEWEST_SAMPLES <= len(rows) < 0.6 * len(column) and rows[0] == 0:
        divider = round(2 * len(column) / len(rows)) / 2  # rates step by 2, 2.5, 4, 5 and so on
        if abs(len(column) / divider - len(rows)) <= 1 and np.ptp(np.diff(rows)) <= 1:
            return Trace(name, unit, fs / divider, column[rows])
    return Trace(name, unit, fs, column)
