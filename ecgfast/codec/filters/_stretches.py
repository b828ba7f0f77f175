"""What the filters share: the way through a lead with gaps, and filters of zero phase."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import blocks
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead
from ecgfast.codec._entropy import Integers
from ecgfast.dsp._shared import stretches
from ecgfast.qrs import detect_qrs

Floats = NDArray[np.float64]

WANDER_HERTZ = 0.5
_BLOCK, _CONTEXT = 120.0, 15.0  # seconds
_MIRRORED = 3.0  # seconds at each end


def filtered(
    x: ArrayLike, fs: float, peaks: ArrayLike | None, method: Callable[[Floats, float, Integers], Floats]
) -> NDArray[Any]:
    """`method` gets blocks without gaps, within ±1 about their median, and their beats."""
    lead, fs = np.asarray(one_lead(x)), analysis_rate(fs)
    beats = detect_qrs(lead, fs) if peaks is None else beat_positions(peaks, len(lead))
    cleaned: NDArray[Any] = lead.astype(np.float32 if lead.dtype == np.float32 else np.float64)
    for span, values in stretches(lead, fs):
        for block in blocks(len(values), round(_BLOCK * fs), round(_CONTEXT * fs)):
            part = values[block.first : block.last] - np.median(values[block.first : block.last])
            first, size = span.start + block.first, float(np.abs(part).max()) or 1.0
            inside = beats[slice(*beats.searchsorted((first, first + len(part))))] - first
            result = (
                size * method(part / size, fs, inside)[block.start - block.first : block.stop - block.first]
            )
            own = cleaned[span][block.start : block.stop]
            np.copyto(own, result, where=np.isfinite(own), casting="same_kind")
    return cleaned


def low_passed(values: Floats, fs: float, *hertz: float) -> list[Floats]:
    """For each cutoff, what a Butterworth filter of order 2 leaves after running forwards and backwards."""
    margin = round(_MIRRORED * fs)
    size = -(-(len(values) + 2 * margin) // 1024) * 1024  # suits the FFT
    spectrum = np.fft.rfft(np.pad(values, (margin, size - len(values) - margin), "reflect"))
    frequencies = np.fft.rfftfreq(size, 1 / fs)
    return [
        np.fft.irfft(spectrum / (1 + (frequencies / cutoff) ** 4), size)[margin : margin + len(values)]
        for cutoff in hertz
    ]


def running_mean(values: Floats, seconds: float, fs: float) -> Floats:
    reach = max(round(seconds * fs / 2), 1)
    sums = np.cumsum(np.pad(values, (reach + 1, reach), "edge"))
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)
