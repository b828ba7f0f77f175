"""The one owner of beat times and RR intervals."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, overlap
from ecgfast._core.qrs import lead as kernel
from ecgfast.qrs._cleaning import PADDING, WORKING_RATE
from ecgfast.qrs._prepared import Leads, PreparedLead, as_leads, common_gaps

_RADIUS = 0.11 * WORKING_RATE  # of the slopes that decide a beat's centre
_LEASH = 0.12 * WORKING_RATE  # how far the centre may lie from the beat's mark
_STEADY = 0.005 * WORKING_RATE  # with no more jitter, a lead needs no stand-in
_NEIGHBOURS = np.arange(-3, 4)


class Interval(IntEnum):
    """What an interval is. The last two are no interval of the heart at all.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.qrs import Interval
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> kinds = ecgfast.analyze(ecg.record).series.kinds
    >>> [Interval(kind).name for kind in np.unique(kinds)]
    ['NORMAL', 'ECTOPIC', 'GAP']
    """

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

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> series = ecgfast.analyze(record).series
    >>> round(np.nanmean(series.nn).item(), 2)
    0.83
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
    return marked(series, Interval.GAP, series.rr > kernel.LONGEST_UNSEEN_SECONDS)


def series_of_marks(leads: PreparedLead | Leads, peaks: NDArray[np.int64]) -> BeatSeries:
    """To the nearest sample, which spares cleaning the lead."""
    leads = as_leads(leads)
    return marked_across(series_at(peaks / leads[0].fs), Interval.GAP, common_gaps(leads), peaks)


def centred_series(leads: PreparedLead | Leads, peaks: NDArray[np.int64]) -> BeatSeries:
    """Each beat at the centre of its slopes, which noise and the choice of R or S hardly move.

    That is in the first lead, but for the beats that another times far more steadily.
    """
    leads = as_leads(leads)
    marks = peaks * (WORKING_RATE / leads[0].fs)
    centres = marks + _steadiest_offsets(leads, peaks) if len(peaks) else marks
    return marked_across(series_at(centres / WORKING_RATE), Interval.GAP, common_gaps(leads), peaks)


def centres_of(lead: PreparedLead, peaks: NDArray[np.int64]) -> NDArray[np.float64]:
    """In working samples."""
    return peaks * (WORKING_RATE / lead.fs) + _offsets(lead, peaks)


def _offsets(lead: PreparedLead, peaks: NDArray[np.int64]) -> NDArray[np.float64]:
    """From the marks to the centres, in working samples."""
    marks = peaks * (WORKING_RATE / lead.fs) + PADDING
    centres = marks.copy()
    kernel.centre(lead.cleaned, centres, _RADIUS, _LEASH)
    return centres - marks


def _steadiest_offsets(leads: Leads, peaks: NDArray[np.int64]) -> NDArray[np.float64]:
    offsets = _offsets(leads[0], peaks)
    if len(leads) == 1:
        return offsets
    usual, jitter = _usual_and_jitter(leads[0], peaks, offsets)
    to_beat = np.where(jitter > _STEADY, jitter / 2, 0)
    for lead in leads[1:] if to_beat.any() else ():
        own = _offsets(lead, peaks)
        own_usual, jitter = _usual_and_jitter(lead, peaks, own)
        offsets, to_beat = (
            np.where(jitter < to_beat, own - own_usual + usual, offsets),
            np.minimum(jitter, to_beat),
        )
    return offsets


def _usual_and_jitter(
    lead: PreparedLead, peaks: NDArray[np.int64], offsets: NDArray[np.float64]
) -> tuple[float, NDArray[np.float64]]:
    """The median offset, and how far those around each beat are from it; infinitely far in a gap."""
    reach = _RADIUS / WORKING_RATE * lead.fs
    is_seen = overlap(lead.gaps, peaks - reach, peaks + reach) == 0
    usual = float(np.sort(offsets[is_seen])[np.count_nonzero(is_seen) // 2]) if is_seen.any() else 0.0
    around = np.clip(np.arange(len(peaks))[:, np.newaxis] + _NEIGHBOURS, 0, len(peaks) - 1)
    jitter = np.sort(np.abs(offsets - usual)[around], axis=1)[:, len(_NEIGHBOURS) // 2]
    return usual, np.where(is_seen, jitter, np.inf)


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
    return marked(series, kind, beats | np.concatenate((beats[-1:], beats[:-1])))


def on_marks(series: BeatSeries, marks: NDArray[np.float64], alike: NDArray[np.bool_]) -> BeatSeries:
    """Shift the centres of the `alike` beats together onto their `marks`, in seconds; the rest take theirs.

    The centre of a complex of another shape is no more its time than its mark is.
    """
    lag = np.median((series.times - marks)[alike]) if alike.any() else 0
    times = np.where(alike, series.times - lag, marks)
    return replace(series, times=times if (times[1:] > times[:-1]).all() else marks)
