"""Removal of high-frequency noise by a left and a right estimator that follow the local dispersion."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import blocks
from ecgfast._base.validate import analysis_rate, one_lead
from ecgfast.dsp._mains import Floats, stretches

_BLOCK = 10.0  # seconds that share their predictors
_CONTEXT = 1.0
_MEMORY = 0.045  # seconds that a predictor looks back
_HIGHEST_ORDER = 48
_DISPERSION_SPAN = 0.04


def remove_noise(x: ArrayLike, fs: float) -> NDArray[Any]:
    """Lower the broadband noise of one lead, without delay and without flattening its QRS complexes.

    Each sample is predicted from its left and from its right. Where the predictions miss by no more than
    the noise does, the sample moves towards them; where they miss by more, it stays.

    Parameters
    ----------
    x : 1-D array
        Missing samples stay as they are, and so do stretches shorter than a second between gaps.
    fs : float

    Returns
    -------
    array
        float32 for float32, else float64.

    Notes
    -----
    After equations 1 to 4 of docs/papers/compression.md, which lists the departures. The noise's level is
    read from the upper half of the spectrum, so noise that a low-pass filter has shaped mostly stays.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.dsp import remove_noise
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> noise = np.random.default_rng(0).normal(0, 0.05, len(x))
    >>> bool(np.std(remove_noise(x + noise, 250) - x) < np.std(noise))
    True
    """
    lead, fs = np.asarray(one_lead(x)), analysis_rate(fs)
    cleaned: NDArray[Any] = lead.astype(np.float32 if lead.dtype == np.float32 else np.float64)
    for span, values in stretches(lead, fs):
        for block in blocks(len(values), round(_BLOCK * fs), round(_CONTEXT * fs)):
            part = values[block.first : block.last]
            noise = (_noise_from_left(part, fs) + _noise_from_left(part[::-1], fs)[::-1]) / 2
            cleaned[span][block.start : block.stop] -= noise[
                block.start - block.first : block.stop - block.first
            ]
    return cleaned


def _noise_from_left(values: Floats, fs: float) -> Floats:
    """The expected white noise, if the lead is autoregressive with innovations of a changing variance."""
    order = min(max(round(_MEMORY * fs), 4), _HIGHEST_ORDER)
    slopes = np.diff(values)
    size = np.abs(slopes).max()
    if size == 0:
        return np.zeros(len(values))
    rows = sliding_window_view(slopes / size, order + 1)
    variances = _local_variances(rows[:, -1], fs)
    for _ in range(2):
        weighted = rows / np.sqrt(variances)[:, np.newaxis]
        moments = weighted.T @ weighted
        ridge = (1e-9 * moments.trace() + 1e-30) * np.eye(order)
        taps = np.append(-np.linalg.solve(moments[:-1, :-1] + ridge, moments[:-1, -1]), 1)
        errors = rows @ taps
        variances = _local_variances(errors, fs)
    whitener = np.convolve(taps, (-1, 1))
    gains = np.abs(np.fft.rfft(whitener, 256)[64:]) ** 2
    noise_variance = variances.min() / np.quantile(gains, 0.75)
    return size * noise_variance * np.convolve(errors / variances, whitener)


def _local_variances(errors: Floats, fs: float) -> Floats:
    """Never below the usual variance, which is that between the QRS complexes."""
    window = np.hanning(2 * max(round(_DISPERSION_SPAN * fs / 2), 3) + 3)[1:-1]
    local = np.convolve(errors**2, window / window.sum(), mode="same")
    usual = float(np.median(local))
    return np.maximum(local - 0.5 * usual, 1.1 * usual + 1e-12)
