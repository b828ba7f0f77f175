"""Runs of beats that are labelled ventricular, less those that artefact has made."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans
from ecgfast.qrs._shared import Leads
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._ectopy import fast_runs, mended, out_of_step, runs_among, samples_of
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence
from ecgfast.rhythm.events._own_beats import beats_go_on, in_calm_signal
from ecgfast.rhythm.events._shapes import complexes, likeness, unit

_LONGEST_IN_A_RUN = 1.3  # of the interval at the least rate
_ONE_SHAPE, _EVEN, _FEWEST_IN_NOISE = 0.85, 0.12, 5
_RECURRING, _COMPARED = 0.88, 16  # correlation; and beats, of the run and to each side of those
_WIDE = np.arange(-6, 7)[:, np.newaxis, np.newaxis] + np.arange(-14, 26)  # samples, at each of some shifts
_ARTEFACT = 0.7  # probability


def ventricular_runs(
    found: LeadBeats, trusted: NDArray[np.bool_], evidence: Evidence, rules: EventRules
) -> Spans:
    """In samples. `trusted` are the beats in readable signal."""
    labels, series = found.labelled.labels, found.series
    if np.count_nonzero(labels == "V") < rules.vt_beats:
        return np.empty((0, 2), np.int64)
    runs = runs_among(mended(labels == "V", series.rr), series.rr < _LONGEST_IN_A_RUN * 60 / rules.vt_bpm)
    runs = out_of_step(fast_runs(runs, series, rules.vt_beats, rules.vt_bpm), series.rr)
    runs = in_calm_signal(found, runs)
    if not len(runs):
        return runs
    normal, ventricular = series.times[labels == "N"], series.times[labels == "V"]

    def is_real(run: slice) -> bool:
        times = series.times[run]
        return (
            (trusted[run].all() or _is_monomorphic(found.leads, times))
            and _recurs(found.leads, times[:_COMPARED], ventricular)
            and evidence.artefact(times[0], times[-1]) < _ARTEFACT
            and not beats_go_on(found.leads, normal, times[0], times[-1])
        )

    kept = np.array([is_real(slice(*run)) for run in runs.tolist()], bool)
    return samples_of(runs[kept], found.labelled.peaks, len(found.lead))


def _is_monomorphic(leads: Leads, times: NDArray[np.float64]) -> bool:
    """Quality may take tachycardia for noise, but noise does not repeat itself."""
    rr = np.diff(times)
    if len(times) < _FEWEST_IN_NOISE or np.median(np.abs(np.diff(rr))) > _EVEN * np.median(rr):
        return False
    return any(likeness(complexes(lead, times)) > _ONE_SHAPE for lead in leads)


def _recurs(leads: Leads, times: NDArray[np.float64], ventricular: NDArray[np.float64]) -> bool:
    """An ectopic focus makes the same shape again, in its run or near it. A jolt does not."""
    first = int(ventricular.searchsorted(times[0]))
    near = ventricular[max(0, first - _COMPARED) : first + 2 * _COMPARED]
    is_other = near[:, np.newaxis] != times
    for lead in leads:
        fits = unit(complexes(lead, near, _WIDE)) @ unit(complexes(lead, times, _WIDE[len(_WIDE) // 2])).T
        if np.median((fits.max(axis=0) * is_other).max(axis=0)) > _RECURRING:
            return True
    return False
