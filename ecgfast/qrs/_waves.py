"""The result of delineation."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.waves.marks import COLUMNS, NO_MARK
from ecgfast.qrs._series import BeatSeries, Interval, series_at

MARK_NAMES = tuple(sorted(COLUMNS, key=COLUMNS.__getitem__))
P_ONSET, P_PEAK, P_OFFSET = COLUMNS["p_onset"], COLUMNS["p_peak"], COLUMNS["p_offset"]
QRS_ONSET, Q, R, S, QRS_OFFSET = (COLUMNS[name] for name in ("qrs_onset", "q", "r", "s", "qrs_offset"))
T_ONSET, T_PEAK, T_OFFSET = COLUMNS["t_onset"], COLUMNS["t_peak"], COLUMNS["t_offset"]
# Each wave's onset, peak and offset among the marks, in the order in which the waves are found.
WAVE_COLUMNS = {
    "qrs": [QRS_ONSET, R, QRS_OFFSET],
    "t": [T_ONSET, T_PEAK, T_OFFSET],
    "p": [P_ONSET, P_PEAK, P_OFFSET],
}
ABSENT = NO_MARK
LONGEST_RR = 3.0  # seconds; a longer interval is a pause, and corrects no QT

Masked: TypeAlias = "np.ma.MaskedArray[Any, Any]"


def _mark(column: int, description: str) -> Any:
    def positions(waves: "Waves") -> Masked:
        values = waves.marks[:, column].copy()
        return np.ma.MaskedArray(values, values == ABSENT, fill_value=ABSENT)

    return property(positions, doc=description)


@dataclass(frozen=True, eq=False)
class Waves:
    """The waves of each beat. Marks and intervals are masked arrays with one entry a beat.

    Attributes
    ----------
    p_onset, p_peak, p_offset, qrs_onset, q, r, s, qrs_offset, t_onset, t_peak, t_offset : int64
        Sample indices, masked where the wave is absent, cut off by an end of the lead or touched
        by a gap. They rise strictly in this order, within a beat and from each beat to the next.
        `r` is the beat's position, and `q` and `s` are the deflections of the other sign around it;
        but where that position is on the S wave of an RS complex, `r` is the wave before it.
    pr, qrs, qt, qtc, qtc_fridericia : float64
        Seconds. `qtc` is Bazett's correction, by the RR interval before the beat; it is masked
        after a gap, a pause, or a beat that seems missed or false, and in animals, which it does not fit.
    peaks : int64 array
        The beats that were delineated.
    marks : int64 array, beats by 11
        All marks in the order above, with -1 for a masked one.
    fs : float
    species : str

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> waves = ecgfast.delineate(x, 250)
    >>> bool(0.12 < np.ma.median(waves.pr) < 0.2)
    True
    """

    peaks: NDArray[np.int64]
    marks: NDArray[np.int64]
    fs: float
    _series: BeatSeries | None = field(default=None, repr=False)
    species: str = "human"

    p_onset = _mark(P_ONSET, "Start of the P wave.")
    p_peak = _mark(P_PEAK, "Apex of the P wave.")
    p_offset = _mark(P_OFFSET, "End of the P wave.")
    qrs_onset = _mark(QRS_ONSET, "Start of the QRS complex.")
    q = _mark(Q, "Apex of the Q wave.")
    r = _mark(R, "Apex of the R wave.")
    s = _mark(S, "Apex of the S wave.")
    qrs_offset = _mark(QRS_OFFSET, "End of the QRS complex.")
    t_onset = _mark(T_ONSET, "Start of the T wave.")
    t_peak = _mark(T_PEAK, "Apex of the T wave.")
    t_offset = _mark(T_OFFSET, "End of the T wave.")

    def __len__(self) -> int:
        return len(self.marks)

    @property
    def pr(self) -> Masked:
        """Seconds from P onset to QRS onset."""
        return _masked(seconds_between(self, P_ONSET, QRS_ONSET))

    @property
    def qrs(self) -> Masked:
        """Seconds from QRS onset to QRS offset."""
        return _masked(seconds_between(self, QRS_ONSET, QRS_OFFSET))

    @property
    def qt(self) -> Masked:
        """Seconds from QRS onset to T offset."""
        return _masked(seconds_between(self, QRS_ONSET, T_OFFSET))

    @property
    def qtc(self) -> Masked:
        """QT over the square root of the RR interval before the beat (Bazett)."""
        return _masked(seconds_between(self, QRS_ONSET, T_OFFSET) / np.sqrt(self._rr_before()))

    @property
    def qtc_fridericia(self) -> Masked:
        """QT over the cube root of the RR interval before the beat."""
        return _masked(seconds_between(self, QRS_ONSET, T_OFFSET) / np.cbrt(self._rr_before()))

    def _rr_before(self) -> NDArray[np.float64]:
        if self.species != "human":
            return np.full(len(self), np.nan)
        series = series_at(self.peaks / self.fs) if self._series is None else self._series
        is_doubtful = (series.kinds == Interval.MISSED.value) | (series.kinds == Interval.EXTRA.value)
        return np.where((series.rr <= LONGEST_RR) & ~is_doubtful, series.rr, np.nan)


def seconds_between(waves: Waves, first: int, last: int) -> NDArray[np.float64]:
    """From one column of the marks to another; NaN where either is absent."""
    start, stop = waves.marks[:, first], waves.marks[:, last]
    return np.where((start == ABSENT) | (stop == ABSENT), np.nan, (stop - start) / waves.fs)


def _masked(seconds: NDArray[np.float64]) -> Masked:
    return np.ma.MaskedArray(seconds, np.isnan(seconds), fill_value=np.nan)
