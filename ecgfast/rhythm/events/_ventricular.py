"""Episodes of ventricular fibrillation and tachycardia, from the evidence of windows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans, bridged, merged, runs_of
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence
from ecgfast.rhythm.events._kinds import is_tachycardia
from ecgfast.rhythm.events._own_beats import beats_go_on, beats_ride_on, beats_within
from ecgfast.rhythm.events._windows import WINDOW_SECONDS

_AT_AN_EDGE = 0.5  # log-odds of a window
_FINE = 0.07  # RMS in mV, of a wave of 0.2 mV; fibrillation that fine is never brief
# Sums over windows:
_TO_BEGIN = 3.0  # beyond the certainty that the rules ask for
_ESTABLISHED = 15.0  # such a rhythm seldom ends by itself, so it lasts through artefact
_TO_END, _BY_THE_END = 50.0, 30.0  # until its support falls by this much, or by this when the recording ends
_BY_NOW = 6.0  # or in haste, at the newest window of a stream
_STEP = 32  # windows that are judged at a time
# Seconds:
_PAIRED, _BEFORE_BEAT, _AFTER_BEAT = (0.3, 1.5), 0.15, 0.35  # between normal beats, and around one
_SHORTEST = 1.5
_LONGEST_SALVO, _REGULAR_SALVO = 4.5, 0.65  # and the autocorrelation, of a run that is "vt" at any rate
_FOR_THE_RATE = 13  # the first of an episode


def ventricular_spans(
    found: LeadBeats, evidence: Evidence, rules: EventRules, *, is_hasty: bool = False
) -> tuple[Spans, Spans]:
    """Those of "vf", and those of "vt"."""
    leads, fs, times = found.leads, found.lead.fs, found.series.times
    by_the_end = _BY_NOW if is_hasty else _BY_THE_END
    episodes = _episodes(evidence, rules, by_the_end) if (evidence.odds > _AT_AN_EDGE).any() else NO_SPANS
    if not len(episodes):
        return NO_SPANS, NO_SPANS
    # A window's verdict is on its middle second; the first and the last reach the ends.
    edges = np.arange(len(evidence.odds) + 1, dtype=np.float64) + (WINDOW_SECONDS - 1) / 2
    edges[[0, -1]] = 0, len(found.lead) / fs
    is_outside = edges[episodes.ravel()].searchsorted(times) % 2 == 0
    normal = times[is_outside & (found.labelled.labels == "N")]
    parts: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
    for first, last in episodes.tolist():
        start, stop, hertz = (
            edges[first],
            edges[last],
            float(np.median(evidence.bpm[first:last][evidence.odds[first:last] > 0][:_FOR_THE_RATE])) / 60,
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


def _episodes(evidence: Evidence, rules: EventRules, by_the_end: float) -> Spans:
    """In windows."""
    odds = evidence.odds
    beyond = np.maximum(odds - np.log(rules.certainty / (1 - rules.certainty)), 0)
    episodes, done = [], 0
    for start, last in bridged(runs_of(odds > _AT_AN_EDGE), 1).tolist():
        first = max(start, done)
        if beyond[first:last].sum() < _TO_BEGIN:
            continue
        if odds[first:last].sum() >= _ESTABLISHED:
            first, last = _start(evidence, done, first), _end(evidence, last, by_the_end)
        elif evidence.size(slice(first, last)) < _FINE:
            continue
        episodes.append((first, done := last))
    return merged(np.array(episodes, np.int64))


def _start(evidence: Evidence, earliest: int, first: int) -> int:
    """Of an established rhythm: after the last window before it that gives it no support."""
    for stop in range(first, earliest, -_STEP):
        windows = np.arange(max(earliest, stop - _STEP), stop)
        if len(against := windows[evidence.support(windows) <= 0]):
            return int(against[-1]) + 1
    return earliest


def _end(evidence: Evidence, last: int, by_the_end: float) -> int:
    """Of an established rhythm: where the sum of its support is highest, before a deep fall."""
    total, best, count = 0.0, 0.0, len(evidence.odds)
    for first in range(last, count, _STEP):
        supports = evidence.support(np.arange(first, min(first + _STEP, count)))
        for stop, support in enumerate(supports.tolist(), first + 1):
            total += support
            if total > best:
                best, last = total, stop
            elif total < best - _TO_END:
                return last
    return count if total > best - by_the_end else last


def _by_kind(
    evidence: Evidence, edges: NDArray[np.float64], start: float, stop: float, rules: EventRules
) -> Iterator[tuple[bool, tuple[float, float]]]:
    """Whether each part of a piece is "vt", and its seconds."""
    own = slice(edges.searchsorted(start, "right") - 1, edges.searchsorted(stop))
    edges, is_for = np.clip(edges[own.start : own.stop + 1], start, stop), evidence.odds[own] > 0
    if not is_for.any():
        return
    is_salvo = own.stop < len(evidence.odds) and stop - start <= _LONGEST_SALVO
    if is_salvo and evidence.regularity[own].max() > _REGULAR_SALVO:
        is_vt = np.ones(len(is_for), bool)
    else:
        is_vt = is_tachycardia(evidence, own, rules)
    yield from ((False, tuple(edges[run])) for run in runs_of(~is_vt))
    for first, last in runs_of(is_vt):
        rates = evidence.bpm[own][first:last][is_for[first:last]]
        bpm = np.median(rates) if len(rates) else 0
        if bpm > rules.vt_bpm and 1 + bpm * (edges[last] - edges[first]) / 60 >= rules.vt_beats:
            yield True, (edges[first], edges[last])
