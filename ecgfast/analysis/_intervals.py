"""What each interval of a lead is, once its quality, labels and rhythm are known."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, merged, overlap, runs_of
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import PADDING, WORKING_RATE, marked, marked_across, marked_beside, on_marks
from ecgfast.quality import Fault, Quality
from ecgfast.rhythm import Rhythm
from ecgfast.rhythm._shared import LeadBeats, without_artefacts

# Seconds:
_COMPLEX = 0.08  # to each side of a beat; a gap so near has cut into it
_PAUSE = 2.5
_ONE_WINDOW = 45  # between two episodes of fibrillation, more likely a miss than sinus rhythm
_T_WAVE, _P_WAVE, _FLANK = 0.7, 0.3, 3.0
_TALLEST_IN_A_PAUSE = 0.4  # of the beats around it, which leaves room for P waves
_BEAT_LIKE = 0.8  # of the same
_QUIETEST_IN_A_PAUSE = 0.2  # of the noise around it; a lead that has fallen silent has less


def judged_intervals(
    found: LeadBeats, quality: Quality, column: int, rhythm: Rhythm
) -> tuple[BeatSeries, NDArray[np.bool_]]:
    """The finished series, and for each beat whether it is reliable."""
    peaks, labels, fs = found.labelled.peaks, found.labelled.labels, found.lead.fs
    unreadable = _unreadable(found, quality, column)
    is_cut = overlap(found.lead.gaps, peaks - _COMPLEX * fs, peaks + _COMPLEX * fs) > 0
    reliable = ~is_cut & (overlap(unreadable, peaks, peaks + 1) == 0)
    series = on_marks(found.series, peaks / fs, (labels == "N") | (labels == "S"))
    series = marked_beside(series, Interval.GAP, is_cut)
    series = marked_across(series, Interval.UNREADABLE, unreadable, peaks)
    series = marked(series, Interval.UNREADABLE, _hiding_beats(found))
    series = marked_across(series, Interval.FIBRILLATION, _fibrillation(rhythm, fs), peaks)
    return without_artefacts(marked_beside(series, Interval.ECTOPIC, labels != "N")), reliable


def rough_series(found: LeadBeats) -> BeatSeries:
    """For the rate of a lead that is nowhere readable: whatever spans no gap, and nothing as normal."""
    return marked(found.series, Interval.MISPLACED, np.ones(len(found.series), bool))


def _fibrillation(rhythm: Rhythm, fs: float) -> Spans:
    longer = np.array([0, round(_ONE_WINDOW * fs)])
    return merged(rhythm.af_episodes + longer) - longer


def _unreadable(found: LeadBeats, quality: Quality, column: int) -> Spans:
    """The runs of unusable windows, but for those that are only so because the heart paused in them."""
    runs, peaks = runs_of(~quality.usable[:, column]), found.labelled.peaks
    first, last = quality.windows[runs[:, 0]], quality.windows[runs[:, 1] - 1]
    is_pause = np.zeros(len(runs), bool)
    is_empty = quality.faults[:, column] & (Fault.FLAT | Fault.NO_BEATS).value != 0
    if is_empty.any() and quality.usable[:, column].any():
        has_empty = overlap(runs_of(is_empty), *runs.T) > 0
        for beat in np.flatnonzero(found.series.rr >= _PAUSE):
            start, stop = peaks[beat - 1 : beat + 1]
            inside = has_empty & (start < first[:, 1]) & (stop > last[:, 0])
            inside &= np.minimum(stop, last[:, 1]) - np.maximum(start, first[:, 0]) >= _PAUSE * found.lead.fs
            if inside.any() and _is_quiet_but_alive(
                found.lead.cleaned, *found.series.times[beat - 1 : beat + 1]
            ):
                is_pause |= inside
    return merged(np.column_stack((first[:, 0], last[:, 1]))[~is_pause])


def _hiding_beats(found: LeadBeats) -> NDArray[np.bool_]:
    """The long intervals that hold waves as tall as their beats: those were missed, or are noise."""
    hiding = np.zeros(len(found.series), bool)
    for beat in np.flatnonzero(found.series.rr >= _PAUSE):
        hiding[beat] = (
            _tallest_between(found.lead.cleaned, *found.series.times[beat - 1 : beat + 1]) > _BEAT_LIKE
        )
    return hiding


def _is_quiet_but_alive(cleaned: NDArray[np.float32], start: float, stop: float) -> bool:
    """Whether the lead between two beats is as it is between any others."""

    def noise(first: float, last: float) -> float:
        return float(np.quantile(np.abs(np.diff(_part(cleaned, first, last))), 0.25))

    around = max(noise(start - _FLANK, start), noise(stop, stop + _FLANK))
    is_alive = noise(start + _T_WAVE, stop - _P_WAVE) > _QUIETEST_IN_A_PAUSE * around
    return is_alive and _tallest_between(cleaned, start, stop) < _TALLEST_IN_A_PAUSE


def _tallest_between(cleaned: NDArray[np.float32], start: float, stop: float) -> float:
    """As a share of the smaller of two beats."""
    height = min(float(np.ptp(_part(cleaned, beat - _COMPLEX, beat + _COMPLEX))) for beat in (start, stop))
    return float(np.ptp(_part(cleaned, start + _T_WAVE, stop - _P_WAVE))) / height if height else np.inf


def _part(cleaned: NDArray[np.float32], start: float, stop: float) -> NDArray[np.float32]:
    first, last = (max(0, round(seconds * WORKING_RATE) + PADDING) for seconds in (start, stop))
    return cleaned[first:last]
