"""Time, frequency and wavelet-packet features of beat windows. Each vector lane holds one beat.

After Fang, Zhao and Dian (2020); see docs/papers/beats-grid.md.
"""
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport (
    f32x8, f32x8_abs, f32x8_greater, f32x8_load, f32x8_max, f32x8_select, f32x8_splat, f32x8_sqrt, f32x8_store
)

import numpy as np

cdef enum:
    LANES = 8
    WINDOW = 70  # samples at 360 Hz, as in the paper
    HALF = WINDOW // 2
    TAPS = 12  # of db6
    LEVELS = 4
    BANDS = 16
    TREE = 224  # coefficients in the largest level: 16 bands of 14
    TIME_FEATURES = 5
    SPECTRUM_FEATURES = 4
    FEATURES = TIME_FEATURES + SPECTRUM_FEATURES + 3 * BANDS


cdef struct Summary:
    f32x8 largest
    f32x8 energy  # the sum of squares
    f32x8 scatter  # the sum of squares about the mean


cdef inline f32x8 row(const float *rows, int64_t k) noexcept nogil:
    return f32x8_load(rows + k * LANES)


cdef inline void put(float *rows, int64_t k, f32x8 value) noexcept nogil:
    f32x8_store(rows + k * LANES, value)


cdef inline f32x8 ratio(f32x8 top, f32x8 bottom) noexcept nogil:
    return f32x8_select(f32x8_greater(bottom, f32x8_splat(0)), top / bottom, f32x8_splat(0))


