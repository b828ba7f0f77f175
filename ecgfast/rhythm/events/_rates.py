"""Stretches of a slow or a fast rate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans, overlap, runs_of
from ecgfast.rhythm.events._event import EventRules

_SPAN = 7  # pairs of intervals; a pause is in two of them, and so never in their median
_FEWEST_INTERVALS = 4
_SLACK = 0.05  # a rate that hovers at the threshold is one episode


def slow_and_fast(
    times: NDArray[np.float64], rr: NDArray[np.float64], rules: EventRules
) -> tuple[Spans, Spans]:
    """Rows of a first beat and a last one. `rr` is NaN where an interval does not count."""
    known = np.flatnonzero(np.isfinite(rr))
    is_beyond = (rr > 60 / rules.bradycardia_bpm) | (rr < 60 / rules.tachycardia_bpm)
    if len(known) < _FEWEST_INTERVALS or not is_beyond.any():
        return NO_SPANS, NO_SPANS
    # In pairs, an early beat and the wait after it cancel.
    pairs = np.pad(rr[known[1:]] + rr[known[:-1]], (_SPAN // 2 + 1, _SPAN // 2), "symmetric")
    bpm = np.full(len(rr), np.nan)
    bpm[known] = 120 / np.sort(sliding_window_view(pairs, _SPAN), axis=1)[:, _SPAN // 2]
    return (
        _beyond(times, 1 - bpm / rules.bradycardia_bpm, -1, rules.bradycardia_bpm, rules.rate_seconds),
        _beyond(times, bpm / rules.tachycardia_bpm - 1, 1, rules.tachycardia_bpm, rules.rate_seconds),
    )


def _beyond(
    times: NDArray[np.float64], excess: NDArray[np.float64], way: int, bpm: float, seconds: float
) -> Spans:
    """From the first stretch that counts to the last, as long as the rate stays near the threshold."""
    runs = runs_of(excess > 0) - 1
    intervals, lengths = runs[:, 1] - runs[:, 0], times[runs[:, 1]] - times[runs[:, 0]]
    is_beyond = way * (60 * intervals - bpm * lengths) > 0
    runs = runs[(intervals >= _FEWEST_INTERVALS) & (lengths >= seconds) & is_beyond]
    if not len(runs):
        return NO_SPANS
    apart = overlap(runs_of(~(excess > -_SLACK)) - 1, runs[:-1, 1], runs[1:, 0]) > 0
    return np.column_stack((runs[np.append(True, apart), 0], runs[np.append(apart, True), 1]))
