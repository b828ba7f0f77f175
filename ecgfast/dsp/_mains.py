"""Mains hum: its frequency, and its removal by interpolating the spectrum of overlapped windows."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import analysis_rate, one_lead, positive_number

Floats = NDArray[np.float64]

_WINDOW = 8.0  # seconds
_OVERLAP = 4  # windows over each sample
_DRIFT = 0.15  # hertz that the supply may be off; each harmonic is off by that much more
_FLANK = 2.0  # hertz on each side that show what the ECG itself has there
_PROMINENCE = 3.0  # of a line over its flanks, in amplitude
_SHORTEST = 1.0  # seconds
_LONGEST_BRIDGE = 0.02
_BATCH = 64


def detect_mains(x: ArrayLike, fs: float) -> float | None:
    """Return 50.0 or 60.0, whichever stands out more in a lead's spectrum, or None if neither does.

    Parameters
    ----------
    x : 1-D array
    fs : float
        Sampling rate in hertz.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.dsp import detect_mains
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> detect_mains(x + 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 250), 250)
    50.0
    """
    lead, fs = np.asarray(one_lead(x)), analysis_rate(fs)
    size = min(round(_WINDOW * fs / 2), len(lead))
    if size < _SHORTEST * fs:
        return None
    frames = sliding_window_view(lead, size)[:: max(size // 2, len(lead) // _BATCH)].astype(np.float64)
    slopes = np.nan_to_num(np.diff(np.where(np.isfinite(frames), frames, np.nan)))
    spectrum = np.abs(np.fft.rfft(slopes * np.hanning(size - 1))).mean(axis=0)
    frequencies = np.fft.rfftfreq(size - 1, 1 / fs)

    def prominence(mains: float) -> float:
        line, flanks = _bands(frequencies, mains, 2 * _DRIFT + fs / size)
        if mains >= fs / 2 or not line.any() or not spectrum[flanks].any():
            return 0.0
        return float(spectrum[line].max() / np.quantile(spectrum[flanks], 0.75, method="higher").clip(1e-300))

    best = max((50.0, 60.0), key=prominence)
    return best if prominence(best) > _PROMINENCE else None


def remove_mains(x: ArrayLike, fs: float, *, mains: float | None = None) -> NDArray[Any]:
    """Remove mains hum and its harmonics from one lead, without delay and without a notch.

    In windows of 8 s that overlap by three quarters, the spectrum around each harmonic is lowered to the
    level of the frequencies beside it.

    Parameters
    ----------
    x : 1-D array
        Missing samples stay as they are, and so do stretches shorter than a second between gaps.
    fs : float
    mains : float, optional
        Hertz. By default `detect_mains` decides, and a lead without hum comes back unchanged.

    Returns
    -------
    array
        float32 for float32, else float64.

    Notes
    -----
    The method is that of docs/papers/compression.md, except that each frequency keeps its own phase.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.dsp import remove_mains
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> hum = 0.5 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 250)
    >>> bool(np.std(remove_mains(x + hum, 250) - x) < 0.02)
    True
    """
    lead, fs = np.asarray(one_lead(x)), analysis_rate(fs)
    mains = detect_mains(lead, fs) if mains is None else positive_number(mains, "mains (in hertz)")
    if mains is not None and not 10 <= mains < fs / 2:
        raise InputError(f"mains must be from 10 Hz to below half the rate of {fs:g} Hz, not {mains:g} Hz")
    cleaned: NDArray[Any] = lead.astype(np.float32 if lead.dtype == np.float32 else np.float64)
    if mains is not None:
        for span, values in stretches(lead, fs):
            cleaned[span] -= _hum(values, fs, mains)
    return cleaned


def stretches(lead: NDArray[Any], fs: float) -> list[tuple[slice, Floats]]:
    """The spans of a second or more between long gaps, and their samples with short gaps bridged."""
    edges = np.flatnonzero(np.diff(np.isfinite(lead), prepend=False, append=False))
    is_long = edges[2::2] - edges[1:-1:2] > max(_LONGEST_BRIDGE * fs, 1)
    starts, stops = [*edges[:1], *edges[2::2][is_long]], [*edges[1:-1:2][is_long], *edges[-1:]]
    found = []
    for start, stop in zip(starts, stops, strict=True):
        if stop - start >= _SHORTEST * fs:
            values = lead[start:stop].astype(np.float64)
            gaps = ~np.isfinite(values)
            if gaps.any():
                values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
            found.append((slice(start, stop), values))
    return found


def _bands(
    frequencies: NDArray[Any], centre: float, reach: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    distance = np.abs(frequencies - centre)
    return distance <= reach, (distance > reach) & (distance <= reach + _FLANK)


def _hum(values: Floats, fs: float, mains: float) -> Floats:
    hop = round(_WINDOW * fs / _OVERLAP)
    size = hop * _OVERLAP
    harmonics = np.arange(1, int(fs / 2 / mains) + 1)
    before = _continued(values[::-1], size, fs, mains)[::-1]
    padded = np.concatenate([before, values, _continued(values, size + -len(values) % hop, fs, mains)])
    frames, window = sliding_window_view(padded, size)[::hop], np.hanning(size + 1)[:-1]
    frequencies = np.fft.rfftfreq(size, 1 / fs)
    bands = [_bands(frequencies, n * mains, min(n * _DRIFT, 1) + 2 / _WINDOW) for n in harmonics]
    hum = np.zeros((len(padded) // hop, hop))
    for first in range(0, len(frames), _BATCH):
        spectra = np.fft.rfft(frames[first : first + _BATCH] * window)
        excess = np.zeros_like(spectra)
        for line, flanks in bands:
            level = np.abs(spectra[:, flanks]).mean(axis=1, keepdims=True)
            excess[:, line] = spectra[:, line] * (
                1 - level / np.maximum(np.abs(spectra[:, line]), level + 1e-300)
            )
        pieces = (np.fft.irfft(excess, size) * window).reshape(-1, _OVERLAP, hop)
        for part in range(_OVERLAP):
            hum[first + part : first + part + len(pieces)] += pieces[:, part]
    return hum.ravel()[size : size + len(values)] / (np.square(window).sum() / hop)


def _continued(values: Floats, count: int, fs: float, mains: float) -> Floats:
    """What follows the end: the lead mirrored, and its hum carried on in phase, so that nothing rings."""
    end = values[-round(2 * fs) :]
    times = np.arange(1 - len(end), count + 1) / fs
    taper = np.hanning(len(end) + 2)[1:-1]
    weighted = (end - np.average(end, weights=taper)) * taper * (2 / taper.sum())
    near = mains + np.linspace(-2 * _DRIFT, 2 * _DRIFT, 61)
    lines = np.exp(-2j * np.pi * np.outer(near, times[: len(end)])) @ weighted
    frequency = near[np.argmax(np.abs(lines))]
    hum = np.zeros(len(times))
    for harmonic in np.arange(frequency, fs / 2 - 1, frequency):
        wave = np.exp(2j * np.pi * harmonic * times)
        hum += (wave * (wave[: len(end)].conj() @ weighted)).real
    return np.pad(end - hum[: len(end)], (0, count), mode="reflect")[len(end) :] + hum[len(end) :]
