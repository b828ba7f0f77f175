"""How much faster than an adult's a heart is built, and a lead slowed to an adult's time scale.

The models know adults. They serve a heart whose clock is k if they are told that the rate is fs / k.
"""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Samples
from ecgfast._base.validate import LOWEST_RATE
from ecgfast._core.waves import narrowness
from ecgfast.qrs._prepared import PreparedLead

_MOST_BEATS, _FEWEST_BEATS = 48, 3
_FINEST_RATE = 400.0  # hertz; samples are pooled down to it, against noise
_LEAST_LIKENESS = 0.4  # the mean correlation of two beats' slopes, for a lead to count
_FASTEST = 8.0
_REACH_IN_RR = 0.18  # to each side of a beat, which keeps most of the P and T waves out
_RATE_SWAY = (0.85, 1.25)  # the factors by which the heart rate may move the clock that the width gives
# Seconds. A width is the root mean square of a complex over that of its slope, about an eighth of its length.
_LONGEST_REACH = 0.1
_ADULT_WIDTH, _ADULT_RR = 0.012, 0.8
_NARROWEST_ADULT, _NARROWEST_SLOW_ADULT = 0.0085, 0.0058  # a slow heart must give more proof
_FAST_RR, _SLOW_RR = 0.45, 0.65


def clock_of(leads: Sequence[PreparedLead], peaks: NDArray[np.int64]) -> float:
    """Above 1 only if the usual complex is narrower than an adult's, whatever the heart rate."""
    return clock_of_samples([lead.samples for lead in leads], leads[0].fs, peaks)


def clock_of_samples(leads: Sequence[Samples], fs: float, peaks: NDArray[np.int64]) -> float:
    if len(peaks) < _FEWEST_BEATS:
        return 1.0
    chosen = slice(0, -1, math.ceil(len(peaks) / _MOST_BEATS))
    intervals = sorted((peaks[1:][:: chosen.step] - peaks[chosen]).tolist())
    rr = intervals[len(intervals) // 2] / fs
    width = usual_width(leads, fs, peaks[:: chosen.step], min(_LONGEST_REACH, _REACH_IN_RR * rr))
    slowness = min(max((rr - _FAST_RR) / (_SLOW_RR - _FAST_RR), 0), 1)
    if not width < _NARROWEST_ADULT + slowness * (_NARROWEST_SLOW_ADULT - _NARROWEST_ADULT):
        return 1.0
    by_width = _ADULT_WIDTH / width
    sway = min(max(math.sqrt(_ADULT_RR / rr / by_width), _RATE_SWAY[0]), _RATE_SWAY[1])
    return within_reach(round(8 * min(by_width * sway, _FASTEST)) / 8, fs)  # few rates, so few filters


def usual_width(leads: Sequence[Samples], fs: float, peaks: NDArray[np.int64], reach: float) -> float:
    """In seconds, over the leads whose beats are alike; infinite if there is none."""
    pooled = max(1, int(fs / _FINEST_RATE))
    half = max(round(reach * fs), 5 * pooled)
    peaks = peaks[slice(*peaks.searchsorted((half, len(leads[0]) - half)))]
    total = weights = 0.0
    for x in leads if len(peaks) >= _FEWEST_BEATS else ():
        width, likeness, size = narrowness.measure(_windows(x, peaks, half), pooled)
        if likeness > _LEAST_LIKENESS:
            total, weights = total + size * width, weights + size
    return total / weights * pooled / fs if weights else math.inf


def _windows(x: Samples, peaks: NDArray[np.int64], half: int) -> NDArray[np.float64]:
    if isinstance(x, np.ndarray):
        return np.ascontiguousarray(x[peaks[:, np.newaxis] + np.arange(-half, half + 1)], np.float64)
    return np.array([x[peak - half : peak + half + 1] for peak in peaks.tolist()], np.float64)


def within_reach(clock: float, fs: float) -> float:
    """No lead can be slowed below the lowest rate that the analysers take."""
    return min(clock, fs / LOWEST_RATE)


def slowed(lead: PreparedLead, clock: float) -> PreparedLead:
    """The same samples, dropouts and gaps at fs / clock, or at 50 Hz. Positions keep their meaning."""
    if clock == 1:
        return lead
    slow = copy(lead)
    slow.fs = max(lead.fs / clock, LOWEST_RATE)
    vars(slow).pop("cleaned", None)
    return slow
