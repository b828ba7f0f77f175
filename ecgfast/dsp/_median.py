"""The running median, and the baseline that two of them give."""

from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import blocks
from ecgfast._base.validate import one_lead, positive_number
from ecgfast._core.dsp import median

_QRS_WINDOW_SECONDS = 0.2
_T_WINDOW_SECONDS = 0.6
_BLOCK = 1 << 16
_EXACT_IN_FLOAT64 = 1 << 53
_KERNEL_TYPES: dict[type, type] = {
    **dict.fromkeys((np.int8, np.uint8, np.int16), np.int16),
    **dict.fromkeys((np.float16, np.float32), np.float32),
}


def median_filter(x: ArrayLike, size: int) -> NDArray[Any]:
    """Running median, equal to ``scipy.ndimage.median_filter(x, size)`` on finite input.

    The ends are mirrored, and an even window gives the upper of its two middle values.

    Parameters
    ----------
    x : 1-D array
        int16, float32 and float64 are filtered as they are, and other types through one of these.
        NaN and infinite samples are gaps. They come out as NaN and do not spread: a window that
        meets a gap gives a middle value of the samples that it still has.
    size : int
        Samples in the window.

    Returns
    -------
    array of the type and length of `x`

    Examples
    --------
    >>> from ecgfast.dsp import median_filter
    >>> median_filter([1, 9, 2, 3, 8, 4], 3).tolist()
    [1, 2, 3, 3, 4, 4]
    """
    lead = one_lead(x)[:]
    if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
        raise InputError(f"size must be a whole number of samples, 1 or more, not {size!r}")
    dtype = lead.dtype.newbyteorder("=")
    if not _fits_float64(lead):
        values, ranks = np.unique(lead, return_inverse=True)
        filtered = values[_running_median(ranks, int(size)).astype(np.intp)]
    else:
        filtered = _running_median(lead, int(size))
    return filtered.astype(dtype, copy=False)


def remove_baseline(x: ArrayLike, fs: float) -> NDArray[Any]:
    """Subtract the baseline: a running median of 200 ms, and one of 600 ms over its result.

    The first median removes the QRS complexes and P waves, and the second the T waves.

    Parameters
    ----------
    x : 1-D array
        NaN and infinite samples are gaps; they come out as NaN and do not spread.
    fs : float
        Sampling rate in hertz. Each window is the nearest odd number of samples.

    Returns
    -------
    array in the unit of `x`: float32 for float32, else float64

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.dsp import remove_baseline
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> np.allclose(remove_baseline(x + 5, 250), remove_baseline(x, 250))
    True
    """
    lead = one_lead(x)
    rate = positive_number(fs, "fs (the sampling rate in hertz)")
    reach = sum(size // 2 for size in _window_sizes(rate))
    out = np.empty(len(lead), np.float32 if lead[:0].dtype.type is np.float32 else np.float64)
    for block in blocks(len(lead), max(_BLOCK, 16 * reach) - 2 * reach, reach):
        span = lead[block.first : block.last]
        inside = slice(block.start - block.first, block.stop - block.first)
        np.subtract(
            span[inside], baseline(span, rate)[inside], out[block.start : block.stop], dtype=out.dtype
        )
    return out


def baseline(x: NDArray[Any], fs: float) -> NDArray[Any]:
    """What `remove_baseline` subtracts, as int16, float32 or float64."""
    short, long = _window_sizes(fs)
    return _running_median(_running_median(x, short), long)


@lru_cache(maxsize=16)
def _window_sizes(fs: float) -> tuple[int, int]:
    short, long = (round(seconds * fs, 6) for seconds in (_QRS_WINDOW_SECONDS, _T_WINDOW_SECONDS))
    return int(short) | 1, int(long) | 1


def _fits_float64(x: NDArray[Any]) -> bool:
    if x.dtype.kind == "f":
        return x.itemsize <= 8
    return x.itemsize < 8 or x.size == 0 or max(-int(x.min()), int(x.max())) <= _EXACT_IN_FLOAT64


def _running_median(x: NDArray[Any], size: int) -> NDArray[Any]:
    kernel_type = _KERNEL_TYPES.get(x.dtype.type, np.float64)
    samples: NDArray[Any] = x.astype(kernel_type, order="C", copy=not x.flags.aligned)
    out = np.empty_like(samples)
    median.median_filter(samples, size, out)
    return out
