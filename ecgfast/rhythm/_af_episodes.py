"""From the verdicts on windows to episodes of atrial fibrillation."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import merged, runs_of
from ecgfast.qrs import Waves
from ecgfast.qrs._shared import ABSENT, P_PEAK


def af_episodes(
    windows: NDArray[np.int64], is_af: NDArray[np.bool_], is_noisy: NDArray[np.bool_], waves: Waves
) -> NDArray[np.int64]:
    """Rows of (start, stop). Next to another rhythm, an edge moves to where the P waves end or begin."""
    if len(windows) == 1 or not is_af.any():
        return windows[is_af]
    runs = runs_of(is_af)
    episodes = np.column_stack((windows[runs[:, 0], 0], windows[runs[:, 1] - 1, 1]))
    peaks, evidence = waves.peaks, np.where(waves.marks[:, P_PEAK] == ABSENT, 1.0, -1.0)
    for episode, (first, last) in zip(episodes, runs, strict=True):
        middle = episode.sum() // 2
        if first and not is_noisy[first - 1]:
            stop = min(windows[first, 1], middle)
            episode[0] = _change(peaks, -evidence, windows[first - 1, 0], episode[0], stop)
        if last < len(windows) and not is_noisy[last]:
            start = max(windows[last - 1, 0], middle)
            episode[1] = _change(peaks, evidence, start, episode[1], windows[last, 1])
    return merged(episodes)


def _change(peaks: NDArray[np.int64], evidence: NDArray[np.float64], start: int, edge: int, stop: int) -> int:
    """Where from `start` to `stop` the evidence turns negative; `edge` unless it clearly does."""
    first, last = peaks.searchsorted((start, stop))
    totals = np.cumsum(evidence[first:last])
    if len(totals) < 2:
        return edge
    best = int(totals[:-1].argmax())
    if min(totals[best], totals[best] - totals[-1]) < 3:
        return edge
    return int(peaks[first + best] + peaks[first + best + 1]) // 2
