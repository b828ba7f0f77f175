"""Heart rate and time-domain heart-rate variability."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import beat_positions, positive_number
from ecgfast.qrs._shared import LONGEST_RR

_SHORTEST_RR = 0.2  # seconds
_RUN = 8  # intervals over which the least and the greatest rate are taken


@dataclass(frozen=True)
class HeartRate:
    """Heart rate and its variability. A figure that needs more beats than there are is NaN.

    Attributes
    ----------
    mean_bpm : float
        Beats a minute, over all beats.
    min_bpm, max_bpm : float
        The least and the greatest rate over eight intervals in a row.
    sdnn_ms : float
        Sample standard deviation of the intervals between normal beats.
    rmssd_ms : float
        Root mean square of the differences between such intervals that follow each other.
    pnn50 : float
        Percent of those differences that exceed 50 ms.
    n_intervals : int
        The number of intervals between normal beats.
    """

    mean_bpm: float
    min_bpm: float
    max_bpm: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50: float
    n_intervals: int


def heart_rate(peaks: ArrayLike, fs: float, labels: ArrayLike | None = None) -> HeartRate:
    """Heart rate, SDNN, RMSSD and pNN50 of a series of beats.

    Parameters
    ----------
    peaks : 1-D array of int
        Sorted beat positions. An interval under 0.2 s or over 3 s is taken for a false beat or a
        gap, and is left out.
    fs : float
        Sampling rate in hertz.
    labels : 1-D array of str, optional
        As from `classify_beats`. Only intervals between two "N" beats then count towards variability.

    Returns
    -------
    HeartRate
    """
    positions, fs = beat_positions(peaks, np.iinfo(np.int64).max), positive_number(fs, "fs")
    normal = np.ones(len(positions), bool) if labels is None else np.asarray(labels, np.str_) == "N"
    if normal.shape != positions.shape:
        raise InputError(f"there are {len(positions)} peaks, but {normal.size} labels; give one for each")
    rr = np.diff(positions) / fs
    usable = (rr >= _SHORTEST_RR) & (rr <= LONGEST_RR)
    counted = usable & normal[1:] & normal[:-1]
    steps = np.diff(rr)[counted[1:] & counted[:-1]]
    nn = rr[counted]
    return HeartRate(
        *_rates(rr[usable]),
        sdnn_ms=1000 * float(nn.std(ddof=1)) if len(nn) > 1 else np.nan,
        rmssd_ms=1000 * float(np.sqrt(np.mean(steps**2))) if len(steps) else np.nan,
        pnn50=100 * float(np.mean(np.abs(steps) > 0.05 + 1e-9)) if len(steps) else np.nan,
        n_intervals=len(nn),
    )


def _rates(rr: NDArray[np.float64]) -> tuple[float, float, float]:
    if len(rr) == 0:
        return np.nan, np.nan, np.nan
    run = min(_RUN, len(rr))
    rates = 60 * run / np.convolve(rr, np.ones(run), "valid")
    mean = 60 / float(rr.mean())
    # The first and last intervals lie in fewer runs than the rest, so the mean can fall outside them.
    return mean, min(float(rates.min()), mean), max(float(rates.max()), mean)
