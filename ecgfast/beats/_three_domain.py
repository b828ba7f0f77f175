"""The 57 time, frequency and wavelet-packet features of Fang, Zhao and Dian (2020)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead, positive_number
from ecgfast._core.beats import three_domain
from ecgfast.dsp._shared import bridge_gaps

PAPER_RATE = 360.0
DEFAULT_SCALE = 0.045
_WINDOW = np.arange(-25, 45)
_BLOCK_SECONDS = 300
_WAVELET_REACH = 5  # scales; beyond it the Mexican hat is under 0.01% of its peak
_LANCZOS_REACH = 4

DOMAINS = {
    "time": ("amplitude", "sd", "crest_factor", "shape_factor", "impulse_factor"),
    "frequency": tuple(f"spectrum_{moment}" for moment in ("mean", "sd", "skewness", "kurtosis")),
    "wavelet": tuple(f"band{band}_{measure}" for measure in ("norm", "max", "sd") for band in range(16)),
}
THREE_DOMAIN_NAMES = tuple(name for names in DOMAINS.values() for name in names)

# Written out, because applying a model must not import PyWavelets.
_DB6 = np.array([
    -0.0010773010853084796, 0.004777257510945511, 0.0005538422011614961, -0.03158203931748603,
    0.027522865530305727, 0.09750160558732304, -0.12976686756726194, -0.22626469396543983,
    0.31525035170919763, 0.7511339080210954, 0.49462389039845306, 0.11154074335010947,
])  # fmt: skip
_FILTERS = np.array([_DB6, _DB6[::-1] * np.tile((-1, 1), 6)], np.float32)
_ANGLES = 2 * np.pi * np.outer(np.arange(36), np.arange(36)) / len(_WINDOW)
_FOURIER = np.array([np.cos(_ANGLES), np.sin(_ANGLES)], np.float32)


def three_domain_features(
    x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike, *, scale: float = DEFAULT_SCALE
) -> NDArray[np.float64]:
    """The 57 time, frequency and wavelet-packet features of every beat.

    The lead is filtered by one scale of a Mexican-hat wavelet transform, and a beat is the 70 samples at
    360 Hz from 25 before its R peak to 44 after it.

    Parameters
    ----------
    x : array_like
        One lead in millivolts. Gaps are bridged by straight lines, and the end samples are repeated.
    fs : float
        Sampling rate in hertz. At any rate the transform is taken at the same 70 instants.
    peaks : array_like
        Sorted R positions.
    scale : float
        Scale of the wavelet in seconds, from 0.002 to 0.2.

    Returns
    -------
    ndarray of shape (beats, 57)
        Amplitude, SD, and crest, shape and impulse factors; mean, SD, skewness and kurtosis of the FFT
        magnitude; then the norms, the maxima and the SDs of the 16 level-4 db6 packets, in natural order.

    Notes
    -----
    After Fang, Zhao and Dian, J Sichuan Univ (Nat Sci Ed) 57:297, 2020. The paper gives no scale; the
    default was chosen on its training set. Skewness and kurtosis are the usual standardised moments,
    where the paper's equations divide by the wrong power of the SD. A ratio of a flat window is 0.
    The arithmetic is in single precision.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.beats import three_domain_features
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> three_domain_features(ecg.record.lead(0), 250, ecg.peaks).shape
    (73, 57)
    """
    lead, rate = one_lead(x), analysis_rate(fs)
    positions = beat_positions(peaks, len(lead))
    first, offsets, weights = _transform(rate, checked_scale(scale))
    features = np.empty((len(positions), len(THREE_DOMAIN_NAMES)))
    for block in blocks(len(lead), round(_BLOCK_SECONDS * rate), margin=reach(rate, scale)):
        beats = block.beats(positions)
        if beats.start < beats.stop:
            samples = bridge_gaps(np.ascontiguousarray(lead[block.first : block.last], dtype=np.float64))
            starts = positions[beats] + (first - block.first)
            three_domain.features(samples, starts, offsets, weights, _FOURIER, _FILTERS, features[beats])
    return features


def checked_scale(scale: float) -> float:
    seconds = positive_number(scale, "scale")
    if not 0.002 <= seconds <= 0.2:
        raise InputError(f"scale must be from 0.002 to 0.2 seconds, not {scale!r}; divide samples by fs")
    return seconds


def reach(fs: float, scale: float) -> int:
    """How many samples from its R peak the features of a beat look, at most."""
    first, offsets, weights = _transform(fs, checked_scale(scale))
    return max(-first, first + int(offsets[-1]) + weights.shape[1])


@lru_cache(maxsize=16)
def _transform(fs: float, scale: float) -> tuple[int, NDArray[np.int64], NDArray[np.float32]]:
    """The first sample used, counted from R; each window sample's start, counted from that; its weights."""
    centres = _WINDOW * (fs / PAPER_RATE)
    half = int(np.ceil(_WAVELET_REACH * scale * fs)) + (_LANCZOS_REACH if fs < PAPER_RATE else 0)
    starts = np.rint(centres).astype(np.int64) - half
    lags = (starts[:, np.newaxis] + np.arange(2 * half + 1) - centres[:, np.newaxis]) / fs
    if fs >= PAPER_RATE:
        weights = _mexican_hat(lags, scale) * (PAPER_RATE / fs)
    else:  # sampled this coarsely the wavelet would alias, so it meets the interpolated lead instead
        steps = np.ceil(_WAVELET_REACH * scale * PAPER_RATE)
        instants = np.arange(-steps, steps + 1) / PAPER_RATE
        apart = (lags[..., np.newaxis] - instants) * fs
        lanczos = np.sinc(apart) * np.sinc(apart / _LANCZOS_REACH) * (np.abs(apart) < _LANCZOS_REACH)
        weights = lanczos @ _mexican_hat(instants, scale)
    weights -= weights.mean(axis=1, keepdims=True)  # cut short, the wavelet would pass a little of the offset
    return int(starts[0]), starts - starts[0], weights.astype(np.float32)


def _mexican_hat(seconds: NDArray[np.float64], scale: float) -> NDArray[np.float64]:
    squared = (seconds / scale) ** 2
    height = 2 / np.sqrt(3 * scale * PAPER_RATE) / np.pi**0.25
    return height * (1 - squared) * np.exp(-squared / 2)
