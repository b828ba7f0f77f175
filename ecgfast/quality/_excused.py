"""Quality is learnt from beats, so it takes a heart that has none for noise. Events set that right."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgfast.quality._assess import _reached_by_most
from ecgfast.quality._reasons import describe
from ecgfast.quality._result import PASS_MARK, Quality


def excusing(quality: Quality, excused: NDArray[np.bool_]) -> Quality:
    """With some unusable windows of some leads just acceptable, and without faults."""
    scores = np.where(excused, np.float32(PASS_MARK), quality.scores)
    faults = np.where(excused, np.uint16(0), quality.faults)
    is_mended = excused.any(axis=1) & (2 * (scores >= PASS_MARK).sum(axis=1) > len(quality.leads))
    window_scores = np.maximum(quality.window_scores, np.float32(PASS_MARK) * is_mended)
    score, lead_scores = float(_reached_by_most(window_scores)), _reached_by_most(scores)
    blamed = (scores < PASS_MARK) & ((lead_scores < PASS_MARK) | (score < PASS_MARK))
    return replace(
        quality,
        acceptable=score >= PASS_MARK,
        score=score,
        reasons=describe(faults, blamed, quality.leads),
        lead_scores=lead_scores,
        window_scores=window_scores,
        scores=scores,
        faults=faults,
    )
