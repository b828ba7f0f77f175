"""All the events of a recording, and what they mean for its rhythm."""

from dataclasses import replace

import numpy as np

from ecgfast._base.spans import Spans, merged, overlap, without
from ecgfast.qrs import BeatSeries
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm._classify import Rhythm
from ecgfast.rhythm._model import CLASSES
from ecgfast.rhythm.events._ectopy import couplets, out_of_step, patterns, samples_of, supraventricular_runs
from ecgfast.rhythm.events._event import EVENT_KINDS, Event, EventRules
from ecgfast.rhythm.events._grave import Grave
from ecgfast.rhythm.events._own_beats import in_calm_signal
from ecgfast.rhythm.events._rates import slow_and_fast

_BEYOND_CHANCE = 10  # repeats of a pattern, which noise does not make, whatever lies around them
_NOTABLE = 0.25  # of a window


def all_events(
    grave: Grave, found: LeadBeats, series: BeatSeries, rhythm: Rhythm, rules: EventRules
) -> tuple[Event, ...]:
    """In order of time. `series` is the finished one, so nothing is counted across poor signal."""
    peaks, labels, fs = found.labelled.peaks, found.labelled.labels, found.lead.fs

    def of_beats(runs: Spans, *rivals: Spans) -> Spans:
        if not len(runs):
            return runs
        spans = samples_of(in_calm_signal(found, out_of_step(runs, series.rr)), peaks, len(found.lead))
        return spans[sum(overlap(rival, *spans.T) for rival in rivals) == 0]

    def pattern(period: int) -> Spans:
        runs = patterns(labels, series, period, rules)
        is_long = runs[:, 1] - runs[:, 0] > _BEYOND_CHANCE * period
        certain = samples_of(runs[is_long], peaks, len(found.lead))
        spans = np.concatenate(
            (certain[overlap(grave.vf, *certain.T) == 0], of_beats(runs[~is_long], grave.vf))
        )
        return spans[spans[:, 0].argsort()]

    def lasting(spans: Spans, seconds: float) -> Spans:
        return spans[spans[:, 1] - spans[:, 0] >= seconds * fs]

    ventricular = grave.ventricular
    svt = of_beats(supraventricular_runs(labels, series, rules), ventricular, rhythm.af_episodes)
    is_named = overlap(merged(np.concatenate((ventricular, svt))), peaks - 1, peaks) > 0
    slow, fast = slow_and_fast(series.times, np.where(is_named, np.nan, series.rr), rules)
    spans = {
        "vf": grave.vf,
        "vt": grave.vt,
        "pause": lasting(grave.pause_spans, rules.pause_seconds),
        "af": lasting(rhythm.af_episodes, rules.af_seconds),
        "svt": svt,
        "bradycardia": peaks[slow],
        "tachycardia": peaks[fast],
        "couplet": of_beats(couplets(labels == "V", series), ventricular),
        "bigeminy": pattern(2),
        "trigeminy": pattern(3),
    }
    events = [Event(kind, start, stop) for kind in EVENT_KINDS for start, stop in spans[kind].tolist()]
    return tuple(sorted(events, key=lambda event: event.start))


def rhythm_beside(grave: Grave, rhythm: Rhythm) -> Rhythm:
    """The windows of these events are "other", and so is a recording with any fibrillation."""
    ventricular, (starts, stops) = grave.ventricular, rhythm.windows.T
    if not len(ventricular) and not grave.pauses:
        return rhythm
    in_grave = overlap(ventricular, starts, stops)
    is_other = (in_grave >= _NOTABLE * (stops - starts)) | (overlap(grave.vf, starts, stops) > 0)
    in_grave += overlap(grave.pause_spans, starts, stops)
    is_other |= (rhythm.window_labels == "noisy") & (in_grave >= _NOTABLE * (stops - starts))
    if not is_other.any():
        return rhythm
    scores = np.where(is_other[:, np.newaxis], np.array(CLASSES) == "other", rhythm.window_scores)
    labels, mean = np.where(is_other, "other", rhythm.window_labels), scores.mean(axis=0)
    runs = ventricular[overlap(rhythm.windows[is_other], *ventricular.T) > 0]  # a short run does not end AF
    episodes = without(rhythm.af_episodes, runs)
    readable = int((stops - starts) @ (labels != "noisy"))
    return replace(
        rhythm,
        label="other" if len(grave.vf) else CLASSES[mean.argmax()],
        scores=dict(zip(CLASSES, mean.tolist(), strict=True)),
        af_episodes=episodes,
        af_burden=min(1.0, int((episodes[:, 1] - episodes[:, 0]).sum()) / max(readable, 1)),
        window_labels=labels,
        window_scores=scores,
    )
