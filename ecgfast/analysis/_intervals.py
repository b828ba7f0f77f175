"""What each interval is, once quality, labels, rhythm and the grave events are known."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, bridged, overlap, without
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked, marked_across, marked_beside, on_marks
from ecgfast.rhythm import Rhythm
from ecgfast.rhythm._shared import LONG_INTERVAL, Grave, LeadBeats, without_artefacts

# Seconds:
_COMPLEX = 0.08  # to each side of a beat; a gap so near has cut into it
_ONE_WINDOW = 45  # between two episodes of fibrillation, more likely a miss than sinus rhythm


def judged_intervals(
    found: LeadBeats, unreadable: Spans, grave: Grave, rhythm: Rhythm
) -> tuple[BeatSeries, NDArray[np.bool_]]:
    """The finished series, and for each beat whether it is reliable."""
    peaks, labels, fs = found.labelled.peaks, found.labelled.labels, found.lead.fs
    pauses = grave.pause_spans
    unreadable = without(unreadable, np.concatenate((grave.vt, pauses + np.array([0, 1]))))
    alike, hiding = (labels == "N") | (labels == "S"), _hiding_beats(peaks, pauses, fs)
    series, reliable = readable_intervals(found, alike, unreadable, hiding)
    atrial = bridged(np.concatenate((rhythm.af_episodes, rhythm._flutter)), round(_ONE_WINDOW * fs))
    series = marked_across(series, Interval.FIBRILLATION, atrial, peaks)
    return without_artefacts(marked_beside(series, Interval.ECTOPIC, labels != "N")), reliable


def readable_intervals(
    found: LeadBeats, alike: NDArray[np.bool_], unreadable: Spans, hiding: NDArray[np.bool_]
) -> tuple[BeatSeries, NDArray[np.bool_]]:
    """What the signal alone says. `alike` beats are of the usual shape, and `hiding` intervals hide beats."""
    peaks, fs = found.labelled.peaks, found.lead.fs
    around = peaks - _COMPLEX * fs, peaks + _COMPLEX * fs
    is_cut = np.logical_and.reduce([overlap(lead.gaps, *around) > 0 for lead in found.leads])
    series = marked_beside(on_marks(found.series, peaks / fs, alike), Interval.GAP, is_cut)
    series = marked(
        marked_across(series, Interval.UNREADABLE, unreadable, peaks), Interval.UNREADABLE, hiding
    )
    return series, ~is_cut & (overlap(unreadable, peaks, peaks + 1) == 0)


def rough_series(found: LeadBeats) -> BeatSeries:
    """For the rate of a lead that is nowhere readable: whatever spans no gap, and nothing as normal."""
    return marked(found.series, Interval.MISPLACED, np.ones(len(found.series), bool))


def _hiding_beats(peaks: NDArray[np.int64], pauses: Spans, fs: float) -> NDArray[np.bool_]:
    """The long intervals that are not one pause: beats were missed in them, or a lead came off."""
    before = np.append(peaks[:1], peaks[:-1])
    return (peaks - before >= LONG_INTERVAL * fs) & (overlap(pauses, before, peaks) < peaks - before - 0.5)
