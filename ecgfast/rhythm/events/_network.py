"""The network that turns a window's samples and measures into the features of the SVM."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ecgfast._base.network import Network
from ecgfast._base.spans import blocks
from ecgfast.rhythm.events._windows import FEATURE_NAMES, TRACES

CONVOLUTIONS = ((12, 4, 32), (4, 2, 32), (4, 2, 32), (6, 2, 48))  # taps, stride, channels
MIDDLE = slice(4, 8)  # of the last frames: those of the window's middle second
HIDDEN, LEARNT = 64, 16
_BLOCK = 24  # windows, whose frames stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class WindowNetwork:
    """`head` reads the pooled frames of the last convolution, and then the measures."""

    convolutions: tuple[Network, ...]
    head: Network

    def __call__(self, traces: NDArray[np.float32], measures: NDArray[np.float32]) -> NDArray[np.float32]:
        """Windows by LEARNT."""
        learnt = np.empty((len(traces), LEARNT), np.float32)
        for block in blocks(len(traces), _BLOCK):
            own = slice(block.start, block.stop)
            frames = traces[own]
            for layer, (taps, stride, width) in zip(self.convolutions, CONVOLUTIONS, strict=True):
                sums = layer(patches(frames, taps, stride))
                frames = np.maximum(sums, 0, out=sums).reshape(len(frames), -1, width)
            learnt[own] = self.head(np.hstack((pooled(frames), measures[own])))
        return learnt


def patches(frames: NDArray[np.float32], taps: int, stride: int) -> NDArray[np.float32]:
    """From contiguous windows by frames by channels, a row for each place of a convolution."""
    (count, length, width), steps = frames.shape, frames.strides
    shape = count, (length - taps) // stride + 1, taps * width
    return np.array(as_strided(frames, shape, (steps[0], stride * steps[1], steps[2]))).reshape(-1, shape[2])


def pooled(frames: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.hstack((frames.mean(axis=1), frames.max(axis=1), frames[:, MIDDLE].mean(axis=1)))


def window_layer_sizes() -> list[tuple[int, int]]:
    """The inputs and outputs of the convolutions, and then of the head's two layers."""
    widths = [TRACES, *(width for *_, width in CONVOLUTIONS)]
    sizes = [(taps * before, width) for (taps, _, width), before in zip(CONVOLUTIONS, widths, strict=False)]
    return [*sizes, (3 * widths[-1] + len(FEATURE_NAMES), HIDDEN), (HIDDEN, LEARNT)]
