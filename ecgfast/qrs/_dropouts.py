"""Where a lead holds no signal: its samples are missing, constant, or at the recorder's limit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Samples, Spans, blocks, merged, runs_of
from ecgfast._core.qrs import lead as kernel

_LARGEST_SAMPLE = 1e36  # sums of larger ones would overflow single precision
# Seconds:
_SHORTEST_HOLD = 0.2  # the clipped top of a wave is shorter, and hides no beat
_LONGEST_BASELINE = 4.0  # between two beats of a lead without noise, at 15 a minute
_ONE_BEAT = 1.2  # from a P wave to the end of its T wave, with room to spare
_LONGEST_SMOOTHED = 0.6  # some recorders flatten the baseline for so long,
_FEW_BEATS = 5.0  # and then do so again nearby
_FLANK = 0.06
_USUAL_RATIO = 3  # by which the still baseline after one beat may be longer than that after the next
_BLOCK = 1 << 18


def dropouts(x: Samples, fs: float) -> tuple[Spans, Spans]:
    """The spans that are not numbers, and those that are numbers but constant or saturated."""
    missing, held = [], []
    margin = round((_LONGEST_BASELINE + _FEW_BEATS) * fs)  # a run that is cut off there is too long anyway
    for block in blocks(len(x), max(_BLOCK, 20 * margin), margin):
        span = np.asarray(x[block.first : block.last], np.float64)
        span = span if span.flags.aligned else span.copy()
        if not kernel.all_within(span, _LARGEST_SAMPLE):
            missing.append(runs_of(~(np.abs(span) < _LARGEST_SAMPLE)) + block.first)
        if len(runs := _held(span, fs)):
            runs += block.first
            held.append(runs[(runs[:, 1] > block.start) & (runs[:, 0] < block.stop)])
    return _joined(missing), _joined(held)


def _joined(parts: list[Spans]) -> Spans:
    return merged(np.concatenate(parts)) if parts else NO_SPANS


def _held(x: NDArray[np.float64], fs: float) -> Spans:
    shortest = max(2, round(_SHORTEST_HOLD / _USUAL_RATIO * fs))
    runs = np.empty((len(x) // shortest, 2), np.int64)
    runs = runs[: kernel.still_runs(x, shortest, runs)]
    if not len(runs) or (seconds := (runs[:, 1] - runs[:, 0]) / fs).max() < _SHORTEST_HOLD:
        return NO_SPANS
    is_natural, is_smoothed = np.empty((2, len(runs)), np.uint8)
    kernel.natural_runs(x, runs, round(_FLANK * fs), round(_ONE_BEAT * fs), _USUAL_RATIO, is_natural)
    kernel.natural_runs(
        x, runs, round(_FLANK * fs), round(_FEW_BEATS * fs), _LONGEST_SMOOTHED * fs, is_smoothed
    )
    is_held = np.where(seconds < _LONGEST_SMOOTHED, is_smoothed, is_natural) == 0
    is_held |= (seconds > _LONGEST_BASELINE) | _at_a_rail(x, x[runs[:, 0]])
    return runs[is_held & (seconds >= _SHORTEST_HOLD)]


def _at_a_rail(x: NDArray[np.float64], levels: NDArray[Any]) -> NDArray[np.bool_]:
    """A baseline may be the lead's lowest value too, but then the lead mostly stays near it."""
    known = x[np.abs(x) < _LARGEST_SAMPLE]
    if not len(known):
        return np.ones(len(levels), bool)
    low, high = known.min(), known.max()
    return ((levels == low) | (levels == high)) & (np.abs(levels - np.median(known)) > (high - low) / 4)
