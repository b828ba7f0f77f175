"""Polyphase resampling at any ratio, by the windowed sinc that dsp/_resample.py tabulates."""

from libc.math cimport NAN, isfinite
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_sum


cdef inline float weighted_sum(
    const float *x, const float *weights, int64_t taps, float centre
) noexcept nogil:
    cdef f32x8 total = f32x8_splat(0), level = f32x8_splat(centre)
    cdef int64_t i
    for i in range(taps >> 3):
        total = total + f32x8_load(weights + 8 * i) * (f32x8_load(x + 8 * i) - level)
    return f32x8_sum(total)


cdef float sum_around_gaps(const float *x, const float *weights, int64_t taps, float centre) noexcept nogil:
    cdef float total = 0
    cdef int64_t i
    for i in range(taps):
        if isfinite(x[i]):
            total += weights[i] * (x[i] - centre)
    return total


def resample(
    const float[::1] x, int64_t x_start, const float[:, ::1] weights, double step, int64_t out_start,
    float[::1] out,
):
    """Fill `out` with the outputs from `out_start` on; output k lies at input position k * step.

    x IN: the input from `x_start` on, with half the taps and one more sample to spare at each end.
    weights IN [phases, taps], a power of two by a multiple of 8. Row p is the filter for a position
        (p / phases - 1/2) after its middle tap.
    out OUT [outputs]
    """
    cdef int64_t phases = weights.shape[0], taps = weights.shape[1], shift = 0, k, position
    cdef const float *window
    cdef const float *row
    cdef float centre, change
    while (<int64_t> 1 << shift) < phases:
        shift += 1
    with nogil:
        for k in range(out.shape[0]):
            position = <int64_t> ((out_start + k) * (step * phases) + 0.5) + (phases >> 1)
            window = &x[(position >> shift) - x_start - (taps >> 1)]
            row = &weights[position & (phases - 1), 0]
            # Filtering the differences from the nearest sample keeps a flat line exactly flat.
            centre = window[taps >> 1]
            change = weighted_sum(window, row, taps, centre)
            if not isfinite(change):
                change = sum_around_gaps(window, row, taps, centre) if isfinite(centre) else NAN
            out[k] = centre + change
