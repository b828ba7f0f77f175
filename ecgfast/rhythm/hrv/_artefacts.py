"""Missed, extra and misplaced beats, found from the intervals alone."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import runs_of
from ecgfast._core.rhythm import artefacts as kernel
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked

_MOST_PASSES = 3  # each has thresholds that the faults found so far no longer widen
_REACH = 45  # intervals to each side,
_FREQUENT = 0.3  # of which this share out of step is frequent ectopy
_ALTERNATIONS = 7  # changes in a row, which chance and breathing hardly give,
_LEAST_SWING = 0.09  # each of this share of the interval,
_MOST_UNEVEN = 1.7  # and each within this factor of the one before


def without_artefacts(series: BeatSeries) -> BeatSeries:
    """With the normal intervals that cannot be right marked as what they seem to be."""
    series = marked(series, Interval.MISPLACED, _in_bigeminy(series.rr))
    scratch = np.empty((kernel.SCRATCH_ROWS, len(series)))
    for _ in range(_MOST_PASSES):
        kinds = np.zeros(len(series), np.uint8)
        kernel.find(
            series.nn,
            _amid_ectopy(series),
            Interval.MISPLACED,
            Interval.MISSED,
            Interval.EXTRA,
            scratch,
            kinds,
        )
        if not kinds.any():
            break
        series = marked(series, kinds, series.normal)
    return series


def _in_bigeminy(rr: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where every other beat is early, none stands out from its neighbours."""
    steps = rr[1:] - rr[:-1]
    earlier, later = steps[:-1], steps[1:]
    swings = (np.abs(later) > _LEAST_SWING * rr[1:-1]) & (earlier * later < 0)
    inside = np.zeros(len(rr), bool)
    if np.count_nonzero(swings) >= _ALTERNATIONS - 1:
        runs = runs_of(swings & (np.maximum(earlier**2, later**2) < -_MOST_UNEVEN * earlier * later))
        for start, stop in runs[runs[:, 1] - runs[:, 0] >= _ALTERNATIONS - 1].tolist():
            inside[start : stop + 2] = True
    return inside


def _amid_ectopy(series: BeatSeries) -> NDArray[np.uint8]:
    """There the labels miss some early beats too, and those would widen the thresholds."""
    out_of_step = series.real & ~series.normal
    if np.count_nonzero(out_of_step) < _FREQUENT * min(len(series), _REACH):
        return np.zeros(len(series), np.uint8)
    totals, beats = np.append(0, out_of_step.cumsum()), np.arange(len(series))
    first, last = np.maximum(beats - _REACH, 0), np.minimum(beats + _REACH + 1, len(series))
    return (totals[last] - totals[first] > _FREQUENT * (last - first)).view(np.uint8)
