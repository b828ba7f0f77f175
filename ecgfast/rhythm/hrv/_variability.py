"""From intervals to every measure of their variability."""

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._base.errors import InputError
from ecgfast._base.validate import real_array
from ecgfast._core.hrv import variability as kernel
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._reasons import why_missing, why_none
from ecgfast.rhythm.hrv._result import Spectra, Trend, Variability

BANDS = kernel.BANDS  # hertz
_REMEDIES = {"short": "multiply seconds by 1000", "long": "for beat times, pass their numpy.diff"}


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
    series = BeatSeries(np.empty(len(rr) + 1), np.empty(len(rr) + 1, np.uint8))
    fault = kernel.lay_out(rr, series.times, series.kinds)
    if fault in _REMEDIES:
        raise InputError(
            f"rr_ms must be intervals in milliseconds, but their median is {np.nanmedian(rr):g}; "
            f"{_REMEDIES[fault]}"
        )
    if fault:
        raise InputError(
            "rr_ms must be positive, and add up to under a year; use NaN for an unknown interval"
        )
    return series


def beat_to_beat(series: BeatSeries) -> dict[str, float]:
    """The measures that need no windows, by name."""
    return kernel.beat_to_beat(np.ascontiguousarray(series.times), np.ascontiguousarray(series.kinds))


def variability_of(series: BeatSeries, is_human: bool = True) -> Variability:
    times, kinds = np.ascontiguousarray(series.times), np.ascontiguousarray(series.kinds)
    windows = np.empty((kernel.window_count(times, kinds), kernel.WINDOW_FIELDS))
    densities = np.empty((2, kernel.FREQUENCY_COUNT))
    measures, triples = kernel.measure(times, kinds, is_human, windows, densities)
    trend, seconds = Trend(*windows.T[: len(Trend._fields)].copy()), windows[:, -1].sum()
    frequencies = kernel.FREQUENCY_STEP * np.arange(kernel.FREQUENCY_COUNT, dtype=np.float64)
    counts = np.bincount(kinds[1:], minlength=len(Interval))
    return Variability(
        **measures,
        left_out={Interval(kind).name.lower(): count for kind, count in enumerate(counts[1:].tolist(), 1)},
        reasons=why_missing(measures, trend, triples, is_human) if len(windows) else why_none(counts),
        trend=trend,
        spectrum=Spectra(frequencies, *densities / seconds) if seconds else Spectra(*np.empty((3, 0))),
    )
