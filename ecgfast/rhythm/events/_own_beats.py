"""The patient's normal beats, sought by their shape in all leads.

Artefact leaves the heart alone, so beats that go on at their pace refute an event; and where they come back,
a ventricular rhythm has ended.
"""

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import PADDING, WORKING_RATE, Leads, PreparedLead
from ecgfast.rhythm.events._shapes import COMPLEX, bends, complexes, likeness, positions

_KNOWN_BEATS, _FEWEST_KNOWN = 8, 4
_NEAR = 15.0  # seconds within which they must lie, to tell the pace
_ALIKE, _SAME_COMPLEX, _SAME_BEAT = 0.7, 0.75, 0.9  # correlations
_SIZES = 0.55, 1.8  # of a beat, to the known ones
_SAME_PACE = 0.2
_COVERED = 0.7  # of the event, by intervals at that pace
_LONGEST_SEEN = 120.0  # seconds
_WHOLE_BEAT = np.arange(-18, 43)  # samples around its peak


def beats_go_on(leads: Leads, normal: NDArray[np.float64], start: float, stop: float) -> bool:
    """Whether the `normal` beats from before `start`, or else those after `stop`, are all through an event.

    Times are seconds. One lead is enough.
    """
    earliest, before, after, latest = normal.searchsorted((start - _NEAR, start, stop, stop + _NEAR))
    known = normal[earliest:before][-_KNOWN_BEATS:]
    known = known if len(known) >= _FEWEST_KNOWN else normal[after:latest][:_KNOWN_BEATS]
    if len(known) < _FEWEST_KNOWN:
        return False
    pace, stop = float(np.median(np.diff(known))), min(stop, start + _LONGEST_SEEN)
    return any(_covered(lead, known, pace, start, stop) >= _COVERED for lead in leads)


def _covered(lead: PreparedLead, known: NDArray[np.float64], pace: float, start: float, stop: float) -> float:
    shapes = bends(complexes(lead, known))
    if likeness(shapes) < _ALIKE:
        return 0
    first, last = np.maximum(positions(np.array([start - 1.3 * pace, stop + 1.3 * pace])), 0)
    places = _matches([bends(lead.cleaned[first:last])], [np.median(shapes, axis=0)], _SAME_COMPLEX)
    beats = (first - PADDING - COMPLEX[0] + places) / WORKING_RATE
    at_pace = np.abs(np.diff(beats) / pace - 1) < _SAME_PACE
    return float(np.diff(np.clip(beats, start, stop))[at_pace].sum()) / (stop - start)


def beats_within(leads: Leads, normal: NDArray[np.float64], start: float, stop: float) -> NDArray[np.float64]:
    """The times of beats that are like the last `normal` ones before `start`, in all clear leads at once."""
    known = normal[: normal.searchsorted(start)][-_KNOWN_BEATS:]
    first, last = positions(np.array([start, stop])) + _WHOLE_BEAT[[0, -1]]
    signals, templates = [], []
    for lead in leads if len(known) >= _FEWEST_KNOWN else ():
        shapes = lead.cleaned[positions(known)[:, np.newaxis] + _WHOLE_BEAT]
        if likeness(shapes) >= _ALIKE:
            signals.append(lead.cleaned[first:last])
            templates.append(np.median(shapes, axis=0))
    return start + _matches(signals, templates, _SAME_BEAT) / WORKING_RATE if signals else np.empty(0)


def _matches(
    signals: list[NDArray[np.float32]], templates: list[NDArray[np.float32]], least: float
) -> NDArray[np.intp]:
    """Where the templates begin, at each best fit of their shape and size."""
    products, energies, own, ones = 0.0, 1e-12, 1e-12, np.ones(len(templates[0]))
    for x, template in zip(np.array(signals, np.float64), np.array(templates, np.float64), strict=True):
        products += np.correlate(x, template)
        energies += np.correlate(x * x, ones)
        own += template @ template
    fit, size = products / np.sqrt(own * energies), np.divide(products, own)
    is_match = (fit > least) & (size > _SIZES[0]) & (size < _SIZES[1])
    return np.flatnonzero(is_match[1:-1] & (fit[1:-1] > fit[:-2]) & (fit[1:-1] >= fit[2:])) + 1
