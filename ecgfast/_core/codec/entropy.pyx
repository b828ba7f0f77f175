"""Range coding of residuals under a model that follows their local dispersion.

The idea is equation 19 of the compression paper (docs/papers/compression.md), with Student's t in place of
its normal distribution. docs/ecgz-format.md ("Plain code") fixes every number here.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from ecgfast._core.codec.range_coder cimport (
    RangeDecoder, RangeEncoder, absolute, bit_length, ended_soundly, finish_encoder, first_byte,
    start_decoder, start_encoder,
)
from ecgfast._core.codec.residual_model cimport (
    FINE, Distribution, build_distribution, build_guesses, put_residual, take_residual,
)


cdef enum:
    TAIL = 1  # 5 degrees of freedom
    FIRST_DISPERSION = 4 * FINE  # a guess, which the first few values replace
    FAST_SHIFT = 2  # an average over about 4 values, to follow a QRS complex
    WARM = 16  # values after which the slow average has its full length, of about 32

cdef struct Averages:  # of the absolute value, in 1/FINE
    int64_t fast
    int64_t slow


cdef inline Averages first_averages() noexcept nogil:
    cdef Averages averages
    averages.fast = averages.slow = FIRST_DISPERSION
    return averages


cdef inline int64_t dispersion(const Averages *averages) noexcept nogil:
    return (averages.fast + averages.slow) >> 1


cdef inline void follow(Averages *averages, int32_t value, int64_t index) noexcept nogil:
    """Both averages start short, so that they soon forget their first value."""
    cdef int64_t size = absolute(value) * FINE
    cdef int warmth = bit_length(min(index + 1, <int64_t>WARM))
    averages.fast += (size - averages.fast) >> min(warmth, <int>FAST_SHIFT)
    averages.slow += (size - averages.slow) >> warmth


cdef int64_t encode_values(
    const int32_t *values, int64_t count, uint8_t *out, int64_t capacity
) noexcept nogil:
    cdef RangeEncoder coder
    cdef Distribution table
    cdef Averages averages = first_averages()
    cdef int64_t index
    build_distribution(&table, TAIL)
    start_encoder(&coder, out, capacity)
    for index in range(count):
        put_residual(&coder, &table, values[index], dispersion(&averages), 0)
        follow(&averages, values[index], index)
    return finish_encoder(&coder)


cdef int decode_values(const uint8_t *data, int64_t size, int32_t *values, int64_t count) noexcept nogil:
    cdef RangeDecoder coder
    cdef Distribution table
    cdef Averages averages = first_averages()
    cdef int64_t index
    build_distribution(&table, TAIL)
    build_guesses(&table)
    start_decoder(&coder, data, size)
    for index in range(count):
        values[index] = take_residual(&coder, &table, dispersion(&averages), 0)
        if coder.damaged:
            return -1
        follow(&averages, values[index], index)
    return 0 if ended_soundly(&coder) else -1


def encode(const int32_t[::1] values, uint8_t[::1] out):
    """Return the size of the code, which is in `out` if it fits.

    values  IN   (n,)
    out     OUT  (capacity,)
    """
    cdef int64_t count = values.shape[0], capacity = out.shape[0], size
    cdef const int32_t *first = NULL
    if count:
        first = &values[0]
    with nogil:
        size = encode_values(first, count, &out[0] if capacity else NULL, capacity)
    return size


def decode(const uint8_t[::1] data, int32_t[::1] values):
    """Undo `encode`, and return whether `data` was sound.

    data    IN   (size,)
    values  OUT  (n,)
    """
    cdef int64_t count = values.shape[0], size = data.shape[0]
    cdef int status
    with nogil:
        status = decode_values(first_byte(data), size, &values[0] if count else NULL, count)
    return status == 0


def dispersions(const int32_t[::1] values, double[::1] out):
    """The absolute residual that the model expects at each value.

    values  IN   (n,)
    out     OUT  (n,)
    """
    cdef Averages averages = first_averages()
    cdef int64_t index
    with nogil:
        for index in range(values.shape[0]):
            out[index] = dispersion(&averages) / <double>FINE
            follow(&averages, values[index], index)
