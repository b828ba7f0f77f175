"""The 13 shape and timing features of Khazaee (2013)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead
from ecgfast.beats._three_domain import PAPER_RATE
from ecgfast.dsp._shared import bridge_gaps, resample_span, resampled_length

PEAK_VALLEY_NAMES = (
    *(f"{wave}_{measure}" for measure in ("amplitude", "position") for wave in "pqrst"),
    "previous_rr",
    "next_rr",
    "rr_ratio",
)
_WINDOW = np.arange(-70, 110)
# Where each wave is sought, in samples from the beat's position, and whether it is a peak (1) or a valley.
_WAVES = ((-70, -25, 1), (-25, 0, -1), (-10, 11, 1), (1, 40, -1), (40, 110, 1))
_SMOOTHING = np.exp(-0.5 * (np.arange(-8, 9) / 2) ** 2)
_BLOCK = round(300 * PAPER_RATE)


def peak_valley_features(x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike) -> NDArray[np.float64]:
    """The 13 shape and timing features of every beat.

    A beat is the 180 samples at 360 Hz from 70 before its R peak, lightly smoothed and then
    scaled to a mean of 0 and an SD of 1.

    Parameters
    ----------
    x : array_like
        One lead, with upright R waves. Gaps are bridged by straight lines.
    fs : float
        Sampling rate in hertz.
    peaks : array_like
        Sorted R positions.

    Returns
    -------
    ndarray of shape (beats, 13)
        The amplitudes of P, Q, R, S and T; their positions in seconds from the given one; the previous
        and the next RR interval in seconds; and the first of these over the second. The first and the
        last beat use their one interval twice, and a lone beat has intervals of 0.8 s.

    Notes
    -----
    After Khazaee, Int J Intell Syst Appl 5(6):25, 2013. The paper cites a peak and valley detector that
    it does not describe; here a wave is the highest or lowest sample in a fixed part of the window, after
    a Gaussian filter with an SD of 2 samples.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.beats import peak_valley_features
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> peak_valley_features(ecg.record.lead(0), 250, ecg.peaks).shape
    (73, 13)
    """
    lead, rate = one_lead(x), analysis_rate(fs)
    positions = beat_positions(peaks, len(lead))
    length = resampled_length(len(lead), rate, PAPER_RATE)
    centres = np.minimum(np.rint(positions * (PAPER_RATE / rate)).astype(np.int64), length - 1)
    features = np.empty((len(positions), len(PEAK_VALLEY_NAMES)))
    for block in blocks(length, _BLOCK, margin=len(_WINDOW)):
        beats = block.beats(centres)
        if beats.start < beats.stop:
            samples = bridge_gaps(resample_span(lead, rate, PAPER_RATE, block.first, block.last))
            smooth = np.convolve(np.pad(samples, len(_SMOOTHING) // 2, "edge"), _SMOOTHING, "valid")
            windows = smooth.take(centres[beats, np.newaxis] - block.first + _WINDOW, mode="clip")
            features[beats, :10] = _waves(windows)
    intervals = np.pad(np.diff(positions) / rate, 1, "edge") if len(positions) > 1 else np.full(2, 0.8)
    features[:, 10], features[:, 11] = intervals[:-1], intervals[1:]
    features[:, 12] = features[:, 10] / features[:, 11]
    return features


def _waves(windows: NDArray[np.float64]) -> NDArray[np.float64]:
    windows -= windows[:, :1].copy()  # so that a flat window is exactly zero
    windows -= windows.mean(axis=1, keepdims=True)
    sd = windows.std(axis=1, keepdims=True)
    found = np.stack(
        [
            start - _WINDOW[0] + np.argmax(sign * windows[:, start - _WINDOW[0] : stop - _WINDOW[0]], axis=1)
            for start, stop, sign in _WAVES
        ],
        axis=1,
    )
    amplitudes = np.take_along_axis(windows, found, axis=1) / np.where(sd > 0, sd, 1)
    return np.hstack([amplitudes, _WINDOW[found] / PAPER_RATE])
