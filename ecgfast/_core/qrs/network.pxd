# The small two-layer networks that score candidate beats. Weights are flat: for each layer, its matrix
# (inputs by outputs) and then its biases.
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_max, f32x8_splat, f32x8_store, f32x8_sum

cdef enum:
    WIDE_LAYER = 32
    NARROW_LAYER = 16
    LATER_WEIGHTS = WIDE_LAYER + WIDE_LAYER * NARROW_LAYER + 2 * NARROW_LAYER + 1


cdef inline float network_score(const float *weights, const float *inputs, int64_t count) noexcept nogil:
    """Log odds that the candidate is a beat."""
    cdef float hidden[WIDE_LAYER]
    cdef f32x8 zero = f32x8_splat(0), a = zero, b = zero, c = zero, d = zero, value
    cdef int64_t i
    for i in range(count):
        value = f32x8_splat(inputs[i])
        a = a + value * f32x8_load(weights)
        b = b + value * f32x8_load(weights + 8)
        c = c + value * f32x8_load(weights + 16)
        d = d + value * f32x8_load(weights + 24)
        weights += WIDE_LAYER
    f32x8_store(hidden, f32x8_max(a + f32x8_load(weights), zero))
    f32x8_store(hidden + 8, f32x8_max(b + f32x8_load(weights + 8), zero))
    f32x8_store(hidden + 16, f32x8_max(c + f32x8_load(weights + 16), zero))
    f32x8_store(hidden + 24, f32x8_max(d + f32x8_load(weights + 24), zero))
    weights += WIDE_LAYER
    a = b = c = d = zero
    for i in range(0, WIDE_LAYER, 2):
        a = a + f32x8_splat(hidden[i]) * f32x8_load(weights)
        b = b + f32x8_splat(hidden[i]) * f32x8_load(weights + 8)
        c = c + f32x8_splat(hidden[i + 1]) * f32x8_load(weights + 16)
        d = d + f32x8_splat(hidden[i + 1]) * f32x8_load(weights + 24)
        weights += 2 * NARROW_LAYER
    a = f32x8_max(a + c + f32x8_load(weights), zero) * f32x8_load(weights + 16)
    b = f32x8_max(b + d + f32x8_load(weights + 8), zero) * f32x8_load(weights + 24)
    return f32x8_sum(a + b) + weights[32]
