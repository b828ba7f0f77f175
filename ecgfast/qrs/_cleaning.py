"""The cleaned copy of a lead, made a block at a time."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Block, Samples, blocks
from ecgfast._core.qrs import cleaning as kernel
from ecgfast.dsp._shared import baseline, bridge_gaps, resample_span

WORKING_RATE = 120.0
PADDING = round(1.5 * WORKING_RATE)
CLEANED_SECONDS = 600  # in a block
_LARGEST, _LARGEST_TAKEN = 1e36, 1e6  # samples
_STRONG_HUM = 0.8
_SETTLING = 6  # samples at each end, where the resampler turns hum into a swing

# Takes the position of a span at WORKING_RATE, the span, and its baseline.
Taker: TypeAlias = Callable[[int, NDArray[np.float32], NDArray[np.float32]], None]


class Cleaning:
    """Threads may share it, each with blocks of its own."""

    def __init__(self, n_samples: int, fs: float) -> None:
        self._length = int((n_samples - 1) * (WORKING_RATE / fs)) + 1
        self.cleaned = np.zeros(self._length + 2 * PADDING + 1, np.float32)
        every = blocks(self._length, round(CLEANED_SECONDS * WORKING_RATE), PADDING)
        self.left = {(block.first, block.last): block for block in every}

    def fill(self, x: Samples, fs: float, block: Block) -> None:
        span = resample_span(x, fs, WORKING_RATE, block.first, block.last)
        if not kernel.is_whole(span, _LARGEST):
            span = bridge_gaps(np.where(np.abs(span) > _LARGEST, np.float32(np.nan), span))
        if _has_hum(span):
            span = _without_hum(span)
        self._store(block, span, baseline(span, WORKING_RATE))

    def take(self, first: int, span: NDArray[np.float32], level: NDArray[np.float32]) -> None:
        """Only if it is just what `fill` would make of a block."""
        key = first, first + len(span)
        if key in self.left and kernel.is_whole(span, _LARGEST_TAKEN) and not _has_hum(span):
            self._store(self.left.pop(key), span, level)

    def _store(self, block: Block, span: NDArray[np.float32], level: NDArray[np.float32]) -> None:
        # At the ends of the lead, the smoothing spills one sample into the padding.
        start, stop = block.start - (block.start == 0), block.stop + (block.stop == self._length)
        kernel.smooth(span, level, start - block.first, self.cleaned[PADDING + start : PADDING + stop])


def _has_hum(span: NDArray[np.float32]) -> bool:
    return len(span) >= WORKING_RATE and kernel.hum_share(span) > _STRONG_HUM


def _without_hum(span: NDArray[np.float32]) -> NDArray[np.float32]:
    bend = np.diff(span.astype(np.float64), 2)
    middle = 3**0.5 if bend[6:] @ bend[:-6] < 0 else 2  # puts the zero at 50 Hz, or at 60
    taps = np.convolve((1, middle, 1), (-1, middle + 4, -1)) / (middle + 2) ** 2  # flat below 20 Hz
    filtered = np.convolve(span, taps.astype(span.dtype), "same")
    return np.pad(filtered[_SETTLING:-_SETTLING], _SETTLING, "edge")
