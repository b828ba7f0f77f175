# Signal quality indices that the quality and the rhythm features share.
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_sum, f64x4_widen


cdef struct Moments:
    double deviation
    double skewness
    double kurtosis


cdef inline f64x4 widened(const float *x, int64_t count, double filler) noexcept nogil:
    cdef double lanes[4]
    cdef int i
    if count >= 4:
        return f64x4_widen(x)
    for i in range(4):
        lanes[i] = x[i] if i < count else filler
    return f64x4_load(lanes)


cdef inline Moments moments_of(const float *x, int64_t count) noexcept nogil:
    """Of finite samples. All are 0 for a constant."""
    cdef f64x4 value, square, first = f64x4_splat(0), second = first, third = first, fourth = first
    cdef double mean, variance
    cdef int64_t i
    if count == 0:
        return Moments(0, 0, 0)
    for i in range((count + 3) >> 2):
        first = first + widened(x + 4 * i, count - 4 * i, 0)
    mean = f64x4_sum(first) / count
    for i in range((count + 3) >> 2):
        value = widened(x + 4 * i, count - 4 * i, mean) - f64x4_splat(mean)
        square = value * value
        second = second + square
        third = third + square * value
        fourth = fourth + square * square
    variance = f64x4_sum(second) / count
    if variance == 0:
        return Moments(0, 0, 0)
    return Moments(
        sqrt(variance),
        f64x4_sum(third) / count / (variance * sqrt(variance)),
        f64x4_sum(fourth) / count / (variance * variance),
    )


cdef inline double agreement_of(
    const int64_t *a, int64_t a_count, const int64_t *b, int64_t b_count, int64_t tolerance
) noexcept nogil:
    """The beats that two sorted lists share, as a part of all their beats; 0 if there are none."""
    cdef int64_t i = 0, j = 0, shared = 0, lag
    while i < a_count and j < b_count:
        lag = a[i] - b[j]
        shared += -tolerance <= lag <= tolerance
        i += lag <= tolerance
        j += lag >= -tolerance
    return shared / <double> (a_count + b_count - shared) if shared else 0
