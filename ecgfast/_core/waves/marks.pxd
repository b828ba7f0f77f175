from ecgfast._core.common.simd cimport (
    f32x8, f32x8_greater, f32x8_load, f32x8_max, f32x8_select, f32x8_splat, f32x8_store, f32x8_sum,
    i32x8_bits,
)
from ecgfast._core.waves.lead cimport Lead
from libc.math cimport INFINITY
from libc.stdint cimport int64_t


# A row of scores has logits over BINS positions for the onset, the peak and the offset, STRIDE apart.
# Its last entry is the logit that the wave exists.
cdef enum:
    BINS = 31
    STRIDE = 32
    SCORES = 3 * STRIDE
    PRESENCE = SCORES - 1


cdef extern from *:
    const float *LANE_NUMBERS "((const float[]){0, 1, 2, 3, 4, 5, 6, 7})"
    int trailing_zeros "__builtin_ctz"(unsigned int bits) noexcept nogil


cdef inline f32x8 bin_numbers(int vector) noexcept nogil:
    return f32x8_load(LANE_NUMBERS) + f32x8_splat(8 * vector)


cdef inline int weigh_bins(const float *logits, int first, int last, float *weights) noexcept nogil:
    """Returns the best bin from `first` to `last`. weights OUT [STRIDE], next to nothing outside those bins.

    They are roughly the exponentials of the logits less the best, which is close enough for a mean.
    """
    cdef f32x8 values[STRIDE >> 3]
    cdef f32x8 top = f32x8_splat(-INFINITY), away, value
    cdef float tops[8]
    cdef unsigned int lesser = 0
    cdef int i, _
    for i in range(STRIDE >> 3):
        away = f32x8_max(f32x8_splat(first) - bin_numbers(i), bin_numbers(i) - f32x8_splat(last))
        values[i] = f32x8_select(
            f32x8_greater(away, f32x8_splat(0)), f32x8_splat(-INFINITY), f32x8_load(logits + 8 * i)
        )
        top = f32x8_max(top, values[i])
    f32x8_store(tops, top)
    for i in range(4):
        tops[i] = max(tops[i], tops[i + 4])
    top = f32x8_splat(max(max(tops[0], tops[1]), max(tops[2], tops[3])))
    for i in range(STRIDE >> 3):
        lesser |= <unsigned int>i32x8_bits(f32x8_greater(top, values[i])) << 8 * i
        value = f32x8_max(f32x8_splat(1) + (values[i] - top) * f32x8_splat(1.0 / 32), f32x8_splat(0.25))
        for _ in range(5):
            value = value * value
        f32x8_store(weights + 8 * i, value)
    return min(max(trailing_zeros(~lesser), first), last)


cdef inline float bin_moment(const float *weights, float about, int power) noexcept nogil:
    """The sum of the weights, each by its distance from `about` to that power."""
    cdef f32x8 total = f32x8_splat(0), term
    cdef int i, _
    for i in range(STRIDE >> 3):
        term = f32x8_load(weights + 8 * i)
        for _ in range(power):
            term = term * (bin_numbers(i) - f32x8_splat(about))
        total = total + term
    return f32x8_sum(total)


# Writes the marks of `wave`, which are absent so far.
cdef void place_marks(
    const Lead *lead, int wave, const float *scores, const double *frames, Py_ssize_t count, int64_t *marks
) noexcept nogil

# Drops each wave that has lost more than a moment, and each mark on a missing sample.
# lost IN [length + 1]: how many samples before each are missing.
cdef void mask_gaps(
    const double *lost, int64_t length, double fs, int64_t *marks, Py_ssize_t count
) noexcept nogil

# Ends each T wave before the next P wave; a P wave that leaves it no room is dropped.
cdef void separate(int64_t *marks, Py_ssize_t count) noexcept nogil
