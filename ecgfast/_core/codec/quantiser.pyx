"""Between wavelet coefficients and their indices, and quick estimates of the error that a step will leave.

Only `cue_in_steps`, `dequantise` and `to_series` serve a decoder; docs/ecgz-format.md ("Layers") fixes them.
"""

from libc.math cimport fabs, log2
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from ecgfast._core.codec.range_coder cimport clamp


cdef enum:
    LOUDEST_CUE = 255
    COEFFICIENT_BITS = 39
    SERIES_LIMIT = 1 << 24
    CROWDS = 4  # none to three of a value's neighbours are not 0
    LARGEST_INDEX = 2000000000


def cue_in_steps(const int64_t[::1] track, int64_t step, int32_t[::1] out):
    """IN `track` (n,): coefficients. OUT `out` (n,): the same in quarter steps, up to LOUDEST_CUE."""
    cdef int64_t i, furthest = 64 * step
    cdef double lifted
    with nogil:
        for i in range(track.shape[0]):
            # Lifted above 0, where a cast rounds down. Doubles are exact here, and divide faster.
            lifted = 8 * (clamp(track[i], -furthest, furthest) + furthest) + step
            out[i] = <int32_t>clamp(<int64_t>(lifted / (2.0 * step)) - 256, -LOUDEST_CUE, LOUDEST_CUE)


def dequantise(const int32_t[::1] indices, int32_t step, const int64_t[::1] prediction, int64_t[::1] out):
    """IN `indices` (n,), and `prediction` (n,) or None. OUT `out` (n,): the coefficients."""
    cdef int64_t i, largest = (<int64_t>1) << COEFFICIENT_BITS
    cdef bint is_predicted = prediction is not None
    with nogil:
        for i in range(indices.shape[0]):
            out[i] = clamp(
                <int64_t>indices[i] * step + (prediction[i] if is_predicted else 0), -largest, largest
            )


def to_series(const int64_t[::1] remainder, const int64_t[::1] track, int32_t[::1] out):
    """IN `remainder` (n,) in 1/256, and `track` (n,) in 1/16 or None. OUT `out` (n,): their rounded sum."""
    cdef int64_t i, total
    cdef bint has_track = track is not None
    with nogil:
        for i in range(remainder.shape[0]):
            total = remainder[i] + (16 * track[i] if has_track else 0)
            out[i] = <int32_t>clamp((total + 128) >> 8, -SERIES_LIMIT, SERIES_LIMIT)


def count_sizes(const int64_t[::1] coefficients, double[:, ::1] bins):
    """IN `coefficients` (n,). IN/OUT `bins` (SIZE_BINS, 2): how many have each size, and their energy."""
    cdef int64_t i
    cdef uint32_t bits
    cdef float size
    with nogil:
        for i in range(coefficients.shape[0]):
            size = <float>fabs(coefficients[i])
            memcpy(&bits, &size, 4)
            bins[bits >> 19, 0] += 1
            bins[bits >> 19, 1] += <double>size * size


cdef void rehearse_band(
    const double *exact, int32_t *indices, int64_t start, int64_t stop, int64_t parents, double price,
    double *outlook,
) noexcept nogil:
    """`parents` is where the band before starts, or -1."""
    cdef double seen[CROWDS]
    cdef double kept[CROWDS]
    cdef double threshold[CROWDS]
    cdef double size, error, leeway
    cdef int64_t at, end, first = start
    cdef int32_t index
    cdef int crowd, last = 0, second = 0
    for crowd in range(CROWDS):
        seen[crowd], kept[crowd] = 2, 1
    while first < stop:
        end, error, leeway = min(stop, (first // STRETCH + 1) * STRETCH), 0, 0
        if first < start + 8 * STRETCH or first % (8 * STRETCH) == 0:
            for crowd in range(CROWDS):  # a value costs its sign, and the surprise that it is not 0
                threshold[crowd] = 0.5 + 0.5 * price * (1 + log2(seen[crowd] / kept[crowd] - 1))
        for at in range(first, end):
            size, index = fabs(exact[at]), 0
            crowd = last + second
            if parents >= 0:
                crowd += indices[min(parents + ((at - start) >> 1), start - 1)] != 0
            seen[crowd] += 1
            if size > 0.5:
                leeway += (size - 0.5) * (size - 0.5) * (fabs(size - threshold[crowd]) < 0.125)
                if size > threshold[crowd]:
                    index = max(<int32_t>(min(size, <double>LARGEST_INDEX) + 0.42), 1)
                    kept[crowd] += 1
            indices[at] = index if exact[at] > 0 else -index
            error += (size - index) * (size - index)
            last, second = index != 0, last
        outlook[2 * (first // STRETCH)] += error
        outlook[2 * (first // STRETCH) + 1] += 8 * leeway
        first = end


def rehearse(const double[::1] exact, int levels, double price, int32_t[::1] indices, double[:, ::1] outlook):
    """About what `coefficient_coder.encode` will choose, from a few counts in place of its model.

    exact    IN      (n,), in steps, laid out as by `forward_wavelet`
    indices  OUT     (n,)
    outlook  IN/OUT  (n // STRETCH + 1, 2), zeros on entry: for each stretch, its squared error, and how fast
                     that grows with the logarithm of the price
    """
    cdef int64_t start = 0, stop, parents = -1
    cdef int band
    with nogil:
        for band in range(levels + 1):
            stop = ((exact.shape[0] - 1) >> (levels - band)) + 1
            rehearse_band(&exact[0], &indices[0], start, stop, parents, price, &outlook[0, 0])
            parents, start = start if band else -1, stop
