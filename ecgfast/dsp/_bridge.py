"""Straight lines across missing samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def bridge_gaps(x: NDArray[Any]) -> NDArray[Any]:
    """`x` with a straight line across every run of NaN or inf; zeros if nothing is left."""
    present = np.isfinite(x)
    if present.all():
        return x
    bridged = np.zeros_like(x)
    if present.any():
        known = np.flatnonzero(present)
        bridged[:] = np.interp(np.arange(len(x)), known, x[known])
    return bridged
