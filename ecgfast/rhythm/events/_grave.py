"""Fibrillation, ventricular tachycardia and pauses. They explain what quality takes for noise."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, merged, overlap
from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked_across
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._ectopy import fast_runs, mended, out_of_step, runs_among, samples_of
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._model import EventModel
from ecgfast.rhythm.events._own_beats import beats_go_on, in_calm_signal
from ecgfast.rhythm.events._pauses import Pause, find_pauses, p_waves
from ecgfast.rhythm.events._shapes import complexes, likeness
from ecgfast.rhythm.events._ventricular import ventricular_spans

LONG_INTERVAL = 2.5  # seconds; whatever the rules say, a longer one is a pause or no interval at all
_LONGEST_IN_A_RUN = 1.3  # of the interval at the least rate
_ONE_SHAPE, _EVEN, _FEWEST_IN_NOISE = 0.85, 0.12, 5


@dataclass(frozen=True)
class Grave:
    vf: Spans
    vt: Spans
    pauses: list[Pause]

    @property
    def ventricular(self) -> Spans:
        return merged(np.concatenate((self.vf, self.vt)))

    @property
    def pause_spans(self) -> Spans:
        return np.array([(pause.start, pause.stop) for pause in self.pauses], np.int64).reshape(-1, 2)


def grave_events(
    found: LeadBeats, unreadable: Spans, model: EventModel, rules: EventRules
) -> tuple[Grave, LeadBeats]:
    """Also the beats, with none in fibrillation, and "V" for those in ventricular tachycardia."""
    vf, vt = ventricular_spans(found, model, rules)
    is_p_wave = p_waves(found, LONG_INTERVAL)
    if len(vf) or len(vt) or is_p_wave.any():
        found = _amended(found, vf, vt, is_p_wave)
    peaks = found.labelled.peaks
    trusted = overlap(unreadable, peaks, peaks + 1) == 0
    runs = _ventricular_runs(found, trusted | (overlap(vt, peaks, peaks + 1) > 0), rules)
    runs[:, 1] = np.minimum(
        runs[:, 1], np.append(vf[:, 0], len(found.lead))[vf[:, 0].searchsorted(runs[:, 0])]
    )
    grave = Grave(vf, merged(np.concatenate((vt, runs))), [])
    pauses = find_pauses(found, trusted, grave.ventricular, min(rules.pause_seconds, LONG_INTERVAL))
    return replace(grave, pauses=pauses), found


def _amended(found: LeadBeats, vf: Spans, vt: Spans, is_p_wave: NDArray[np.bool_]) -> LeadBeats:
    peaks = found.labelled.peaks
    kept = (overlap(vf, peaks, peaks + 1) == 0) & ~is_p_wave
    labels = np.where(overlap(vt, peaks, peaks + 1) > 0, "V", found.labelled.labels)[kept]
    series = marked_across(found.series, Interval.GAP, vf, peaks)
    series = BeatSeries(series.times[kept], series.kinds[kept])
    waves, joint_waves = (
        replace(each, peaks=peaks[kept], marks=each.marks[kept], _series=series)
        for each in (found.waves, found.joint_waves or found.waves)
    )
    labelled = LabelledBeats(peaks[kept], labels)
    return replace(found, series=series, labelled=labelled, waves=waves, joint_waves=joint_waves)


def _ventricular_runs(found: LeadBeats, trusted: NDArray[np.bool_], rules: EventRules) -> Spans:
    labels, series = found.labelled.labels, found.series
    if np.count_nonzero(labels == "V") < rules.vt_beats:
        return np.empty((0, 2), np.int64)
    runs = runs_among(mended(labels == "V", series.rr), series.rr < _LONGEST_IN_A_RUN * 60 / rules.vt_bpm)
    runs = out_of_step(fast_runs(runs, series, rules.vt_beats, rules.vt_bpm), series.rr)
    runs = in_calm_signal(found, runs)
    normal = series.times[labels == "N"] if len(runs) else np.empty(0)
    is_real = [
        (trusted[first:last].all() or _is_monomorphic(found, series.times[first:last]))
        and not beats_go_on(found.leads, normal, series.times[first], series.times[last - 1])
        for first, last in runs.tolist()
    ]
    return samples_of(runs[np.array(is_real, bool)], found.labelled.peaks, len(found.lead))


def _is_monomorphic(found: LeadBeats, times: NDArray[np.float64]) -> bool:
    """Quality may take tachycardia for noise, but noise does not repeat itself."""
    rr = np.diff(times)
    if len(times) < _FEWEST_IN_NOISE or np.median(np.abs(np.diff(rr))) > _EVEN * np.median(rr):
        return False
    return any(likeness(complexes(lead, times)) > _ONE_SHAPE for lead in found.leads)
