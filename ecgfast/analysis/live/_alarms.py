"""Fibrillation, ventricular tachycardia and pauses. A cheap cue calls the batch rules on the last seconds."""

from dataclasses import replace

import numpy as np

from ecgfast._base.spans import NO_SPANS, overlap
from ecgfast.analysis._readable import unreadable_spans
from ecgfast.analysis.live._beats import Beat, LiveBeats
from ecgfast.analysis.live._episodes import Episodes, LiveEvent
from ecgfast.analysis.live._found import without_waves
from ecgfast.analysis.live._recent import RecentSamples
from ecgfast.beats import LabelledBeats
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads, beats_of, centred_series, common_gaps
from ecgfast.quality import assess_quality
from ecgfast.rhythm import EventModel, EventRules
from ecgfast.rhythm._shared import Grave, LeadBeats, Pause, grave_events, may_be_ventricular

# Seconds:
_REVIEWED, _WINDOW, _STALE = 29, 10, 12
_SETTLED = {"vf": 5.0, "vt": 3.5, "pause": 1.0}  # an episode that ended so long ago is over
_SLACK, _FEW_BEATS = 1.0, 8
_YOUNG = 10  # an episode that may yet turn out to be of another kind
_REST, _LONGEST_REST = 2, 3  # between reviews; it grows while they find nothing
_LOOKS = 2  # after a cue; the beats that follow a run may be needed to confirm it
_DETECTOR_LAG, _QRS, _LONGEST_SEEN = 2.75, 0.1, 4
_QUIET = 0.5  # of the steepest slope of the last beats


class Alarms:
    def __init__(self, recent: RecentSamples, beats: LiveBeats, model: EventModel, rules: EventRules) -> None:
        self._recent, self._beats, self._model, self._rules = recent, beats, model, rules
        self._episodes = {kind: Episodes(kind, round(_SLACK * recent.fs)) for kind in _SETTLED}
        self.grave = Grave(NO_SPANS, NO_SPANS, [])  # the latest, by their positions in the stream
        self._slopes = np.zeros(recent.n_leads)
        self._looks_due, self._resting, self._rest = 0, 0, _REST

    @property
    def in_fibrillation(self) -> bool:
        return self._episodes["vf"].is_open

    def hear(self, beats: list[Beat]) -> None:
        """Of newly labelled beats."""
        rules, is_cued = self._rules, False
        latest = self._beats.last(len(beats) + rules.vt_beats - 1)
        for first in range(len(latest) - rules.vt_beats + 1):
            run = latest[first : first + rules.vt_beats]
            # The review has more to go by, and may find one more of them ventricular.
            if sum(beat.label in "VF" for beat in run) >= rules.vt_beats - 1:
                is_cued |= all(beat.interval < 1.2 * 60 / rules.vt_bpm for beat in run[1:])
        if is_cued or any(beat.interval > 0.97 * rules.pause_seconds for beat in beats):
            self._looks_due = _LOOKS

    def tick(self, leads: Leads, *, is_last: bool = False) -> list[LiveEvent]:
        """Once a second, with the last window."""
        self._resting -= 1
        is_silent = self._is_silent(leads)
        if self._resting > 0 and not is_last:
            return []
        is_open = any(episodes.is_open for episodes in self._episodes.values())
        if not (
            is_open or self._looks_due or is_silent or may_be_ventricular(leads, self._model, self._rules)
        ):
            self._rest = _REST
            return []
        told = self._review(is_last)
        self._looks_due = max(self._looks_due - 1, 0)
        is_urgent = is_silent and not self._episodes["pause"].is_open and self._rest == _REST
        is_urgent |= self._episodes["vt"].is_open  # it may decay at any moment
        is_urgent |= self._episodes["vf"].is_open_since(self._recent.ago(_YOUNG))
        self._resting = 1 if is_urgent else self._rest
        self._rest = _REST if told or is_open or self._looks_due else min(self._rest + 1, _LONGEST_REST)
        return told

    def _is_silent(self, leads: Leads) -> bool:
        """The detector needs seconds to be sure that no beat came, so the signal is asked too."""
        if not self._beats.latest:
            return False
        since = (self._recent.count - self._beats.latest[-1].peak) / self._recent.fs
        if since > _REVIEWED - _DETECTOR_LAG:
            return False
        if since > self._rules.pause_seconds + _DETECTOR_LAG + 1:
            return True
        first = -PADDING - round((min(self._rules.pause_seconds, _LONGEST_SEEN) - _QRS) * WORKING_RATE)
        tails = np.array([lead.cleaned[first : -PADDING - 3] for lead in leads])
        slopes = np.abs(tails[:, 1:] - tails[:, :-1]).max(axis=1, initial=0)
        if (slopes <= _QUIET * self._slopes).all():
            return bool(slopes.any())
        self._slopes += (slopes - self._slopes) / 2
        return False

    def _review(self, is_last: bool) -> list[LiveEvent]:
        recent = self._recent
        # From where a window of quality begins in the whole recording, so that the verdicts are the same.
        start, stop = (
            round(recent.ago(_REVIEWED) // (_WINDOW * recent.fs) * _WINDOW * recent.fs),
            recent.count,
        )
        signal, leads = recent.signal(start, stop), recent.leads(start, stop)
        unreadable = unreadable_spans(assess_quality(signal, recent.fs), range(len(leads)))
        peaks = beats_of(leads)
        labelled = self._with_told(label_beats(BEAT_MODELS.shipped, leads, peaks), start)
        found = without_waves(leads, centred_series(leads, peaks), labelled)
        grave, found = grave_events(found, unreadable, self._model, self._rules, goes_on=not is_last)
        pauses = [
            replace(pause, start=pause.start + start, stop=pause.stop + start) for pause in grave.pauses
        ]
        if not pauses and not len(grave.ventricular):
            pauses = self._asystole(found, start)
        long = Grave(NO_SPANS, NO_SPANS, pauses).pause_spans
        long = long[long[:, 1] - long[:, 0] >= self._rules.pause_seconds * recent.fs]
        told = []
        for kind, spans in {"vf": grave.vf + start, "vt": grave.vt + start, "pause": long}.items():
            settled = stop if is_last else recent.ago(_SETTLED[kind])
            told += self._episodes[kind].update(spans, recent.ago(_STALE), settled)
        self.grave = Grave(self._episodes["vf"].spans, self._episodes["vt"].spans, pauses)
        return told

    def _with_told(self, labelled: LabelledBeats, start: int) -> LabelledBeats:
        """A beat that was told as ventricular stays so: its label rests on a longer past than the review."""
        told = np.array([beat.peak - start for beat in self._beats.latest if beat.label == "V"], np.int64)
        reach = round(_QRS * self._recent.fs)
        is_told = told.searchsorted(labelled.peaks + reach) > told.searchsorted(labelled.peaks - reach)
        return LabelledBeats(labelled.peaks, np.where(is_told, "V", labelled.labels))

    def _asystole(self, found: LeadBeats, start: int) -> list[Pause]:
        """The rules need beats to compare with. Once those have left the review, a live lead is enough."""
        if not (self._episodes["pause"].is_open and self.grave.pauses):
            return []
        fs, pause, length = self._recent.fs, self.grave.pauses[-1], len(found.lead)
        is_lost = overlap(common_gaps(found.leads), np.array([length - _REST * fs]), np.array([length])).any()
        if pause.start - start >= _FEW_BEATS * fs or is_lost:
            return []
        later = found.labelled.peaks[found.labelled.peaks >= pause.start - start + fs]
        return [replace(pause, stop=max(pause.stop, start + int(later.min(initial=length))))]
