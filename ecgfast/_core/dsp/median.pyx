"""The running median: mirrored ends, gaps, and a 16-bit path for floats that lie on a grid.

The medians themselves come from median_network.pxd.
"""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int16_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from ecgfast._core.dsp.median_network cimport (
    ROW_BYTES, higher, lower, network_bytes, row_f64, sample, tile_length, window_medians,
)

ctypedef fused real:
    float
    double

cdef enum:
    CHUNK = 8192  # outputs at a time, so that the scratch memory stays in the cache
    CODES = 8192  # a chunk of recorded ECG seldom spans more steps of its converter


cdef struct Scratch:
    char *network
    double *values  # by code
    int16_t *codes
    int16_t *median_codes


cdef inline int64_t mirrored(int64_t index, int64_t length) noexcept nogil:
    if index < 0:
        index = -1 - index
    if index >= length:
        index %= 2 * length
    return index if index < length else 2 * length - 1 - index


cdef void copy_mirrored(
    const sample *x, int64_t length, int64_t first, int64_t count, sample *padded
) noexcept nogil:
    cdef int64_t i, head = max(0, -first), tail = min(count, length - first)
    for i in range(head):
        padded[i] = x[mirrored(first + i, length)]
    memcpy(padded + head, x + first + head, (tail - head) * sizeof(sample))
    for i in range(tail, count):
        padded[i] = x[mirrored(first + i, length)]


cdef bint balance_gaps(real *x, int64_t count) noexcept nogil:
    """Fill gaps with -inf and +inf in turn, which cancel in a median. Return whether there were any."""
    cdef int64_t i, missing = 0
    cdef real filler = -INFINITY
    for i in range(count):
        missing += x[i] - x[i] != 0
    if missing:
        for i in range(count):
            if x[i] - x[i] != 0:
                x[i] = filler
                filler = -filler
    return missing > 0


cdef void restore_gaps(const real *x, int64_t count, real *out) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        if x[i] - x[i] != 0:
            out[i] = NAN
        elif fabs(out[i]) == INFINITY:  # an even window around a lone sample
            out[i] = x[i]


cdef bint encode(const double *x, int64_t count, int16_t *codes, double *values) noexcept nogil:
    """Give the samples 16-bit codes in the same order. Fail if two different samples get one code."""
    cdef int64_t i, lanes = ROW_BYTES // sizeof(double)
    cdef double low = x[0], high = x[0], scale
    cdef row_f64 lows, highs
    if count < lanes:
        return False
    lows = highs = (<row_f64 *> (x + count - lanes))[0]
    for i in range(count // lanes):
        lows = lower(lows, (<row_f64 *> x)[i])
        highs = higher(highs, (<row_f64 *> x)[i])
    for i in range(lanes):
        low, high = min(low, (<double *> &lows)[i]), max(high, (<double *> &highs)[i])
    scale = (CODES - 1) / (high - low)
    if not 0 < scale < INFINITY:
        return False
    for i in range(count):
        codes[i] = <int16_t> <int> ((x[i] - low) * scale)
    for i in range(count):
        values[codes[i]] = x[i]
    for i in range(count):
        if values[codes[i]] != x[i]:
            return False
    return True


cdef bint coded_medians(
    const double *padded, int64_t count, int64_t size, Scratch *scratch, double *out
) noexcept nogil:
    """A register holds four times as many codes as doubles, and the medians are the same."""
    cdef int64_t i
    if not encode(padded, count + size - 1, scratch.codes, scratch.values):
        return False
    window_medians(scratch.codes, count, size, scratch.network, scratch.median_codes)
    for i in range(count):
        out[i] = scratch.values[scratch.median_codes[i]]
    return True


cdef void filter_chunk(
    const sample *x, sample *padded, int64_t count, int64_t size, Scratch *scratch, sample *out
) noexcept nogil:
    if sample is not int16_t:
        if balance_gaps(padded, count + size - 1):
            window_medians(padded, count, size, scratch.network, out)
            restore_gaps(x, count, out)
            return
    if sample is double:
        if coded_medians(padded, count, size, scratch, out):
            return
    window_medians(padded, count, size, scratch.network, out)


cdef int filter_signal(const sample *x, int64_t length, int64_t size, sample *out) noexcept nogil:
    if length <= 0:
        return 0
    if size >> 40:  # no machine has the memory, and the byte counts below could overflow
        return -1
    cdef int64_t chunk = min(length, max(<int64_t> CHUNK, 16 * tile_length(size))), start = 0, count
    cdef int64_t padded_bytes = (chunk + size) * sizeof(double), code_bytes = (chunk + size) * sizeof(int16_t)
    cdef int64_t network = max(network_bytes(chunk, size, sizeof(sample)), network_bytes(chunk, size, 2))
    cdef char *memory = <char *> malloc(padded_bytes + CODES * sizeof(double) + 2 * code_bytes + network)
    cdef sample *padded = <sample *> memory
    cdef Scratch scratch
    if memory == NULL:
        return -1
    scratch.values = <double *> (memory + padded_bytes)
    scratch.codes = <int16_t *> (scratch.values + CODES)
    scratch.median_codes = scratch.codes + chunk + size
    scratch.network = <char *> (scratch.median_codes + chunk + size)
    while start < length:
        count = min(chunk, length - start)
        copy_mirrored(x, length, start - size // 2, count + size - 1, padded)
        filter_chunk(x + start, padded, count, size, &scratch, out + start)
        start += count
    free(memory)
    return 0


cdef int median_filter_i16(const int16_t *x, int64_t length, int64_t size, int16_t *out) noexcept nogil:
    return filter_signal(x, length, size, out)


cdef int median_filter_f32(const float *x, int64_t length, int64_t size, float *out) noexcept nogil:
    return filter_signal(x, length, size, out)


cdef int median_filter_f64(const double *x, int64_t length, int64_t size, double *out) noexcept nogil:
    return filter_signal(x, length, size, out)


def median_filter(const sample[::1] x, int64_t size, sample[::1] out):
    """x IN [n]; out OUT [n], which must not overlap it."""
    cdef int status = 0
    if x.shape[0]:
        with nogil:
            status = filter_signal(&x[0], x.shape[0], size, &out[0])
    if status:
        raise MemoryError(f"no memory for a median of {size} samples")
