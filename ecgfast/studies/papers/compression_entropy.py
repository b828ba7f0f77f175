"""Table 1 of the compression paper: the range coder against its model's ideal, and against Huffman codes."""

import heapq

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgfast._core.codec import entropy
from ecgfast.codec import encode_residuals

Residuals = NDArray[np.int32]

_PARAMETERS = 32
_FREEDOM, _MEAN_SIZE = 5, 0.9490  # of the coder's Student's t, and its mean absolute value at scale 1
_LONGEST_BATCH = 4096


def residuals(stored: NDArray[np.integer], prdn: float) -> Residuals:
    """The errors of a least-squares predictor, on a lead that is rounded to about this PRDN."""
    step = max(float(stored.std()) * prdn / 100 * np.sqrt(12), 1)
    rows = sliding_window_view(np.diff(np.rint(stored / step)), _PARAMETERS + 1)
    sample = np.array(rows[:: len(rows) // 50_000 + 1])
    moments = sample.T @ sample
    taps = np.append(-np.linalg.lstsq(moments[:-1, :-1], moments[:-1, -1])[0], 1)
    return np.rint(np.correlate(np.diff(np.rint(stored / step)), taps)).astype(np.int32)


def dispersions(values: Residuals) -> NDArray[np.float64]:
    expected = np.empty(len(values))
    entropy.dispersions(values, expected)
    return np.maximum(expected, 1 / 32)


def ideal_bytes(values: Residuals) -> float:
    """The information in `values` under the coder's model, worked out in floating point."""
    from scipy.special import stdtr

    pairs, counts = np.unique(np.abs(values) + 1j * dispersions(values), return_counts=True)
    sizes, scales = pairs.real, pairs.imag / _MEAN_SIZE
    chances = stdtr(_FREEDOM, (0.5 - sizes) / scales) - stdtr(_FREEDOM, (-0.5 - sizes) / scales)
    return float(-(counts * np.log2(chances)).sum() / 8)


def huffman_lengths(counts: NDArray[np.float64]) -> NDArray[np.int64]:
    lengths = np.zeros(len(counts), np.int64)
    heap = [(count, [symbol]) for symbol, count in enumerate(counts.tolist())]
    heapq.heapify(heap)
    while len(heap) > 1:
        (first, left), (second, right) = heapq.heappop(heap), heapq.heappop(heap)
        lengths[left + right] += 1
        heapq.heappush(heap, (first + second, left + right))
    return lengths


def huffman_bytes(values: Residuals) -> float:
    """One code for each octave of the same dispersion, rebuilt from its counts at growing intervals."""
    alphabet, symbols = np.unique(values, return_inverse=True)
    contexts = np.floor(np.log2(dispersions(values)))
    bits = 0
    for context in np.unique(contexts):
        run, counts, start = symbols[contexts == context], np.full(len(alphabet), 0.1), 0
        while start < len(run):
            batch = run[start : start + min(max(start // 2, 16), _LONGEST_BATCH)]
            bits += huffman_lengths(counts)[batch].sum()
            counts += np.bincount(batch, minlength=len(alphabet))
            start += len(batch)
    return bits / 8


def coded_sizes(values: Residuals) -> tuple[float, float, int]:
    """Bytes: ideal, adaptive Huffman, ours."""
    return ideal_bytes(values), huffman_bytes(values), len(encode_residuals(values))
