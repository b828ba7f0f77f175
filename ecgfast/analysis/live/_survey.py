"""Quality, and the events that are not grave: the batch rules on the labelled beats, every ten seconds."""

from collections import deque
from dataclasses import replace

import numpy as np

from ecgfast._base.spans import NO_SPANS, Spans, merged, overlap
from ecgfast.analysis._animals import NO_RHYTHM
from ecgfast.analysis._readable import quality_beside, unreadable_spans
from ecgfast.analysis.live._beats import LiveBeats
from ecgfast.analysis.live._episodes import Episodes, LiveEvent
from ecgfast.analysis.live._found import without_waves
from ecgfast.analysis.live._recent import RecentSamples
from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import centred_series, marked_across
from ecgfast.quality import Quality, assess_quality
from ecgfast.rhythm import EVENT_KINDS, EventRules
from ecgfast.rhythm._shared import AF_MODELS, Grave, all_events, beat_odds, episodes_of, spans_of

# Seconds:
PERIOD, SURVEYED = 10, 40
_UNLABELLED = 3  # the newest, whose beats have not come yet
_SETTLED, _AF_SETTLED, _SLACK = 3.0, 8.0, 1.0
_STEADY = 0.05  # change from one interval to the next, which fibrillation exceeds most of the time
_MOSTLY = 0.33


class Survey:
    def __init__(self, recent: RecentSamples, beats: LiveBeats, rules: EventRules) -> None:
        self.quality: Quality | None = None
        self._recent, self._beats, self._rules = recent, beats, rules
        self._unreadable: deque[Spans] = deque([NO_SPANS], maxlen=SURVEYED // PERIOD + 1)
        kinds = EVENT_KINDS[EVENT_KINDS.index("af") :]
        self._episodes = {kind: Episodes(kind, round(_SLACK * recent.fs)) for kind in kinds}

    def tick(self, grave: Grave, *, is_last: bool = False) -> list[LiveEvent]:
        recent, fs = self._recent, self._recent.fs
        self._judge_quality(grave)
        start, stop = recent.ago(SURVEYED), recent.count if is_last else recent.ago(_UNLABELLED)
        found, told = self._found(grave, start, stop), []
        for kind, episodes in self._episodes.items():
            settled = stop - (not is_last) * round((_AF_SETTLED if kind == "af" else _SETTLED) * fs)
            spans = found.get(kind, NO_SPANS)
            if kind == "couplet":  # at the edge, it may yet become a run
                spans = spans[spans[:, 1] <= settled]
            told += episodes.update(spans, recent.ago(_UNLABELLED + 2 * PERIOD), settled)
        return told

    def _judge_quality(self, grave: Grave) -> None:
        recent = self._recent
        start = recent.ago(PERIOD)
        quality = assess_quality(recent.signal(start, recent.count), recent.fs)
        columns = range(len(quality.leads))
        self.quality = quality_beside(grave, replace(quality, windows=quality.windows + start), columns)
        self._unreadable.append(unreadable_spans(self.quality, columns))

    def _found(self, grave: Grave, start: int, stop: int) -> dict[str, Spans]:
        beats = [beat for beat in self._beats.latest if start <= beat.peak < stop]
        if len(beats) < 2:
            return {}
        fs, leads = self._recent.fs, self._recent.leads(start, stop)
        peaks, labels = (
            np.array([beat.peak - start for beat in beats]),
            np.array([beat.label for beat in beats]),
        )
        grave = Grave(grave.vf - start, grave.vt - start, [])
        series = marked_across(centred_series(leads, peaks), Interval.GAP, grave.vf, peaks)
        found = without_waves(leads, series, LabelledBeats(peaks, labels))
        unreadable, af = merged(np.concatenate(self._unreadable)) - start, NO_SPANS
        if self._episodes["af"].is_open or _is_irregular(series):
            odds, is_barred = (
                beat_odds(found, AF_MODELS.shipped)[0],
                overlap(unreadable, peaks, peaks + 1) > 0,
            )
            af = episodes_of(odds, peaks, fs, stop - start, is_barred)
        readable = marked_across(series, Interval.UNREADABLE, unreadable, peaks)
        events = all_events(grave, found, readable, replace(NO_RHYTHM, af_episodes=af), self._rules)
        return {kind: spans_of(events, kind) + start for kind in {event.kind for event in events}}


def _is_irregular(series: BeatSeries) -> bool:
    rr = series.rr[series.times > series.times[-1] - 1.5 * PERIOD]
    return bool(np.count_nonzero(np.abs(np.diff(rr)) > _STEADY * rr[1:]) > _MOSTLY * len(rr))
