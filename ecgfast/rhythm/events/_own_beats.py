"""The patient's normal beats, sought by their shape in all leads.

Artefact leaves the heart alone, so beats that go on at their pace refute an event; and where they come back,
a ventricular rhythm has ended.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, blocks
from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._shapes import COMPLEX, WHOLE_BEAT, complexes, likeness, positions

_KNOWN_BEATS, _FEWEST_KNOWN = 8, 4
_NEAR = 15.0  # seconds within which they must lie, to tell the pace
_ALIKE, _SAME_COMPLEX, _SAME_BEAT = 0.7, 0.75, 0.9  # correlations
_SIZES = 0.55, 1.8  # of a beat, to the known ones
_SAME_PACE = 0.2
_STEADY = 0.6  # of the intervals, at that pace; the detector marks the waves of fibrillation unevenly
_IN_STEP = 0.12  # of a cycle
_BEND = np.array([-1.0, 0, 2, 0, -1])
_COVERED = 0.7  # of the event, by intervals at that pace
_LONGEST_SEEN = 120.0  # seconds
_CALM = 0.8  # correlation of whole beats
_BLOCK = 512


def in_calm_signal(found: LeadBeats, runs: Spans) -> Spans:
    """The runs of beats that have other beats of one shape before or after them, in some lead.

    Swings that go on all around a run have made it, and they deform those beats too.
    """
    others = np.flatnonzero(found.labelled.labels != "V")
    if not len(runs) or len(others) < _FEWEST_KNOWN:
        return runs
    firsts = np.clip(others.searchsorted(runs) - np.array([_FEWEST_KNOWN, 0]), 0, len(others) - _FEWEST_KNOWN)
    times = found.series.times[others[firsts[..., np.newaxis] + np.arange(_FEWEST_KNOWN)]]
    is_calm = np.zeros(len(runs), bool)
    for lead in found.leads:
        doubtful = np.flatnonzero(~is_calm)
        for block in blocks(len(doubtful), _BLOCK):
            own = doubtful[block.start : block.stop]
            is_calm[own] = likeness(complexes(lead, times[own], WHOLE_BEAT)).max(axis=1) > _CALM
    return runs[is_calm]


def beats_go_on(leads: Leads, normal: NDArray[np.float64], start: float, stop: float) -> bool:
    """Whether the `normal` beats from before `start`, or else those after `stop`, are all through an event.

    Times are seconds. One lead is enough.
    """
    earliest, before, after, latest = normal.searchsorted((start - _NEAR, start, stop, stop + _NEAR))
    known = normal[earliest:before][-_KNOWN_BEATS:]
    known = known if len(known) >= _FEWEST_KNOWN else normal[after:latest][:_KNOWN_BEATS]
    if len(known) < _FEWEST_KNOWN:
        return False
    pace = float(np.quantile(np.diff(known), 0.3))  # some between them may have had another label
    return _go_on(leads, known, pace, start, stop)


def beats_ride_on(leads: Leads, beats: NDArray[np.float64], start: float, stop: float, hertz: float) -> bool:
    """Whether the `beats` in an event are steady at a pace of their own, and not at that of its waves."""
    known = beats[slice(*beats.searchsorted((start, min(stop, start + _NEAR))))]
    if len(known) < _KNOWN_BEATS:
        return False
    pace = float(np.median(np.diff(known)))
    in_step = abs(pace * hertz - max(1, round(pace * hertz))) < _IN_STEP
    is_steady = np.mean(np.abs(np.diff(known) / pace - 1) < _SAME_PACE) >= _STEADY
    return bool(is_steady) and not in_step and _go_on(leads, known, pace, start, stop)


def _go_on(leads: Leads, known: NDArray[np.float64], pace: float, start: float, stop: float) -> bool:
    stop = min(stop, start + _LONGEST_SEEN)
    first, last = np.maximum(positions(np.array([start - 1.3 * pace, stop + 1.3 * pace])), 0)
    for lead in leads:
        x, shapes = lead.cleaned[first:last].astype(np.float64), complexes(lead, known)
        for taps in (_BEND, _without_swing(x)):
            own = sliding_window_view(shapes, len(taps), axis=1) @ taps
            if likeness(own) >= _ALIKE:
                places = _matches([np.correlate(x, taps)], [np.median(own, axis=0)], _SAME_COMPLEX)
                beats = (first - PADDING - COMPLEX[0] + places) / WORKING_RATE
                at_pace = np.abs(np.diff(beats) / pace - 1) < _SAME_PACE
                if np.diff(np.clip(beats, start, stop))[at_pace].sum() >= _COVERED * (stop - start):
                    return True
    return False


def _without_swing(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Taps that take out slow waves, and those at the strongest frequency."""
    cosine = np.clip(x[2:-2] @ (x[:-4] + x[4:]) / (2 * x[2:-2] @ x[2:-2] + 1e-12), -1, 1)
    return np.convolve(np.array([1, 0, -2 * cosine, 0, 1]), np.array([1, 0, -1]))


def beats_within(leads: Leads, normal: NDArray[np.float64], start: float, stop: float) -> NDArray[np.float64]:
    """The times of beats that are like the last `normal` ones before `start`, in all clear leads at once."""
    known = normal[: normal.searchsorted(start)][-_KNOWN_BEATS:]
    first, last = positions(np.array([start, stop])) + WHOLE_BEAT[[0, -1]]
    signals, templates = [], []
    for lead in leads if len(known) >= _FEWEST_KNOWN else ():
        shapes = complexes(lead, known, WHOLE_BEAT)
        if likeness(shapes) >= _ALIKE:
            signals.append(lead.cleaned[first:last])
            templates.append(np.median(shapes, axis=0))
    return start + _matches(signals, templates, _SAME_BEAT) / WORKING_RATE if signals else np.empty(0)


def _matches(signals: list[NDArray[Any]], templates: list[NDArray[Any]], least: float) -> NDArray[np.intp]:
    """Where the templates begin, at each best fit of their shape and size."""
    ones, own = np.ones(len(templates[0])), 1e-12
    products, energies = np.full((2, len(signals[0]) - len(ones) + 1), 1e-12)
    for x, template in zip(np.array(signals, np.float64), np.array(templates, np.float64), strict=True):
        products += np.correlate(x, template)
        energies += np.correlate(x * x, ones)
        own += template @ template
    fit, size = products / np.sqrt(own * energies), products / own
    is_match = (fit > least) & (size > _SIZES[0]) & (size < _SIZES[1])
    return np.flatnonzero(is_match[1:-1] & (fit[1:-1] > fit[:-2]) & (fit[1:-1] >= fit[2:])) + 1
