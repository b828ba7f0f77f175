"""One lead at another rate, for the analysers that work at a fixed one.

Output k lies at k / target_fs seconds. The filter is flat to a third of the lower rate, and 50 dB down
from 0.58 of it. An output is NaN if its nearest input is not finite, so gaps keep their length.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Samples, blocks, doubles
from ecgfast._core.dsp import resample as kernel

_PHASES = 256  # in a period of the lower rate, at least
_BLOCK = 1 << 17


def resampled_length(length: int, fs: float, target_fs: float) -> int:
    return math.ceil(round(length * target_fs / fs, 6))


def resample(x: Samples, fs: float, target_fs: float) -> NDArray[np.float32]:
    """The whole of `x` at `target_fs`."""
    out = np.empty(resampled_length(len(x), fs, target_fs), np.float32)
    for block in blocks(len(out), max(1, int(_BLOCK * target_fs / fs))):
        _fill(x, fs / target_fs, block.start, out[block.start : block.stop])
    return out


def resample_span(
    x: Samples, fs: float, target_fs: float, start: int, stop: int, origin: int = 0
) -> NDArray[np.float32]:
    """Exactly ``resample(x, fs, target_fs)[start:stop]`` for 0 <= start, from only the input it needs.

    With an `origin`, `x` is the part of a lead from that sample on, and the positions are the whole lead's.
    """
    stop = min(stop, resampled_length(origin + len(x), fs, target_fs))
    out = np.empty(max(0, stop - start), np.float32)
    if len(out):
        _fill(x, fs / target_fs, start, out, origin)
    return out


def _fill(x: Samples, step: float, start: int, out: NDArray[np.float32], origin: int = 0) -> None:
    weights = sinc_weights(step)
    margin = weights.shape[1] // 2 + 2
    first = max(origin, int(start * step) - margin)
    span = x[first - origin : int((start + len(out) - 1) * step) + margin + 1 - origin]
    is_read = span.dtype == np.float32 and span.flags.aligned
    kernel.resample(span if is_read else doubles(span), first, weights, step, start, out)


@lru_cache(maxsize=16)
def sinc_weights(step: float) -> NDArray[np.float32]:
    """A windowed sinc for each phase."""
    if step == 1:
        return np.zeros((1, 8), np.float32)
    period = max(1.0, step)
    taps = 8 * math.ceil(2 * kernel.FILTER_REACH * period / 8)
    phases = 1 << max(1, math.ceil(math.log2(_PHASES / period)))
    weights = np.empty((phases, taps), np.float32)
    kernel.fill_weights(step, weights)
    return weights
