"""The time measures of the Task Force (Circulation 93:1043, 1996), and those of the Poincaré plot."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs import BeatSeries, Interval
from ecgfast.rhythm.hrv._result import Measures

Floats = NDArray[np.float64]
WINDOW_SECONDS = 300
_FEWEST_INTERVALS, _FEWEST_STEPS, _FEWEST_WINDOWS = 3, 2, 3
_LEAST_SINUS_SHARE = 0.1  # of the beats outside fibrillation; fewer are as likely to be wrong labels
_LEAST_COVER = 0.5  # of a window's time
_TRIANGULAR_SECONDS = 1170  # the Task Force's 20 minutes, less what the ends of a recording lose
_BIN_MS = 1000 / 128
_OVER_50 = 50 + 1e-6  # so that rounding cannot lift a change of exactly 50 ms over it
_CAUSES = {
    Interval.FIBRILLATION: "the rhythm is atrial fibrillation",
    Interval.UNREADABLE: "the signal is too poor",
    Interval.GAP: "too much of the signal is missing",
    Interval.ECTOPIC: "too few beats are normal",
}


def why_none(series: BeatSeries) -> str | None:
    """Why no measure at all can be taken, if that is so."""
    counts = np.bincount(series.kinds[1:], minlength=len(Interval))
    normal = counts[Interval.NORMAL]
    if normal >= max(_FEWEST_INTERVALS, _LEAST_SINUS_SHARE * counts[: Interval.FIBRILLATION].sum()):
        return None
    if counts.sum() < _FEWEST_INTERVALS or counts.argmax() == Interval.NORMAL:
        return f"needs {_FEWEST_INTERVALS} normal intervals, and there are {normal}"
    return _CAUSES.get(Interval(int(counts.argmax())), "the intervals are too irregular")


def _sd(values: Floats) -> float:
    centred = values - values.sum() / len(values)
    return sqrt(centred @ centred / (len(values) - 1))


def beat_to_beat(nn: Floats) -> Measures:
    """`nn` is in milliseconds, with NaN for the intervals left out; no change is taken across those."""
    known, steps = nn[nn > 0], nn[1:] - nn[:-1]
    is_pair = ~np.isnan(steps)
    measures: Measures = {"mean_nn_ms": known.sum() / len(known), "sdnn_ms": _sd(known)}
    steps, sums = steps[is_pair], (nn[1:] + nn[:-1])[is_pair]
    if len(steps) < _FEWEST_STEPS:
        names = "rmssd_ms", "sdsd_ms", "nn50", "pnn50", "sd1_ms", "sd2_ms"
        return measures | dict.fromkeys(names, "needs normal intervals that follow each other")
    nn50, sdsd = int(np.count_nonzero(np.abs(steps) > _OVER_50)), _sd(steps)
    return measures | {
        "rmssd_ms": sqrt(steps @ steps / len(steps)),
        "sdsd_ms": sdsd,
        "nn50": nn50,
        "pnn50": 100 * nn50 / (len(steps) + 1),  # the Task Force divides by the intervals, not the changes
        "sd1_ms": sdsd / sqrt(2),
        "sd2_ms": _sd(sums) / sqrt(2),
    }


def triangular_index(known: Floats) -> float | str:
    if (seconds := known.sum() / 1000) < _TRIANGULAR_SECONDS:
        return f"needs 20 minutes of normal intervals, and there are {seconds / 60:.1f}"
    return len(known) / np.bincount((known / _BIN_MS + 1e-9).astype(np.intp)).max()


def window_edges(times: Floats) -> Floats:
    """Seconds, from the first beat to the last."""
    count = max(1, round((times[-1] - times[0]) / WINDOW_SECONDS))
    edges = times[0] + WINDOW_SECONDS * np.arange(count + 1.0)
    edges[-1] = times[-1]
    return edges


def by_window(nn: Floats, times: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, SDNN and RMSSD of each window. An interval belongs where it ends."""
    windows, size = edges[1:-1].searchsorted(times, "right"), len(edges) - 1

    def means(values: Floats) -> tuple[Floats, Floats]:
        known = ~np.isnan(values)
        counts = np.bincount(windows[known], minlength=size).astype(float)
        counts[counts < _FEWEST_STEPS] = np.nan
        return np.bincount(windows[known], values[known], size) / counts, counts

    mean, counts = means(nn)
    covered = np.where(mean * counts / 1000 >= _LEAST_COVER * (edges[1:] - edges[:-1]), 1, np.nan)
    variance = means((nn - mean[windows]) ** 2)[0] * counts / (counts - 1)
    square_step = means(np.append(np.nan, nn[1:] - nn[:-1]) ** 2)[0]
    return covered * mean, covered * np.sqrt(variance), covered * np.sqrt(square_step)


def across_windows(means: Floats, deviations: Floats) -> Measures:
    known = ~np.isnan(means)
    if (count := np.count_nonzero(known)) < _FEWEST_WINDOWS:
        reason = f"needs {_FEWEST_WINDOWS} windows of 5 minutes that are mostly normal, and there are {count}"
        return {"sdann_ms": reason, "sdnn_index_ms": reason}
    return {"sdann_ms": _sd(means[known]), "sdnn_index_ms": deviations[known].mean()}
