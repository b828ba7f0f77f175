# How alike two waves are. Every template and every comparison of beats is built on these.
# `a` and `b` are [count], and `count` is a multiple of 8.
from libc.math cimport sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_sum


cdef inline float dot(const float *a, const float *b, int64_t count) noexcept nogil:
    cdef f32x8 total = f32x8_splat(0)
    cdef int64_t i
    for i in range(count >> 3):
        total = total + f32x8_load(a + 8 * i) * f32x8_load(b + 8 * i)
    return f32x8_sum(total)


cdef inline float squared_distance(const float *a, const float *b, int64_t count) noexcept nogil:
    cdef f32x8 apart, total = f32x8_splat(0)
    cdef int64_t i
    for i in range(count >> 3):
        apart = f32x8_load(a + 8 * i) - f32x8_load(b + 8 * i)
        total = total + apart * apart
    return f32x8_sum(total)


cdef inline float absolute_distance(const float *a, const float *b, int64_t count) noexcept nogil:
    cdef f32x8 total = f32x8_splat(0)
    cdef int64_t i
    for i in range(count >> 3):
        total = total + f32x8_abs(f32x8_load(a + 8 * i) - f32x8_load(b + 8 * i))
    return f32x8_sum(total)


cdef inline float cosine(const float *a, const float *b, int64_t count, float floor) noexcept nogil:
    """`floor` is added to each energy, so that a flat wave is like nothing."""
    return dot(a, b, count) / (sqrtf(dot(a, a, count) + floor) * sqrtf(dot(b, b, count) + floor))
