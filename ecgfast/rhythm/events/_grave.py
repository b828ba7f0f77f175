"""Fibrillation, ventricular tachycardia and pauses. They explain what quality takes for noise."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, merged, overlap
from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked_across
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence
from ecgfast.rhythm.events._model import EventModel
from ecgfast.rhythm.events._pauses import Pause, atrial_waves, find_pauses, standstill
from ecgfast.rhythm.events._runs import ventricular_runs
from ecgfast.rhythm.events._ventricular import ventricular_spans
from ecgfast.rhythm.events._windows import screened

LONG_INTERVAL = 2.5  # seconds; whatever the rules say, a longer one is a pause or no interval at all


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
    found: LeadBeats, unreadable: Spans, model: EventModel, rules: EventRules, *, goes_on: bool = False
) -> tuple[Grave, LeadBeats]:
    """Also the beats, with none in fibrillation, and "V" for those in ventricular tachycardia.

    If the signal `goes_on`, fibrillation that seems to last is ended sooner where a pause follows it.
    """
    evidence, is_still = _weighed(found, model)
    decided = partial(_decided, found, unreadable, evidence, is_still, rules)
    grave, amended = decided(is_hasty=False)
    if goes_on and len(grave.vf) and grave.vf[-1, 1] >= len(found.lead) - found.lead.fs:
        hasty = decided(is_hasty=True)
        if len(hasty[0].pauses) > len(grave.pauses):
            return hasty
    return grave, amended


def _decided(
    found: LeadBeats,
    unreadable: Spans,
    evidence: Evidence,
    is_still: NDArray[np.bool_],
    rules: EventRules,
    *,
    is_hasty: bool,
) -> tuple[Grave, LeadBeats]:
    vf, vt = ventricular_spans(found, evidence, rules, is_hasty=is_hasty)
    is_atrial = atrial_waves(found, is_still, LONG_INTERVAL)
    if len(vf) or len(vt) or is_atrial.any():
        found = _amended(found, vf, vt, is_atrial)
    peaks = found.labelled.peaks
    trusted = overlap(unreadable, peaks, peaks + 1) == 0
    runs = ventricular_runs(found, trusted | (overlap(vt, peaks, peaks + 1) > 0), evidence, rules)
    runs[:, 1] = np.minimum(
        runs[:, 1], np.append(vf[:, 0], len(found.lead))[vf[:, 0].searchsorted(runs[:, 0])]
    )
    grave = Grave(vf, merged(np.concatenate((vt, runs))), [])
    pauses = find_pauses(found, trusted, grave.ventricular, min(rules.pause_seconds, LONG_INTERVAL))
    return replace(grave, pauses=pauses), found


def sustained_events(found: LeadBeats, model: EventModel, rules: EventRules) -> Grave:
    """Only those of the window model, which need no verdict on quality."""
    return Grave(*ventricular_spans(found, _weighed(found, model)[0], rules), [])


def _weighed(found: LeadBeats, model: EventModel) -> tuple[Evidence, NDArray[np.bool_]]:
    """Also the windows of a standstill."""
    screen = screened(found.leads)
    is_still = standstill(found, screen)
    return Evidence(found.leads, screen, is_still, model), is_still


def _amended(found: LeadBeats, vf: Spans, vt: Spans, is_atrial: NDArray[np.bool_]) -> LeadBeats:
    peaks = found.labelled.peaks
    kept = (overlap(vf, peaks, peaks + 1) == 0) & ~is_atrial
    labels = np.where(overlap(vt, peaks, peaks + 1) > 0, "V", found.labelled.labels)[kept]
    series = marked_across(found.series, Interval.GAP, vf, peaks)
    series = BeatSeries(series.times[kept], series.kinds[kept])
    waves, joint_waves = (
        replace(each, peaks=peaks[kept], marks=each.marks[kept], _series=series)
        for each in (found.waves, found.joint_waves or found.waves)
    )
    labelled = LabelledBeats(peaks[kept], labels)
    return replace(found, series=series, labelled=labelled, waves=waves, joint_waves=joint_waves)
