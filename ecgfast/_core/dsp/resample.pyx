"""Polyphase resampling at any ratio, by a sinc under a Kaiser window."""

from libc.math cimport M_PI, NAN, isfinite, sin
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from ecgfast._core.common.simd cimport f32x8, f32x8_four_sums, f32x8_load, f32x8_splat

cdef enum:
    TOGETHER = 4
    CHUNK = 4096  # input samples at a time, which stay in the cache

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


cdef inline void weighted_sums(
    const float **x, const float **weights, int64_t taps, float *out
) noexcept nogil:
    """Of TOGETHER outputs, whose sums need not wait for one another."""
    cdef f32x8 totals[TOGETHER]
    cdef f32x8 levels[TOGETHER]
    cdef int64_t i
    cdef int k
    # Filtering the differences from the nearest sample keeps a flat line exactly flat.
    for k in range(TOGETHER):
        totals[k], levels[k] = f32x8_splat(0), f32x8_splat(x[k][taps >> 1])
    for i in range(taps >> 3):
        for k in range(TOGETHER):
            totals[k] = totals[k] + f32x8_load(weights[k] + 8 * i) * (f32x8_load(x[k] + 8 * i) - levels[k])
    f32x8_four_sums(totals, out)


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
    cdef int64_t phases = sinc.phases, taps = sinc.taps, shift = 0, group, k, position
    cdef const float *windows[TOGETHER]
    cdef const float *rows[TOGETHER]
    cdef float changes[TOGETHER]
    cdef double step = sinc.step * phases
    cdef float centre
    cdef int lane
    while (<int64_t> 1 << shift) < phases:
        shift += 1
    for group in range((count + TOGETHER - 1) // TOGETHER):
        for lane in range(TOGETHER):  # the last group repeats the last output
            k = min(group * TOGETHER + lane, count - 1)
            position = <int64_t> ((out_start + k) * step + 0.5) + (phases >> 1)
            windows[lane] = &x[(position >> shift) - x_start - (taps >> 1)]
            rows[lane] = sinc.weights + (position & (phases - 1)) * taps
        weighted_sums(windows, rows, taps, changes)
        for lane in range(TOGETHER):
            k, centre = min(group * TOGETHER + lane, count - 1), windows[lane][taps >> 1]
            if isfinite(changes[lane]):
                out[k] = centre + changes[lane]
            elif isfinite(centre):
                out[k] = centre + sum_around_gaps(windows[lane], rows[lane], taps, centre)
            else:
                out[k] = NAN


def fill_weights(double step, float[:, ::1] weights):
    """weights OUT [phases, taps], a power of two by a multiple of 8."""
    cdef Filter sinc = Filter(&weights[0, 0], weights.shape[0], weights.shape[1], step)
    with nogil:
        tabulate(&sinc)


def resample(
    const real[:] x, int64_t x_start, const float[:, ::1] weights, double step, int64_t out_start,
    float[::1] out,
):
    """Fill `out` with the outputs from `out_start` on; output k lies at input position k * step.

    x IN: the input from `x_start` on, which is taken to stay at its ends. weights IN [phases, taps], from
    `fill_weights`. out OUT [outputs], at least one.
    """
    cdef Filter sinc = Filter(<float *>&weights[0, 0], weights.shape[0], weights.shape[1], step)
    cdef int64_t stride = x.strides[0] // <int64_t>sizeof(real), size = max(<int64_t>(CHUNK / step), 1)
    cdef int64_t chunk, start, count, first
    cdef float *span = <float *>malloc((count_needed(&sinc, 0, size) + 2) * sizeof(float))
    if span == NULL:
        raise MemoryError
    with nogil:
        for chunk in range((out.shape[0] + size - 1) // size):
            start, count = out_start + chunk * size, min(size, out.shape[0] - chunk * size)
            first = first_needed(&sinc, start)
            hold_ends(&x[0], stride, x.shape[0], first - x_start, count_needed(&sinc, start, count), span)
            apply(&sinc, span, first, start, count, &out[chunk * size])
    free(span)
