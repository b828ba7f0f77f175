"""The one owner of beat times and RR intervals."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, overlap
from ecgfast._core.qrs import lead as kernel
from ecgfast.qrs._prepared import PADDING, WORKING_RATE, PreparedLead

_RADIUS = 0.11 * WORKING_RATE  # of the slopes that decide a beat's centre
_LEASH = 0.12 * WORKING_RATE  # how far the centre may lie from the beat's mark
LONGEST_UNSEEN = 8.0  # seconds; with no signal to look at, a longer interval is taken for a gap


class Interval(IntEnum):
    """What an interval is. The last two are no interval of the heart at all."""

    NORMAL = 0
    MISPLACED = 1  # out of step with its neighbours: a beat is early, late or badly timed
    MISSED = 2  # about twice its neighbours
    EXTRA = 3  # a part of an interval that a false beat has split
    ECTOPIC = 4  # begins or ends on a beat that is not labelled normal
    FIBRILLATION = 5  # atrial
    UNREADABLE = 6
    GAP = 7


@dataclass(frozen=True, eq=False)
class BeatSeries:
    """Beat times, and what the interval before each beat is.

    Attributes
    ----------
    times : float array
        Seconds from the start of the recording. They are finer than a sample where a lead was seen.
    kinds : uint8 array
        An `Interval` for each beat. That of the first is GAP.
    """

    times: NDArray[np.float64]
    kinds: NDArray[np.uint8]

    def __len__(self) -> int:
        return len(self.times)

    @property
    def real(self) -> NDArray[np.bool_]:
        """For each beat, whether no gap or unreadable stretch lies between it and the one before."""
        return self.kinds < Interval.UNREADABLE.value

    @property
    def normal(self) -> NDArray[np.bool_]:
        """For each beat, whether the interval before it is normal-to-normal."""
        return self.kinds == Interval.NORMAL.value

    @cached_property
    def rr(self) -> NDArray[np.float64]:
        """For each beat, seconds since the one before; NaN unless that interval is real."""
        rr = np.empty(len(self))
        np.subtract(self.times[1:], self.times[:-1], rr[1:])
        rr[~self.real] = np.nan
        return rr

    @cached_property
    def nn(self) -> NDArray[np.float64]:
        """`rr`, but NaN unless the interval is normal-to-normal."""
        return np.where(self.normal, self.rr, np.nan)


def series_at(times: NDArray[np.float64]) -> BeatSeries:
    kinds = np.zeros(len(times), np.uint8)
    kinds[:1] = Interval.GAP.value
    return BeatSeries(times, kinds)


def unseen_series(times: NDArray[np.float64]) -> BeatSeries:
    """Of beats that come without their signal."""
    series = series_at(times)
    return marked(series, Interval.GAP, series.rr > LONGEST_UNSEEN)


def series_of_marks(lead: PreparedLead, peaks: NDArray[np.int64]) -> BeatSeries:
    """To the nearest sample, which spares cleaning the lead."""
    return marked_across(series_at(peaks / lead.fs), Interval.GAP, lead.gaps, peaks)


def centred_series(lead: PreparedLead, peaks: NDArray[np.int64]) -> BeatSeries:
    """Each beat at the centre of its slopes, which noise and the choice of R or S hardly move."""
    centres = peaks * (WORKING_RATE / lead.fs) + PADDING
    if len(peaks):
        kernel.centre(lead.cleaned, centres, _RADIUS, _LEASH)
    return marked_across(series_at((centres - PADDING) / WORKING_RATE), Interval.GAP, lead.gaps, peaks)


def marked(series: BeatSeries, kind: Any, chosen: NDArray[np.bool_]) -> BeatSeries:
    """With the chosen intervals of a kind, or of one each. An interval keeps the gravest that it is given."""
    return replace(series, kinds=np.maximum(series.kinds, np.asarray(kind, np.uint8) * chosen))


def marked_across(series: BeatSeries, kind: Interval, spans: Spans, peaks: NDArray[np.int64]) -> BeatSeries:
    """Marks each interval that meets one of `spans`; `peaks` are the beats, in the same samples."""
    if not len(spans) or not len(peaks):
        return series
    return marked(series, kind, np.append(False, overlap(spans, peaks[:-1], peaks[1:] + 1) > 0))


def marked_beside(series: BeatSeries, kind: Interval, beats: NDArray[np.bool_]) -> BeatSeries:
    """Marks the intervals on both sides of some beats."""
    return marked(series, kind, beats | np.roll(beats, 1))


def on_marks(series: BeatSeries, marks: NDArray[np.float64], alike: NDArray[np.bool_]) -> BeatSeries:
    """Shift the centres of the `alike` beats together onto their `marks`, in seconds; the rest take theirs.

    The centre of a complex of another shape is no more its time than its mark is.
    """
    lag = np.median((series.times - marks)[alike]) if alike.any() else 0
    times = np.where(alike, series.times - lag, marks)
    return replace(series, times=times if (times[1:] > times[:-1]).all() else marks)