cdef inline f32x8 weighted_sum(const float *rows, const float *weights, int64_t count) noexcept nogil:
    cdef f32x8 a = f32x8_splat(0), b = a, c = a, d = a
    cdef int64_t quad, k
    for quad in range(count // 4):
        k = 4 * quad
        a = a + row(rows, k) * f32x8_splat(weights[k])
        b = b + row(rows, k + 1) * f32x8_splat(weights[k + 1])
        c = c + row(rows, k + 2) * f32x8_splat(weights[k + 2])
        d = d + row(rows, k + 3) * f32x8_splat(weights[k + 3])
    for k in range(count - count % 4, count):
        a = a + row(rows, k) * f32x8_splat(weights[k])
    return (a + b) + (c + d)


cdef inline Summary summarise(const float *rows, int count) noexcept nogil:
    cdef f32x8 value, mean, total = f32x8_splat(0)
    cdef Summary summary = Summary(row(rows, 0), total, total)
    cdef int k
    for k in range(count):
        value = row(rows, k)
        total = total + value
        summary.energy = summary.energy + value * value
        summary.largest = f32x8_max(summary.largest, value)
    mean = total / f32x8_splat(count)
    for k in range(count):
        value = row(rows, k) - mean
        summary.scatter = summary.scatter + value * value
    return summary


cdef void time_features(const float *window, float *out) noexcept nogil:
    """Amplitude, SD, and the crest, shape and impulse factors."""
    cdef Summary summary = summarise(window, WINDOW)
    cdef f32x8 count = f32x8_splat(WINDOW), rms = f32x8_sqrt(summary.energy / count)
    cdef f32x8 peak = f32x8_splat(0), total = f32x8_splat(0)
    cdef int k
    for k in range(WINDOW):
        peak = f32x8_max(peak, f32x8_abs(row(window, k)))
        total = total + f32x8_abs(row(window, k))
    put(out, 0, summary.largest)
    put(out, 1, f32x8_sqrt(summary.scatter / count))
    put(out, 2, ratio(peak, rms))
    put(out, 3, ratio(rms, total / count))
    put(out, 4, ratio(peak, total / count))


cdef void spectrum(
    const float *window, const float *cosines, const float *sines, float *magnitude
) noexcept nogil:
    """Cosines see only the window's even part and sines its odd part, and the upper bins mirror the lower."""
    cdef float[(HALF + 1) * LANES] even, odd
    cdef f32x8 behind, real, imaginary
    cdef int k
    for k in range(HALF + 1):
        behind = row(window, WINDOW - k) if 0 < k < HALF else f32x8_splat(0)
        put(even, k, row(window, k) + behind)
        put(odd, k, row(window, k) - behind)
    for k in range(HALF + 1):
        real = weighted_sum(even, cosines + k * (HALF + 1), HALF + 1)
        imaginary = weighted_sum(odd, sines + k * (HALF + 1), HALF + 1)
        put(magnitude, k, f32x8_sqrt(real * real + imaginary * imaginary))
    for k in range(HALF + 1, WINDOW):
        put(magnitude, k, row(magnitude, WINDOW - k))


cdef void frequency_features(const float *magnitude, float *out) noexcept nogil:
    """Mean, SD, skewness and kurtosis of the magnitudes."""
    cdef f32x8 count = f32x8_splat(WINDOW), scatter = summarise(magnitude, WINDOW).scatter
    cdef f32x8 per_sd = ratio(f32x8_splat(1), f32x8_sqrt(scatter / count))
    cdef f32x8 score, mean = f32x8_splat(0), third = mean, fourth = mean
    cdef int k
    for k in range(WINDOW):
        mean = mean + row(magnitude, k)
    mean = mean / count
    for k in range(WINDOW):
        score = (row(magnitude, k) - mean) * per_sd
        third = third + score * score * score
        fourth = fourth + (score * score) * (score * score)
    put(out, 0, mean)
    put(out, 1, f32x8_sqrt(scatter / f32x8_splat(WINDOW - 1)))
    put(out, 2, third / count)
    put(out, 3, fourth / count)


cdef void split_band(const float *band, int length, const float *filters, float *halves) noexcept nogil:
    """One wavelet step with mirrored ends: the approximation, then the detail."""
    cdef float[(WINDOW + 2 * TAPS) * LANES] padded
    cdef f32x8 value, low, high
    cdef int k, tap, source, count = (length + TAPS - 1) // 2
    for k in range(2 * count + TAPS - 2):
        source = k - (TAPS - 2)
        source = -1 - source if source < 0 else min(source, 2 * length - 1 - source)
        put(padded, k, row(band, source))
    for k in range(count):
        low = high = f32x8_splat(0)
        for tap in range(TAPS):
            value = row(padded, 2 * k + TAPS - 1 - tap)
            low = low + value * f32x8_splat(filters[tap])
            high = high + value * f32x8_splat(filters[TAPS + tap])
        put(halves, k, low)
        put(halves, count + k, high)


cdef void packet_features(const float *window, const float *filters, float *out) noexcept nogil:
    """The norms of the bands, then their maxima, then their SDs."""
    cdef float[2][TREE * LANES] levels
    cdef Summary summary
    cdef const float *parents = window
    cdef int level, band, shorter, length = WINDOW
    for level in range(LEVELS):
        shorter = (length + TAPS - 1) // 2
        for band in range(1 << level):
            split_band(
                parents + band * length * LANES, length, filters,
                levels[level % 2] + 2 * band * shorter * LANES,
            )
        parents, length = levels[level % 2], shorter
    for band in range(BANDS):
        summary = summarise(parents + band * length * LANES, length)
        put(out, band, f32x8_sqrt(summary.energy))
        put(out, BANDS + band, summary.largest)
        put(out, 2 * BANDS + band, f32x8_sqrt(summary.scatter / f32x8_splat(length - 1)))


cdef void gather(
    const double *x, int64_t length, int64_t start, int64_t span, float *lane
) noexcept nogil:
    """The ends of `x` are repeated. Taking off one sample keeps an offset from using up the precision."""
    cdef double level = x[min(max(start, 0), length - 1)]
    cdef int64_t k
    if start >= 0 and start + span <= length:
        for k in range(span):
            lane[k * LANES] = x[start + k] - level
    else:
        for k in range(span):
            lane[k * LANES] = x[min(max(start + k, 0), length - 1)] - level


def features(
    const double[::1] x,
    const int64_t[::1] starts,
    const int64_t[::1] offsets,
    const float[:, ::1] weights,
    const float[:, :, ::1] fourier,
    const float[:, ::1] filters,
    double[:, ::1] out,
):
    """Fill `out`. Sample j of beat i's window is `weights[j]` times x from `starts[i] + offsets[j]` on.

    x IN [n]; starts IN [beats]; offsets IN [WINDOW], rising from 0; weights IN [WINDOW, taps].
    fourier IN [2, HALF + 1, HALF + 1]: cosines and sines. filters IN [2, TAPS]: the db6 pair.
    out OUT [beats, FEATURES]
    """
    cdef int64_t count = starts.shape[0], width = weights.shape[1], span = offsets[WINDOW - 1] + width
    cdef float[::1] raw = np.zeros(span * LANES, np.float32)
    cdef float[WINDOW * LANES] window
    cdef float[WINDOW * LANES] magnitude
    cdef float[FEATURES * LANES] found
    cdef int64_t group, first, lane, k
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for lane in range(min(LANES, count - first)):
                gather(&x[0], x.shape[0], starts[first + lane], span, &raw[lane])
            for k in range(WINDOW):
                put(window, k, weighted_sum(&raw[offsets[k] * LANES], &weights[k, 0], width))
            time_features(window, found)
            spectrum(window, &fourier[0, 0, 0], &fourier[1, 0, 0], magnitude)
            frequency_features(magnitude, found + TIME_FEATURES * LANES)
            packet_features(window, &filters[0, 0], found + (TIME_FEATURES + SPECTRUM_FEATURES) * LANES)
            for lane in range(min(LANES, count - first)):
                for k in range(FEATURES):
                    out[first + lane, k] = found[k * LANES + lane]
