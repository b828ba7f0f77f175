"""Features of the RR intervals beyond those of the relative set: their pattern, and runs of any length."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats import leads as kernel
from ecgfast.beats._context import Context
from ecgfast.beats._running import Columns, Floats, clamp, running_median, shifted
from ecgfast.beats._timing import compressed
from ecgfast.beats.joint._arrays import means, singles

_SLOWER = 0.25  # the log ratio of the intervals outside a run to those inside
RUN_NAMES = tuple(
    f"{edge}_{name}" for edge in ("entry", "exit") for name in ("step", "distance", "calm", "disorder")
)


def pattern_columns(context: Context) -> Columns:
    before, usual = context.intervals.before, context.intervals.usual
    lags = {lag: shifted(before, lag) for lag in (-3, -2, -1, 1, 2, 3)}
    ratios = {f"early_{lag:+}": lags[lag] - usual for lag in (-3, -2, -1, 2, 3)}
    ratios["sum_behind"] = np.logaddexp(before, lags[-1]) - context.slow - np.float32(np.log(2))
    ratios["sum_ahead"] = np.logaddexp(before, lags[1]) - context.slow - np.float32(np.log(2))
    ratios["slow_over_usual"] = context.slow - usual
    columns = dict(zip(ratios, compressed(np.array(list(ratios.values()))), strict=True))
    changes = [np.log(np.abs(before - lags[-lag]) + 0.01) for lag in (1, 2, 3)]
    steady = context.dominant.belonging * shifted(context.dominant.belonging, -1) + 0.02
    for name, reach in (("near", 4), ("far", 40)):
        for lag, mean in enumerate(means(changes, reach, steady), 1):
            columns[f"{name}_change_{lag}"] = mean
    # A pacemaker keeps time to a millisecond or two.
    (columns["clockwork"],) = means([np.log(np.abs(before - lags[-1]) + 0.002)], 3, steady)
    return columns | _odd_run_columns(context) | {"usual": clamp(usual, -1.3, 0.5)}


def _odd_run_columns(context: Context) -> Columns:
    """How a run of beats unlike the dominant began and ended. Ectopy breaks the pace, and block does not."""
    before, after = context.intervals.before, context.intervals.after
    here, is_odd = np.arange(len(before)), context.dominant.belonging < 0.05
    first = np.minimum(np.maximum.accumulate(np.where(is_odd, -1, here)) + 1, here)
    last = np.maximum(np.minimum.accumulate(np.where(is_odd, len(here), here)[::-1])[::-1] - 1, here)
    return {
        "odd_entry": is_odd * compressed(before - shifted(before, -1))[first],
        "odd_exit": is_odd * compressed(after - before)[last],
        "odd_length": is_odd * singles(np.log(np.minimum(last - first, 100) + 2)),
    }


def run_rows(seconds: NDArray[np.float64]) -> Floats:
    """For beats at these times, rows of RUN_NAMES: how the stretch at this rate began and ended.

    An ectopic tachycardia starts and stops within a beat, however long it lasts; exertion does not.
    """
    if len(seconds) < 2:
        return np.zeros((len(seconds), len(RUN_NAMES)), np.float32)
    intervals = singles(np.log(clamp(np.diff(seconds), 0.15, 4)))
    intervals = np.append(intervals[:1], intervals)
    # Mirrored, or one beat lost at an end would make a run of all the rest.
    level = running_median(np.pad(intervals, 3, "reflect"), 3)[3:-3]
    return np.array([*_edge(intervals, level), *(one[::-1] for one in _edge(intervals[::-1], level[::-1]))]).T


def _edge(intervals: Floats, level: Floats) -> list[Floats]:
    here, slower = np.arange(len(level)), np.empty(len(level), np.int64)
    kernel.last_above(singles(level), _SLOWER, slower)
    found, last = slower >= 0, np.maximum(slower, 0)
    inside, outside = np.minimum(last + 2, here), np.maximum(last - 8, 0)
    changes = np.cumsum(np.log(np.abs(intervals - shifted(intervals, -1)) + 0.01), dtype=np.float64)

    def mean_change(first: NDArray[np.intp], stop: NDArray[np.intp]) -> Floats:
        return (changes[stop] - changes[first] - 3) / (stop - first + 1) + 3

    columns = (
        np.minimum(level[last] - level[inside], 1),
        1 / np.log(np.minimum(here - last, 100) + 2),
        mean_change(outside, last),
        mean_change(inside, here),
    )
    return [singles(found * column) for column in columns]
