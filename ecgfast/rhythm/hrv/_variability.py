"""From intervals to every measure of their variability."""

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._base.errors import InputError
from ecgfast._base.validate import real_array
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked, unseen_series
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._complexity import fluctuation_exponents, sample_entropy
from ecgfast.rhythm.hrv._result import MEASURES, Measures, Spectra, Trend, Variability
from ecgfast.rhythm.hrv._spectrum import band_powers, window_spectra
from ecgfast.rhythm.hrv._time import (
    Floats,
    across_windows,
    beat_to_beat,
    by_window,
    triangular_index,
    why_none,
    window_edges,
)

_USUAL_MS = 50, 8000  # a median interval, from a mouse's to the slowest heart's
_LONGEST_MS = 3.2e10  # a year


def variability(rr_ms: ArrayLike, *, find_artefacts: bool = True) -> Variability:
    """Measure heart-rate variability from a series of RR intervals.

    Parameters
    ----------
    rr_ms : 1-D array
        Intervals in milliseconds, in order. NaN is one that is not known or must not count, and one
        over 8 s is taken for a gap.
    find_artefacts : bool
        Whether to leave out the intervals around missed, extra, premature and misplaced beats. Turn it
        off for a series that holds only normal-to-normal intervals.

    Returns
    -------
    Variability
        A measure for which the series is too short is NaN, with its reason in `reasons`.

    Notes
    -----
    Intervals alone do not show whether the rhythm is sinus; `analyze` also leaves out atrial fibrillation.

    References
    ----------
    Task Force of the ESC and NASPE, Circulation 93:1043, 1996. Lipponen and Tarvainen, J Med Eng Technol
    43:173, 2019.

    Examples
    --------
    >>> round(variability([800, 850, 750, 800]).rmssd_ms, 1)
    70.7
    """
    series = series_of_intervals(rr_ms)
    return variability_of(without_artefacts(series) if find_artefacts else series)


def series_of_intervals(rr_ms: ArrayLike) -> BeatSeries:
    """An unknown interval is given the length of those around it, so that time runs on."""
    rr = real_array(rr_ms, "rr_ms").astype(np.float64)
    if rr.ndim != 1:
        raise InputError(f"rr_ms must be 1-D, but its shape is {rr.shape}")
    unknown = np.isnan(rr)
    known = rr[~unknown]
    if len(known):
        _check(known)
    if unknown.any():
        rr[unknown] = (
            np.interp(np.flatnonzero(unknown), np.flatnonzero(~unknown), known) if len(known) else 1000
        )
    return marked(unseen_series(np.append(0, rr.cumsum()) / 1000), Interval.GAP, np.append(True, unknown))


def _check(known: Floats) -> None:
    if not 0 < known.min() <= known.sum() < _LONGEST_MS:
        raise InputError(
            "rr_ms must be positive, and add up to under a year; use NaN for an unknown interval"
        )
    median = np.partition(known, len(known) // 2)[len(known) // 2]
    if not _USUAL_MS[0] <= median <= _USUAL_MS[1]:
        remedy = (
            "multiply seconds by 1000" if median < _USUAL_MS[0] else "for beat times, pass their numpy.diff"
        )
        raise InputError(f"rr_ms must be intervals in milliseconds, but their median is {median:g}; {remedy}")


def variability_of(series: BeatSeries, is_human: bool = True) -> Variability:
    measures: Measures
    if reason := why_none(series):
        measures, trend, spectrum = (
            dict.fromkeys(MEASURES, reason),
            Trend(*np.empty((8, 0))),
            Spectra(*np.empty((3, 0))),
        )
    else:
        measures, trend, spectrum = _measured(1000 * series.nn, series.times, is_human)
    normal, *left_out = np.bincount(series.kinds[1:], minlength=len(Interval)).tolist()
    return Variability(
        **{name: float(value) for name, value in measures.items() if not isinstance(value, str)},
        n_intervals=normal,
        left_out_share=sum(left_out) / max(len(series) - 1, 1),
        left_out={Interval(kind).name.lower(): count for kind, count in enumerate(left_out, 1)},
        reasons={name: value for name in MEASURES if isinstance(value := measures[name], str)},
        trend=trend,
        spectrum=spectrum,
    )


def _measured(nn: Floats, times: Floats, is_human: bool) -> tuple[Measures, Trend, Spectra]:
    known, edges, measures = nn[nn > 0], window_edges(times), beat_to_beat(nn)
    means, deviations, steps = by_window(nn, times, edges)
    spectra = window_spectra(nn if is_human else np.full_like(nn, np.nan), times, edges)
    powers = band_powers(spectra)
    measures |= powers if is_human else dict.fromkeys(powers, "the bands are those of a human heart")
    measures |= across_windows(means, deviations) | fluctuation_exponents(known)
    measures["triangular_index"] = triangular_index(known)
    measures["sample_entropy"] = sample_entropy(nn, float(measures["sdnn_ms"]))
    return measures, Trend(edges[:-1], edges[1:], means, deviations, steps, *spectra.welch.T), spectra.mean
