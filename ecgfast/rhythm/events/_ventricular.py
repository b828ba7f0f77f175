"""Episodes of ventricular fibrillation and tachycardia, from the evidence of windows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import bridged, runs_of
from ecgfast.qrs._shared import Leads
from ecgfast.rhythm.events._event import Event, EventRules
from ecgfast.rhythm.events._evidence import Evidence, weigh_windows
from ecgfast.rhythm.events._model import EventModel
from ecgfast.rhythm.events._windows import WINDOW_SECONDS, window_features

# Sums of log-odds over windows:
_TO_BEGIN = 2.0  # beyond the certainty that the rules ask for
_ESTABLISHED = 15.0  # of irregular waves. Such fibrillation seldom ends by itself,
_TO_END = 50.0  # so it lasts through artefact until this much speaks against it:
_ANY_WINDOW, _FAMILIAR_WINDOW = 0.3, 10.0  # at least so much for a window, or for one like those before it
_IRREGULAR = 0.85  # autocorrelation at one period
_BEFORE = 60  # seconds in which the patient's own rhythm is seen
_ALIKE = 0.11  # RMS difference of two windows' features, as a share of their ranges
_TO_FIBRILLATE = 2.0  # sum of probabilities by which "vf" must lead "vt"
_SHORTEST_LEAD_IN = 3  # seconds of "vt" before "vf"
_LONGEST_SALVO, _REGULAR_SALVO = 6, 0.7  # seconds and autocorrelation of a run that is "vt" at any rate


def ventricular_events(leads: Leads, model: EventModel, rules: EventRules) -> list[Event]:
    evidence = weigh_windows(leads, model, rules)
    if evidence is None:
        return []
    count, fs = len(evidence.going_on), leads[0].fs

    def sample(window: int) -> int:
        """A window's verdict is on its middle second; the first and the last reach the ends."""
        return {0: 0, count: len(leads[0])}.get(window, round((window + (WINDOW_SECONDS - 1) / 2) * fs))

    events = []
    for first, last in _episodes(evidence, leads, model, rules):
        turn = _turn_to_fibrillation(evidence, first, last)
        if turn > first:
            bpm, seconds = np.median(evidence.bpm[first:turn]), (sample(turn) - sample(first)) / fs
            if bpm > rules.vt_bpm and 1 + bpm * seconds / 60 >= rules.vt_beats:
                events.append(Event("vt", sample(first), sample(turn)))
        if last > turn:
            events.append(Event("vf", sample(turn), sample(last)))
    return events


def _episodes(
    evidence: Evidence, leads: Leads, model: EventModel, rules: EventRules
) -> Iterator[tuple[int, int]]:
    beyond = np.maximum(evidence.beginning - np.log(rules.certainty / (1 - rules.certainty)), 0)
    chaos = np.maximum(evidence.beginning, 0) * (evidence.regularity < _IRREGULAR)
    done = 0
    for start, last in bridged(runs_of(evidence.beginning > 0), 1).tolist():
        first = max(start, done)
        if beyond[first:last].sum() >= _TO_BEGIN:
            if chaos[first:last].sum() >= _ESTABLISHED:
                last = _end(evidence, leads, model, first, last)
            yield first, (done := last)


def _end(evidence: Evidence, leads: Leads, model: EventModel, first: int, last: int) -> int:
    """Of established fibrillation: after the last window in favour, before too much speaks against."""
    odds, cleaned = evidence.going_on, leads[np.bincount(evidence.witness[first:last]).argmax()].cleaned
    scale = 1 / np.maximum(model.limits[1] - model.limits[0], 1e-6)
    before = np.arange(max(0, first - _BEFORE), max(0, first - WINDOW_SECONDS // 2))
    own_rhythm = window_features(cleaned, before[odds[before] < 0]) * scale
    for start, stop in (runs_of(odds[last:] <= 0) + last).tolist():
        against = np.maximum(-odds[start:stop], _ANY_WINDOW)
        if len(own_rhythm) and against.sum() < _TO_END:
            rows = window_features(cleaned, np.arange(start, stop)) * scale
            against[_nearest(rows, own_rhythm) < _ALIKE] = _FAMILIAR_WINDOW
        if against.sum() >= _TO_END:
            return start
    return len(odds)


def _nearest(rows: NDArray[np.float32], others: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.sqrt(((rows[:, np.newaxis] - others) ** 2).mean(axis=2).min(axis=1))


def _turn_to_fibrillation(evidence: Evidence, first: int, last: int) -> int:
    """Tachycardia may decay into fibrillation, which then stays so."""
    is_salvo = last < len(evidence.going_on) and last - first <= _LONGEST_SALVO
    if is_salvo and np.median(evidence.regularity[first:last]) > _REGULAR_SALVO:
        return last
    lead = np.append(0, np.cumsum(evidence.for_vt[first:last] * (evidence.going_on[first:last] > 0)))
    overtaken = np.flatnonzero(np.maximum.accumulate(lead) - lead > _TO_FIBRILLATE)
    if not len(overtaken):
        return last if lead[-1] > 0 else first
    turn = int(lead[: overtaken[0]].argmax())
    return first + turn * (turn >= _SHORTEST_LEAD_IN)
