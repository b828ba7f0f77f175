"""Classical signal quality indices of one lead. Each is finite on any input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.quality import indices
from ecgfast.dsp import burg_band_power

MATCH_SECONDS = 0.15


def skewness_and_kurtosis(x: NDArray[Any]) -> tuple[float, float]:
    """Of the finite samples. Gaussian noise has a kurtosis of 3, and a constant gives (0, 0)."""
    samples = np.ascontiguousarray(x, np.float32)
    found = indices.moments(samples)
    if not np.isfinite(found[0]):
        found = indices.moments(samples[np.isfinite(samples)])
    return found[1:]


def band_ratios(
    x: NDArray[Any],
    fs: float,
    bands: Sequence[tuple[float, float]],
    whole: tuple[float, float],
    *,
    order: int = 16,
) -> NDArray[np.float64]:
    """Burg power in each band over the power in `whole`, or 0 without any; a row for each lead if 2-D."""
    powers = burg_band_power(x, fs, order, [*bands, whole])
    parts, total = powers[..., :-1], powers[..., -1:]
    return np.divide(parts, total, out=np.zeros_like(parts), where=total > 0)
