"""How the stretch at each beat's rate began and ended, however long it is."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats import context as kernel
from ecgfast.beats._running import Floats, clamp, running_median, shifted

_SLOWER = 0.25  # the log ratio of the intervals outside a run to those inside
RUN_NAMES = tuple(
    f"{edge}_{name}" for edge in ("entry", "exit") for name in ("step", "distance", "calm", "disorder")
)


def run_rows(seconds: NDArray[np.float64]) -> Floats:
    """For beats at these times, rows of RUN_NAMES: how the stretch at this rate began and ended.

    An ectopic tachycardia starts and stops within a beat, however long it lasts; exertion does not.
    """
    if len(seconds) < 2:
        return np.zeros((len(seconds), len(RUN_NAMES)), np.float32)
    intervals = np.log(clamp(seconds[1:] - seconds[:-1], 0.15, 4)).astype(np.float32)
    intervals = np.append(intervals[:1], intervals)
    # Mirrored, or one beat lost at an end would make a run of all the rest.
    level = running_median(np.concatenate((intervals[3:0:-1], intervals, intervals[-2:-5:-1])), 3)
    level = level[min(3, len(seconds) - 1) :][: len(seconds)]
    return np.array(
        [*_edge(intervals, level), *(one[::-1] for one in _edge(intervals[::-1], level[::-1]))], np.float32
    ).T


def _edge(intervals: Floats, level: Floats) -> list[Floats]:
    here, slower = np.arange(len(level)), np.empty(len(level), np.int64)
    kernel.last_above(np.ascontiguousarray(level), _SLOWER, slower)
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
    return [found * column for column in columns]
