"""Artefact leaves the heart alone: beats that go on at their pace, in any lead, refute an event."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import WORKING_RATE, PreparedLead
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._shapes import COMPLEX, bends, complexes, likeness, positions

_KNOWN_BEATS, _FEWEST_KNOWN = 8, 4
_NEAR = 15.0  # seconds within which they must lie
_ALIKE, _SAME_BEAT = 0.7, 0.75  # correlations
_SIZES = 0.55, 1.8  # of a beat, to the known ones
_SAME_PACE = 0.2
_COVERED = 0.7  # of the event, by intervals at that pace
_LONGEST_SEEN = 120.0  # seconds


def beats_go_on(found: LeadBeats, start: float, stop: float) -> bool:
    """Whether the beats from before `start`, or else those from after `stop`, are all through; in seconds."""
    times = found.series.times
    first, last = times.searchsorted((start - _NEAR, start))
    known = np.flatnonzero(found.labelled.labels[first:last] == "N")[-_KNOWN_BEATS:] + first
    if len(known) < _FEWEST_KNOWN:
        first, last = times.searchsorted((stop, stop + _NEAR), "right")
        known = np.flatnonzero(found.labelled.labels[first:last] == "N")[:_KNOWN_BEATS] + first
    if len(known) < _FEWEST_KNOWN:
        return False
    pace, stop = float(np.median(np.diff(times[known]))), min(stop, start + _LONGEST_SEEN)
    return any(_covered(lead, times[known], pace, start, stop) >= _COVERED for lead in found.leads)


def _covered(lead: PreparedLead, known: NDArray[np.float64], pace: float, start: float, stop: float) -> float:
    shapes = bends(complexes(lead, known))
    if likeness(shapes) < _ALIKE:
        return 0
    first, last = np.maximum(positions(np.array([start - 1.3 * pace, stop + 1.3 * pace])), 0)
    x = bends(lead.cleaned[first:last].astype(np.float64))
    origin = start + (first - COMPLEX[0] - positions(np.array([start]))[0]) / WORKING_RATE
    beats = origin + _matches(x, np.median(shapes, axis=0)) / WORKING_RATE
    at_pace = np.abs(np.diff(beats) / pace - 1) < _SAME_PACE
    return float(np.diff(np.clip(beats, start, stop))[at_pace].sum()) / (stop - start)


def _matches(x: NDArray[np.float64], template: NDArray[np.float32]) -> NDArray[np.intp]:
    """The best place of each."""
    products, energy = np.correlate(x, template), float(template.astype(np.float64) @ template) + 1e-12
    fit = products / np.sqrt(energy * np.convolve(x * x, np.ones(len(template)), "valid") + 1e-24)
    is_match = (fit > _SAME_BEAT) & (products > _SIZES[0] * energy) & (products < _SIZES[1] * energy)
    return np.flatnonzero(is_match[1:-1] & (fit[1:-1] > fit[:-2]) & (fit[1:-1] >= fit[2:])) + 1
