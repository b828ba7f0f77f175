"""A window around every beat: at one rate and bandwidth, free of baseline, and centred on the QRS complex."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import overlap
from ecgfast._core.beats import windows as kernel
from ecgfast.qrs import BeatSeries
from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead

BEFORE, WIDTH = 33, 77  # from 275 ms before the centre to 360 ms after it
# The kernels take these to be 24, 24 and 32 samples long.
P_WAVE = slice(0, BEFORE - 9)
QRS = slice(BEFORE - 11, BEFORE + 13)
T_WAVE = slice(BEFORE + 12, WIDTH)
_CORE = round(0.05 * WORKING_RATE)  # a beat cannot be judged if half of this, to each side, is missing


@dataclass(frozen=True)
class Windows:
    waves: NDArray[np.float32]
    times: NDArray[np.float64]  # of the centres, in seconds
    readable: NDArray[np.bool_]  # the complex is neither missing nor flat
    after_gap: NDArray[np.bool_]  # a beat may be lost since the one before

    def __getitem__(self, beats: NDArray[np.intp]) -> "Windows":
        return Windows(self.waves[beats], self.times[beats], self.readable[beats], self.after_gap[beats])


def beat_windows_of(lead: PreparedLead, peaks: NDArray[np.int64], series: BeatSeries) -> Windows:
    """`series` is the centred one of `peaks`."""
    waves = np.empty((len(peaks), WIDTH), np.float32)
    if len(peaks):
        kernel.cut_from(lead.cleaned, series.times * WORKING_RATE + (PADDING - BEFORE), waves)
    complexes, reach = waves[:, BEFORE - _CORE : BEFORE + _CORE], _CORE * lead.fs / WORKING_RATE
    readable = np.einsum("ij,ij->i", complexes, complexes, dtype=np.float64) > 0
    readable &= overlap(lead.dropouts, peaks + 0.5 - reach, peaks + 0.5 + reach) <= reach
    return Windows(waves, series.times, readable, ~series.real)
