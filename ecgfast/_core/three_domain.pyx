"""Time, frequency and wavelet-packet features of beat windows. Each vector lane holds one beat."""
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from ecgfast._core.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store

import numpy as np

cdef enum:
    LANES = 4
    WINDOW = 70
    HALF = WINDOW // 2
    TAPS = 12  # of db6
    LEVELS = 4
    BANDS = 16
    TREE = 224  # coefficients in the largest level: 16 bands of 14
    FEATURES = 57


cdef inline void weighted_sums(
    const double *rows, const double *weights, int64_t count, double *out
) noexcept nogil:
    cdef f64x4 even = f64x4_splat(0), odd = f64x4_splat(0)
    cdef int64_t pair, k
    for pair in range(count // 2):
        k = 2 * pair
        even = even + f64x4_load(rows + k * LANES) * f64x4_splat(weights[k])
        odd = odd + f64x4_load(rows + (k + 1) * LANES) * f64x4_splat(weights[k + 1])
    if count % 2:
        even = even + f64x4_load(rows + (count - 1) * LANES) * f64x4_splat(weights[count - 1])
    f64x4_store(out, even + odd)


cdef inline double ratio(double top, double bottom) noexcept nogil:
    return top / bottom if bottom > 0 else 0


cdef inline void summarise(
    const double *rows, int count, double *largest, double *energy, double *scatter
) noexcept nogil:
    """Maximum, sum of squares, and sum of squares about the mean."""
    cdef f64x4 value, mean, total = f64x4_splat(0), squares = f64x4_splat(0), spread = f64x4_splat(0)
    cdef int k, lane
    f64x4_store(largest, f64x4_load(rows))
    for k in range(count):
        value = f64x4_load(rows + k * LANES)
        total = total + value
        squares = squares + value * value
        for lane in range(LANES):
            largest[lane] = max(largest[lane], rows[k * LANES + lane])
    mean = total * f64x4_splat(1.0 / count)
    for k in range(count):
        value = f64x4_load(rows + k * LANES) - mean
        spread = spread + value * value
    f64x4_store(energy, squares)
    f64x4_store(scatter, spread)


cdef void time_features(const double *window, double *out) noexcept nogil:
    cdef double[LANES] largest, energy, scatter
    cdef double peak, size, rms
    cdef int k, lane
    summarise(window, WINDOW, largest, energy, scatter)
    for lane in range(LANES):
        peak = size = 0
        for k in range(WINDOW):
            peak = max(peak, fabs(window[k * LANES + lane]))
            size += fabs(window[k * LANES + lane])
        size /= WINDOW
        rms = sqrt(energy[lane] / WINDOW)
        out[lane] = largest[lane]
        out[LANES + lane] = sqrt(scatter[lane] / WINDOW)
        out[2 * LANES + lane] = ratio(peak, rms)
        out[3 * LANES + lane] = ratio(rms, size)
        out[4 * LANES + lane] = ratio(peak, size)


cdef void half_spectrum(
    const double *window, const double *cosines, const double *sines, double *magnitude
) noexcept nogil:
    """Bins 0 to HALF. Cosines see only the window's even part and sines its odd part: half the work."""
    cdef double[(HALF + 1) * LANES] even, odd
    cdef double[LANES] real, imaginary
    cdef f64x4 ahead, behind
    cdef int k, lane
    for k in range(HALF + 1):
        ahead = f64x4_load(window + k * LANES)
        behind = f64x4_load(window + (WINDOW - k) * LANES) if 0 < k < HALF else f64x4_splat(0)
        f64x4_store(even + k * LANES, ahead + behind)
        f64x4_store(odd + k * LANES, ahead - behind)
    for k in range(HALF + 1):
        weighted_sums(even, cosines + k * (HALF + 1), HALF + 1, real)
        weighted_sums(odd, sines + k * (HALF + 1), HALF + 1, imaginary)
        for lane in range(LANES):
            magnitude[k * LANES + lane] = sqrt(real[lane] * real[lane] + imaginary[lane] * imaginary[lane])


cdef void frequency_features(const double *magnitude, double *out) noexcept nogil:
    """Moments over all WINDOW bins, in which every bin but the first and the middle one stands twice."""
    cdef double mean, second, third, fourth, away, weighted
    cdef int k, lane
    for lane in range(LANES):
        mean = second = third = fourth = 0
        for k in range(HALF + 1):
            mean += (2.0 if 0 < k < HALF else 1.0) * magnitude[k * LANES + lane]
        mean /= WINDOW
        for k in range(HALF + 1):
            away = magnitude[k * LANES + lane] - mean
            weighted = (2.0 / WINDOW if 0 < k < HALF else 1.0 / WINDOW) * away * away
            second += weighted
            third += weighted * away
            fourth += weighted * away * away
        out[lane] = mean
        out[LANES + lane] = sqrt(second * WINDOW / (WINDOW - 1))
        out[2 * LANES + lane] = ratio(third, second * sqrt(second))
        out[3 * LANES + lane] = ratio(fourth, second * second)


cdef void split_band(const double *band, int length, const double *filters, double *halves) noexcept nogil:
    """One wavelet step with mirrored ends: the approximation, then the detail."""
    cdef double[(WINDOW + 2 * TAPS) * LANES] padded
    cdef f64x4 value, low, high
    cdef int k, tap, source, count = (length + TAPS - 1) // 2
    for k in range(2 * count + TAPS - 2):
        source = k - (TAPS - 2)
        source = -1 - source if source < 0 else min(source, 2 * length - 1 - source)
        f64x4_store(padded + k * LANES, f64x4_load(band + source * LANES))
    for k in range(count):
        low = high = f64x4_splat(0)
        for tap in range(TAPS):
            value = f64x4_load(padded + (2 * k + TAPS - 1 - tap) * LANES)
            low = low + value * f64x4_splat(filters[tap])
            high = high + value * f64x4_splat(filters[TAPS + tap])
        f64x4_store(halves + k * LANES, low)
        f64x4_store(halves + (count + k) * LANES, high)


cdef void packet_features(const double *window, const double *filters, double *out) noexcept nogil:
    cdef double[2][TREE * LANES] levels
    cdef double[LANES] energy, scatter
    cdef const double *parents = window
    cdef int level, band, lane, shorter, length = WINDOW
    for level in range(LEVELS):
        shorter = (length + TAPS - 1) // 2
        for band in range(1 << level):
            split_band(
                parents + band * length * LANES, length, filters,
                levels[level % 2] + 2 * band * shorter * LANES,
            )
        parents, length = levels[level % 2], shorter
    for band in range(BANDS):
        summarise(parents + band * length * LANES, length, out + (BANDS + band) * LANES, energy, scatter)
        for lane in range(LANES):
            out[band * LANES + lane] = sqrt(energy[lane])
            out[(2 * BANDS + band) * LANES + lane] = sqrt(scatter[lane] / (length - 1))


cdef void gather(
    const double *x, int64_t length, int64_t start, int64_t span, double *lane
) noexcept nogil:
    """The ends of `x` are repeated. Taking off one sample makes a flat stretch exactly zero."""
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
    const double[:, ::1] weights,
    const double[:, :, ::1] fourier,
    const double[:, ::1] filters,
    double[:, ::1] out,
):
    """Fill `out`. Sample j of beat i's window is `weights[j]` times x from `starts[i] + offsets[j]` on.

    `offsets` must rise from 0. `fourier` holds the cosines and the sines, and `filters` the db6 pair.
    """
    cdef int64_t count = starts.shape[0], width = weights.shape[1], span = offsets[WINDOW - 1] + width
    cdef double[::1] raw = np.zeros(span * LANES)
    cdef double[WINDOW * LANES] window
    cdef double[(HALF + 1) * LANES] magnitude
    cdef double[FEATURES * LANES] found
    cdef int64_t group, first, lane, k
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for lane in range(min(LANES, count - first)):
                gather(&x[0], x.shape[0], starts[first + lane], span, &raw[lane])
            for k in range(WINDOW):
                weighted_sums(&raw[offsets[k] * LANES], &weights[k, 0], width, window + k * LANES)
            time_features(window, found)
            half_spectrum(window, &fourier[0, 0, 0], &fourier[1, 0, 0], magnitude)
            frequency_features(magnitude, found + 5 * LANES)
            packet_features(window, &filters[0, 0], found + 9 * LANES)
            for lane in range(min(LANES, count - first)):
                for k in range(FEATURES):
                    out[first + lane, k] = found[k * LANES + lane]
