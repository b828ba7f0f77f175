"""Polyphase resampling at any ratio, by a sinc under a Kaiser window."""

from libc.math cimport M_PI, NAN, isfinite, sin
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_sum


cdef extern from *:
    const double CUTOFF "0.45"  # as a share of the lower rate
    const double KAISER_BETA "5.5"

FILTER_REACH = REACH


cdef double windowed_sinc(const Filter *sinc, int64_t phase, int64_t tap) noexcept nogil:
    cdef double offset = tap - sinc.taps // 2 - (phase / <double>sinc.phases - 0.5)
    cdef double inside = max(1 - (offset / (0.5 * sinc.taps - 0.5)) ** 2, 0)
    cdef double angle = M_PI * (2 * CUTOFF * offset / max(sinc.step, 1)), term = 1, window = 0
    cdef int k
    for k in range(1, 20):  # the series of Bessel's I0, less its 1, so that the window ends at zero
        term *= KAISER_BETA * KAISER_BETA * inside / (4 * k * k)
        window += term
    return window * sin(angle) / angle if angle else window


cdef void tabulate(const Filter *sinc) noexcept nogil:
    cdef int64_t phase, tap
    cdef double total
    for phase in range(sinc.phases):
        total = 0
        for tap in range(sinc.taps):
            total += windowed_sinc(sinc, phase, tap)
        for tap in range(sinc.taps):
            sinc.weights[phase * sinc.taps + tap] = <float>(windowed_sinc(sinc, phase, tap) / total)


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


cdef void apply(
    const Filter *sinc, const float *x, int64_t x_start, int64_t out_start, int64_t count, float *out
) noexcept nogil:
    cdef int64_t phases = sinc.phases, taps = sinc.taps, shift = 0, k, position
    cdef const float *weights = sinc.weights
    cdef const float *window
    cdef const float *row
    cdef double step = sinc.step
    cdef float centre, change
    while (<int64_t> 1 << shift) < phases:
        shift += 1
    for k in range(count):
        position = <int64_t> ((out_start + k) * (step * phases) + 0.5) + (phases >> 1)
        window = &x[(position >> shift) - x_start - (taps >> 1)]
        row = weights + (position & (phases - 1)) * taps
        # Filtering the differences from the nearest sample keeps a flat line exactly flat.
        centre = window[taps >> 1]
        change = weighted_sum(window, row, taps, centre)
        if not isfinite(change):
            change = sum_around_gaps(window, row, taps, centre) if isfinite(centre) else NAN
        out[k] = centre + change


def fill_weights(double step, float[:, ::1] weights):
    """weights OUT [phases, taps], a power of two by a multiple of 8."""
    cdef Filter sinc = Filter(&weights[0, 0], weights.shape[0], weights.shape[1], step)
    with nogil:
        tabulate(&sinc)


def resample(
    const float[::1] x, int64_t x_start, const float[:, ::1] weights, double step, int64_t out_start,
    float[::1] out,
):
    """Fill `out` with the outputs from `out_start` on; output k lies at input position k * step.

    x IN: the input from `x_start` on, with half the taps and one more sample to spare at each end.
    weights IN [phases, taps], from `fill_weights`. out OUT [outputs], at least one.
    """
    cdef Filter sinc = Filter(<float *>&weights[0, 0], weights.shape[0], weights.shape[1], step)
    with nogil:
        apply(&sinc, &x[0], x_start, out_start, out.shape[0], &out[0])
