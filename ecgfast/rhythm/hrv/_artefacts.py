"""Missed, extra and misplaced beats, found from the intervals alone."""

import numpy as np

from ecgfast._core.hrv import variability as kernel
from ecgfast.qrs import BeatSeries


def without_artefacts(series: BeatSeries) -> BeatSeries:
    """With the normal intervals that cannot be right marked as what they seem to be."""
    kinds = series.kinds.copy()
    kernel.find_artefacts(np.ascontiguousarray(series.times), kinds)
    return BeatSeries(series.times, kinds)
