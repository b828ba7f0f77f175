"""Episodes of ventricular fibrillation and tachycardia, from the evidence of windows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans, bridged, merged, overlap, runs_of
from ecgfast.qrs._shared import Leads
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence, weigh_windows
from ecgfast.rhythm.events._model import EventModel
from ecgfast.rhythm.events._own_beats import beats_go_on, beats_ride_on, beats_within
from ecgfast.rhythm.events._windows import WINDOW_SECONDS, window_features

# Sums of log-odds over windows:
_TO_BEGIN = 2.0  # beyond the certainty that the rules ask for
_ESTABLISHED = 15.0  # such a rhythm seldom ends by itself, so it lasts through artefact
_TO_END = 100.0  # until this much speaks against it
_ANY_WINDOW = 0.3  # the least that a window which is not in favour counts against
_BLANK_WINDOW = 10.0  # one in which no lead has waves, as after a shock
_FAMILIAR_WINDOW = 20.0  # one that is like those before the episode:
_ALIKE = 0.14  # the RMS difference of their features, as a share of the ranges
# Seconds:
_BEFORE = 60  # in which the patient's own rhythm is seen
_PAIRED, _BEFORE_BEAT, _AFTER_BEAT = (0.3, 1.5), 0.15, 0.35  # between normal beats, and around one
_SHORTEST = 1.5
_LONGEST_SALVO, _REGULAR_SALVO = 4, 0.7  # and the autocorrelation, of a run that is "vt" at any rate
_VOTERS = 13  # whose windows decide between "vt" and "vf"
_SHORTEST_LEAD_IN, _SHORTEST_RETURN = 5, 20  # of "vt" before "vf", and after it


def ventricular_spans(found: LeadBeats, model: EventModel, rules: EventRules) -> tuple[Spans, Spans]:
    """Those of "vf", and those of "vt"."""
    leads, fs, times = found.leads, found.lead.fs, found.series.times
    evidence = weigh_windows(leads, model, rules)
    if evidence is None:
        return NO_SPANS, NO_SPANS
    # A window's verdict is on its middle second; the first and the last reach the ends.
    edges = np.arange(len(evidence.going_on) + 1, dtype=np.float64) + (WINDOW_SECONDS - 1) / 2
    edges[[0, -1]] = 0, len(found.lead) / fs
    episodes = np.array([*_episodes(evidence, leads, model, rules)], np.intp).reshape(-1, 2)
    is_outside = edges[episodes.ravel()].searchsorted(times) % 2 == 0
    normal = times[is_outside & (found.labelled.labels == "N")]
    parts: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    for first, last in episodes.tolist():
        start, stop, hertz = (
            edges[first],
            edges[last],
            float(np.median(evidence.bpm[first:last][:_VOTERS])) / 60,
        )
        if beats_go_on(leads, normal, start, stop) or beats_ride_on(leads, times, start, stop, hertz):
            continue
        for piece in _between(beats_within(leads, normal, start, stop), start, stop):
            for is_vt, span in _by_kind(evidence, edges, *piece, rules):
                parts[is_vt].append(span)
    vf, vt = (merged(np.rint(np.array(spans) * fs).astype(np.int64)) for spans in parts.values())
    return vf, vt


def _between(beats: NDArray[np.float64], start: float, stop: float) -> list[tuple[float, float]]:
    """The pieces of an episode that normal beats leave. One alone may be a likeness by chance."""
    apart = np.diff(beats, prepend=-np.inf, append=np.inf)
    is_near = (apart > _PAIRED[0]) & (apart < _PAIRED[1])
    beats = beats[is_near[:-1] | is_near[1:]]
    starts, stops = np.append(start, beats + _AFTER_BEAT), np.append(beats - _BEFORE_BEAT, stop)
    return [*zip(*(ends[stops - starts >= _SHORTEST].tolist() for ends in (starts, stops)), strict=True)]


def _episodes(
    evidence: Evidence, leads: Leads, model: EventModel, rules: EventRules
) -> Iterator[tuple[int, int]]:
    beyond = np.maximum(evidence.beginning - np.log(rules.certainty / (1 - rules.certainty)), 0)
    done = 0
    for start, last in bridged(runs_of(evidence.beginning > 0), 1).tolist():
        first = max(start, done)
        if beyond[first:last].sum() >= _TO_BEGIN:
            if evidence.beginning[first:last].sum() >= _ESTABLISHED:
                last = _end(evidence, leads, model, first, last)
            yield first, (done := last)


def _end(evidence: Evidence, leads: Leads, model: EventModel, first: int, last: int) -> int:
    """Of an established rhythm: after the last window in favour, before too much speaks against."""
    odds, cleaned = evidence.going_on, leads[np.bincount(evidence.witness[first:last]).argmax()].cleaned
    scale = 1 / np.maximum(model.limits[1] - model.limits[0], 1e-6)
    before = np.arange(max(0, first - _BEFORE), max(0, first - WINDOW_SECONDS // 2))
    own_rhythm = window_features(cleaned, before[odds[before] < 0]) * scale
    for start, stop in (runs_of(odds[last:] <= 0) + last).tolist():
        against = np.maximum(-odds[start:stop], _ANY_WINDOW)
        against[evidence.is_blank[start:stop]] = _BLANK_WINDOW
        if len(own_rhythm) and against.sum() < _TO_END:
            rows = window_features(cleaned, np.arange(start, stop)) * scale
            against[_nearest(rows, own_rhythm) < _ALIKE] = _FAMILIAR_WINDOW
        if against.sum() >= _TO_END:
            return start
    return len(odds)


def _nearest(rows: NDArray[np.float32], others: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.sqrt(((rows[:, np.newaxis] - others) ** 2).mean(axis=2).min(axis=1))


def _by_kind(
    evidence: Evidence, edges: NDArray[np.float64], start: float, stop: float, rules: EventRules
) -> Iterator[tuple[bool, tuple[float, float]]]:
    """Whether each part of a piece is "vt", and its seconds."""
    own = slice(edges.searchsorted(start, "right") - 1, edges.searchsorted(stop))
    edges, is_for = np.clip(edges[own.start : own.stop + 1], start, stop), evidence.going_on[own] > 0
    if not is_for.any():
        return
    is_salvo = own.stop < len(evidence.going_on) and stop - start <= _LONGEST_SALVO
    if is_salvo and evidence.regularity[own].max() > _REGULAR_SALVO:
        is_vt = np.ones(len(is_for), bool)
    else:
        is_vt = _tachycardia(evidence.for_vt[own], is_for)
    yield from ((False, tuple(edges[run])) for run in runs_of(~is_vt))
    for first, last in runs_of(is_vt):
        bpm = np.median(evidence.bpm[own][first:last][is_for[first:last]])
        if bpm > rules.vt_bpm and 1 + bpm * (edges[last] - edges[first]) / 60 >= rules.vt_beats:
            yield True, (edges[first], edges[last])


def _tachycardia(for_vt: NDArray[np.float32], is_for: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tachycardia often decays into fibrillation, and the way back is rare, so that needs longer."""
    judged = np.flatnonzero(is_for)
    votes = np.convolve(for_vt[judged], np.ones(_VOTERS))[_VOTERS // 2 :][: len(judged)] > 0
    runs = bridged(runs_of(votes), _VOTERS // 2)
    least = np.where(runs[:, 0] == 0, min(_SHORTEST_LEAD_IN, len(judged)), _SHORTEST_RETURN)
    runs = runs[runs[:, 1] - runs[:, 0] >= least]
    last_judged = np.maximum(np.cumsum(is_for) - 1, 0)
    return overlap(runs, last_judged, last_judged + 1) > 0
