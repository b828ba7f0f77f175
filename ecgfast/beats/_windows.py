"""A window around every beat: at one rate and bandwidth, free of baseline, and centred on the QRS complex."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Samples, blocks
from ecgfast._core.beats import windows as beat_windows
from ecgfast.beats._gaps import bridge_gaps
from ecgfast.dsp import remove_baseline
from ecgfast.dsp._shared import resample_span

RATE = 120.0
BEFORE, WIDTH = 33, 77  # from 275 ms before the centre to 360 ms after it
# The kernels take these to be 24, 24 and 32 samples long.
P_WAVE = slice(0, BEFORE - 9)
QRS = slice(BEFORE - 11, BEFORE + 13)
T_WAVE = slice(BEFORE + 12, WIDTH)
_RADIUS = 0.11 * RATE  # of the slopes that decide the centre
_LEASH = 0.12 * RATE  # how far the centre may lie from the given position
_CORE = round(0.05 * RATE)  # a beat cannot be judged with samples missing this near to its position
_HIDING = round(0.06 * RATE)  # a longer gap may hide a beat
_ABSURD = 1e36  # sums of larger samples would overflow
_BLOCK, _MARGIN = round(600 * RATE), round(1.5 * RATE)


@dataclass(frozen=True)
class Windows:
    waves: NDArray[np.float32]
    times: NDArray[np.float64]  # of the centres, in seconds
    readable: NDArray[np.bool_]  # the complex is neither missing nor flat
    after_gap: NDArray[np.bool_]  # a beat may be lost since the one before

    def __getitem__(self, beats: NDArray[np.intp]) -> "Windows":
        return Windows(self.waves[beats], self.times[beats], self.readable[beats], self.after_gap[beats])


def beat_windows_of(lead: Samples, fs: float, peaks: NDArray[np.int64]) -> Windows:
    positions = peaks * (RATE / fs)
    nearest = positions.astype(np.int64)
    length = int((len(lead) - 1) * (RATE / fs)) + 1 if len(peaks) else 0
    waves = np.empty((len(peaks), WIDTH), np.float32)
    readable = np.ones(len(peaks), bool)
    after_gap = np.zeros(len(peaks) + 1, bool)
    for block in blocks(length, _BLOCK, _MARGIN):
        samples = resample_span(lead, fs, RATE, block.first, block.last)
        beats = block.beats(nearest)
        missing = np.flatnonzero(~(np.abs(samples) < _ABSURD))
        if len(missing):
            samples[missing] = np.nan
            missing += block.first
            in_long_gap = missing[_HIDING:] - missing[:-_HIDING] == _HIDING
            after_gap[np.searchsorted(nearest, missing[_HIDING:][in_long_gap])] = True
            low, high = (np.searchsorted(missing, nearest[beats] + edge) for edge in (-_CORE, _CORE + 1))
            readable[beats] = high - low <= _CORE
        origin = block.first - _MARGIN
        centres = positions[beats] - origin
        beat_windows.centred(_cleaned(samples), centres, _RADIUS, _LEASH, BEFORE, waves[beats])
        positions[beats] = centres + origin
    complexes = waves[:, BEFORE - _CORE : BEFORE + _CORE]
    readable &= np.einsum("ij,ij->i", complexes, complexes, dtype=np.float64) > 0
    return Windows(waves, positions / RATE, readable, after_gap[:-1])


def _cleaned(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Without baseline, smoothed so that little is left above 30 Hz, and with `_MARGIN` zeros a side."""
    level = remove_baseline(bridge_gaps(samples), RATE)
    padded = np.zeros(len(level) + 2 * _MARGIN, np.float32)
    for lag, weight in ((-1, 0.2), (0, 0.6), (1, 0.2)):
        padded[_MARGIN + lag : lag - _MARGIN] += weight * level
    return padded
