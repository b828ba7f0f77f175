"""For the cleaned copy of a lead, at 120 Hz."""

from libc.math cimport fabsf
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f64x4, f64x4_splat, f64x4_sum, f64x4_widen

cdef enum:
    CYCLES = 12  # samples that hold five cycles of 50 Hz or six of 60 Hz, which is cheap to test for


def is_whole(const float[::1] x, float limit):
    """Whether every sample of x IN [n] is a number of at most `limit` in size."""
    cdef int64_t i
    cdef int fits = True
    with nogil:
        for i in range(x.shape[0]):
            fits &= fabsf(x[i]) <= limit
    return bool(fits)


cdef inline f64x4 bends(const float *x) noexcept nogil:
    return (f64x4_widen(x) - f64x4_widen(x + 1)) - (f64x4_widen(x + 1) - f64x4_widen(x + 2))


def hum_share(const float[::1] x):
    """How much of the bending of x IN [n] repeats as mains hum does; from -1 to 1."""
    cdef int64_t i, count = (x.shape[0] - 2) // 4
    cdef f64x4 bend, first = f64x4_splat(0), second = first, third = first, repeats = first, total = first
    with nogil:
        for i in range(count):
            bend = bends(&x[4 * i])
            repeats, total = repeats + bend * first, total + bend * bend
            first, second, third = second, third, bend  # so `first` lags by CYCLES
    return f64x4_sum(repeats) / (f64x4_sum(total) or 1)


cdef inline float smoothed(const float *x, const float *baseline, int64_t at) noexcept nogil:
    return (<float>0.2 * (x[at + 1] - baseline[at + 1]) + <float>0.6 * (x[at] - baseline[at])) + (
        <float>0.2 * (x[at - 1] - baseline[at - 1])
    )


cdef inline float smoothed_at_an_end(
    const float *x, const float *baseline, int64_t n, int64_t at
) noexcept nogil:
    cdef float total = 0
    cdef int64_t k
    for k in range(min(at + 1, n - 1), max(at - 1, 0) - 1, -1):
        total += (<float>0.6 if k == at else <float>0.2) * (x[k] - baseline[k])
    return total


def smooth(const float[::1] x, const float[::1] baseline, int64_t first, float[::1] out):
    """x less baseline, both IN [n], over three samples, with zeros beyond. out OUT from `first` on."""
    cdef int64_t n = x.shape[0], stop = first + out.shape[0], at
    cdef int64_t low = min(max(first, 1), stop), high = max(min(stop, n - 1), low)
    cdef float *target = &out[0]
    with nogil:
        for at in range(first, low):
            target[at - first] = smoothed_at_an_end(&x[0], &baseline[0], n, at)
        for at in range(low, high):
            target[at - first] = smoothed(&x[0], &baseline[0], at)
        for at in range(high, stop):
            target[at - first] = smoothed_at_an_end(&x[0], &baseline[0], n, at)
