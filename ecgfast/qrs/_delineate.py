"""Wave delineation: the QRS complex first, then the T wave after it and the P wave before it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network
from ecgfast._base.spans import LazySamples, Samples, blocks
from ecgfast._base.storage import Bundle
from ecgfast._core.waves import delineator as waves
from ecgfast._core.waves import marks as wave_marks
from ecgfast.qrs._prepared import PreparedLead, beats_of
from ecgfast.qrs._series import BeatSeries, series_of_marks
from ecgfast.qrs._waves import ABSENT, MARK_NAMES, P_ONSET, QRS_OFFSET, QRS_ONSET, T_ONSET, R, Waves

__all__ = ["Waves", "delineate"]

# Each wave's onset, peak and offset among the marks, in the order in which the waves are found.
WAVE_COLUMNS = {
    "qrs": [QRS_ONSET, R, QRS_OFFSET],
    "t": [T_ONSET, T_ONSET + 1, T_ONSET + 2],
    "p": [P_ONSET, P_ONSET + 1, P_ONSET + 2],
}
_BLOCK_SECONDS, _MARGIN_SECONDS = 300, 8
_LONGEST_BRIDGED_GAP = 0.01  # seconds


class MarkedSpan(NamedTuple):
    """With, by wave and beat, the origin and step of the window searched, and what the network read."""

    marks: NDArray[np.int64]
    frames: NDArray[np.float64]
    inputs: NDArray[np.float32]


def delineate(x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike | None = None) -> Waves:
    """Find the onset, peak and offset of each beat's P wave, QRS complex and T wave.

    Parameters
    ----------
    x : 1-D array
        One lead, unfiltered, of any gain and polarity. NaN is a missing sample, and so is a stretch that
        is constant or saturated.
    fs : float
        Sampling rate in hertz.
    peaks : 1-D array of int, optional
        Sorted beat positions; by default those of `detect_qrs`.

    Returns
    -------
    Waves
        One entry a beat. A wave that is absent is masked.

    Notes
    -----
    For each wave a small network reads the lead's slopes beside those of like beats nearby, and
    scores every position and the wave's presence. The networks were trained on half of LUDB [1]_.

    References
    ----------
    .. [1] Kalyakulina et al., Lobachevsky University Electrocardiography Database 1.0.1, PhysioNet.
    """
    lead = PreparedLead(x, fs)
    positions = beats_of(lead, peaks)
    series = series_of_marks(lead, positions) if len(lead.gaps) else None  # else it is made when needed
    return delineate_with(WAVE_MODELS.shipped, lead, positions, series)


def delineate_with(
    networks: Sequence[Network],
    lead: PreparedLead,
    peaks: NDArray[np.int64],
    series: BeatSeries | None = None,
) -> Waves:
    if len(lead) <= _BLOCK_SECONDS * lead.fs:
        marks = mark_span(networks, lead.samples[:], lead.fs, peaks).marks
    else:
        marks = _mark_blocks(networks, lead.samples, lead.fs, peaks)
    wave_marks.separate(marks)
    marks.flags.writeable = False
    return Waves(peaks, marks, lead.fs, series)


def _mark_blocks(
    networks: Sequence[Network], lead: Samples, fs: float, peaks: NDArray[np.int64]
) -> NDArray[np.int64]:
    marks = np.empty((len(peaks), len(MARK_NAMES)), np.int64)
    for block in blocks(len(lead), round(_BLOCK_SECONDS * fs), round(_MARGIN_SECONDS * fs)):
        own = block.beats(peaks)
        if own.start == own.stop:
            continue
        first, last = peaks.searchsorted((block.first, block.last))
        span = mark_span(networks, lead[block.first : block.last], fs, peaks[first:last] - block.first)
        found = span.marks[own.start - first : own.stop - first]
        marks[own] = np.where(found == ABSENT, ABSENT, found + block.first)
    return marks


def mark_span(
    networks: Sequence[Network], samples: NDArray[np.generic], fs: float, peaks: NDArray[np.int64]
) -> MarkedSpan:
    x = np.asarray(samples, np.float64)
    x = x if x.flags.aligned else x.copy()
    qrs, t, p = networks
    span = MarkedSpan(
        np.empty((len(peaks), len(MARK_NAMES)), np.int64),
        np.empty((len(networks), len(peaks), 2)),
        np.empty((len(networks), len(peaks), waves.INPUT_COUNT), np.float32),
    )
    if waves.mark(x, fs, peaks, qrs.kernel, t.kernel, p.kernel, *span):
        _mask_gaps(span.marks, np.flatnonzero(~np.isfinite(x)), fs)
    return span


def _mask_gaps(marks: NDArray[np.int64], missing: NDArray[np.intp], fs: float) -> None:
    """Drop each wave that has lost more than a moment, and each mark on a missing sample."""
    margin = round(2 * _LONGEST_BRIDGED_GAP * fs)
    peaks = marks[:, R].copy()
    for onset, peak, offset in WAVE_COLUMNS.values():
        start, stop = (np.where(marks[:, end] == ABSENT, peaks, marks[:, end]) for end in (onset, offset))
        lost = missing.searchsorted(stop + margin, "right") - missing.searchsorted(start - margin)
        damaged = (lost > _LONGEST_BRIDGED_GAP * fs) | np.isin(marks[:, [onset, peak, offset]], missing).any(
            1
        )
        marks[damaged, onset : offset + 1] = ABSENT
    marks[:, R] = peaks
    marks[np.isin(marks, missing)] = ABSENT


def _from_bundle(bundle: Bundle) -> tuple[Network, ...]:
    return tuple(Network.from_arrays(bundle.arrays, f"{wave}.") for wave in WAVE_COLUMNS)


WAVE_MODELS = ModelFormat(
    "wave model", 1, tuple, _from_bundle, Path(__file__).with_name("waves.npz"), "run: ecgfast train waves"
)
