"""Heart rate, and the three best-known measures of its variability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import runs_of
from ecgfast._base.validate import beat_positions, positive_number
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked, marked_beside, unseen_series
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._variability import beat_to_beat

_SHORTEST_RR = 0.2  # seconds
_FAR_UNDER = 0.5  # of the usual interval
_LONG_RR = 3.0
_RUN = 8  # intervals over which the least and the greatest rate are taken


@dataclass(frozen=True)
class HeartRate:
    """Heart rate and its variability. A figure that needs more beats than there are is NaN.

    Attributes
    ----------
    mean_bpm : float
        Beats a minute, over all real intervals, however long.
    min_bpm, max_bpm : float
        The least and the greatest rate over eight intervals in a row.
    sdnn_ms : float
        Sample standard deviation of the intervals between normal beats.
    rmssd_ms : float
        Root mean square of the differences between such intervals that follow each other.
    pnn50 : float
        Those differences that exceed 50 ms, in percent of the intervals.
    n_intervals : int
        The number of intervals between normal beats.
    longest_rr_s : float
        The longest real interval.
    n_long_intervals : int
        How many are over 3 s.

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> rate = ecgfast.analyze(record).heart_rate
    >>> rate.min_bpm <= rate.mean_bpm <= rate.max_bpm
    True
    """

    mean_bpm: float
    min_bpm: float
    max_bpm: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50: float
    n_intervals: int
    longest_rr_s: float = np.nan
    n_long_intervals: int = 0


def heart_rate(peaks: ArrayLike, fs: float, labels: ArrayLike | None = None) -> HeartRate:
    """Heart rate, SDNN, RMSSD and pNN50 of a series of beats.

    Parameters
    ----------
    peaks : 1-D array of int
        Sorted beat positions. An interval under 0.2 s and far under the usual one is taken for a false
        beat, and one over 8 s for a gap. They are left out; `analyze` sees the signal, and needs no limit.
    fs : float
        Sampling rate in hertz.
    labels : 1-D array of str, optional
        As from `classify_beats`. Only intervals between two "N" beats then count towards variability.
        Those around a missed, extra or misplaced beat never do.

    Returns
    -------
    HeartRate

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.rhythm import heart_rate
    >>> round(heart_rate(np.arange(0, 10_000, 200), 250).mean_bpm)
    75
    """
    positions, fs = beat_positions(peaks, np.iinfo(np.int64).max), positive_number(fs, "fs")
    normal = np.ones(len(positions), bool) if labels is None else np.asarray(labels, np.str_) == "N"
    if normal.shape != positions.shape:
        raise InputError(f"there are {len(positions)} peaks, but {normal.size} labels; give one for each")
    series = marked_beside(unseen_series(positions / fs), Interval.ECTOPIC, ~normal)
    usual = float(np.median(series.rr[series.real])) if series.real.any() else np.inf
    is_false = series.rr < min(_SHORTEST_RR - 1e-9, _FAR_UNDER * usual)
    return heart_rate_of(without_artefacts(marked(series, Interval.GAP, is_false)))


def heart_rate_of(series: BeatSeries) -> HeartRate:
    rr, (rates, _) = series.rr[series.real], running_rates(series)
    if not len(rr):
        return HeartRate(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, 0)
    mean = 60 / float(rr.mean())
    measures = beat_to_beat(series)
    return HeartRate(
        mean_bpm=mean,
        # Some intervals lie in fewer runs than the rest, so the mean can fall outside them.
        min_bpm=min(float(np.nanmin(rates)), mean),
        max_bpm=max(float(np.nanmax(rates)), mean),
        sdnn_ms=measures["sdnn_ms"],
        rmssd_ms=measures["rmssd_ms"],
        pnn50=measures["pnn50"],
        n_intervals=int(np.count_nonzero(series.normal)),
        longest_rr_s=float(rr.max()),
        n_long_intervals=int(np.count_nonzero(rr > _LONG_RR)),
    )


def running_rates(series: BeatSeries) -> tuple[NDArray[np.float64], int]:
    """The rate over the run of intervals that starts with each beat's, or NaN; and the length of a run.

    That is eight real intervals in a row, or as many as there ever are.
    """
    stretches = runs_of(series.real)
    if not len(stretches):
        return np.empty(0), 0
    run = min(_RUN, int((stretches[:, 1] - stretches[:, 0]).max()))
    return 60 * run / np.convolve(series.rr, np.ones(run), "valid"), run
