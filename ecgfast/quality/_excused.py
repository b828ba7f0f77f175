"""Quality is learnt from beats, so it takes a heart that has none for noise. Events set that right."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.quality._assess import overall
from ecgfast.quality._result import PASS_MARK, Quality


def excusing(quality: Quality, excused: NDArray[np.bool_]) -> Quality:
    """With some unusable windows of some leads just acceptable, and without faults."""
    scores = np.where(excused, np.float32(PASS_MARK), quality.scores)
    faults = np.where(excused, np.uint16(0), quality.faults)
    is_mended = excused.any(axis=1) & (2 * (scores >= PASS_MARK).sum(axis=1) > len(quality.leads))
    window_scores = np.maximum(quality.window_scores, np.float32(PASS_MARK) * is_mended)
    return overall(quality.leads, quality.windows, window_scores, scores, faults)
