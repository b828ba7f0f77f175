"""How much a window of one lead, at 120 Hz, looks like an ECG: its beats, and what lies between them.

bSQI, skewness and kurtosis are the classical indices; the other measures are our own.
"""

from libc.math cimport INFINITY, fabs, fabsf, isfinite, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ecgfast._core.quality.indices cimport Moments, agreement_of, moments_of
from ecgfast._core.qrs.detector cimport detector_flush, detector_push, frozen_detector_new, method_named
from ecgfast._core.common.likeness cimport absolute_distance
from ecgfast._core.common.simd cimport (
    f32x8, f32x8_abs, f32x8_load, f32x8_max, f32x8_min, f32x8_splat, f32x8_sum,
)

cdef enum:
    RATE = 120
    LONGEST = 16 * RATE  # window
    MARGIN = 64  # of zeros on each side, which filters and beat segments may read
    PADDED = LONGEST + 2 * MARGIN
    MOST_BEATS = 256  # twice what a detector can report in the longest window
    BANDS = 5
    CELL = 120  # the noise is measured a second at a time
    QRS_REACH = 12  # 100 ms to each side of a beat
    P_LENGTH = 16  # before that; these lengths fill whole vectors
    T_LENGTH = 40  # after it
    MATCH = 18  # 150 ms, the usual tolerance between two detectors

WORKING_RATE = RATE


cdef struct Shape:  # sizes are millivolts, and times seconds
    float qrs_size  # the median beat, peak to peak
    float smallest_qrs
    float largest_qrs
    float amplitude  # peak to peak, without the baseline
    float deviation
    float wander  # the baseline, peak to peak
    float drift  # its path in a second
    float band_level[BANDS]  # octaves from 30-60 Hz down
    float noise_mean[BANDS]  # the same between the beats, in the mean, best and worst second
    float noise_least[BANDS]
    float noise_most[BANDS]
    float qrs_mismatch[3]  # of a beat with its likest: least, median and most
    float wave_mismatch[3]  # the same for the P and T waves
    float skewness
    float kurtosis
    float beat_rate
    float longest_pause
    float shortest_rr
    float rr_change
    float detector_agreement  # bSQI of "auto" with "difference"
    float lead_agreement  # mean bSQI with the other leads


cdef Shape _blank
FIELDS = <dict>_blank


cdef struct Beats:
    int64_t count
    int64_t peaks[MOST_BEATS]


cdef struct Work:
    double samples[LONGEST]
    float level[PADDED]  # the lead without its baseline
    float smooth[2][PADDED]
    float between[PADDED]  # 1 outside the QRS complexes
    Beats rival


cdef bint detect(const double *x, int64_t count, const char *method, Beats *beats) noexcept nogil:
    cdef void *detector = frozen_detector_new(RATE, method_named(method))
    if detector == NULL:
        return False
    beats.count = detector_push(detector, x, count, beats.peaks)
    beats.count += detector_flush(detector, beats.peaks + beats.count)
    free(detector)
    return True


cdef inline double agreement(const Beats *a, const Beats *b) noexcept nogil:
    return agreement_of(a.peaks, a.count, b.peaks, b.count, MATCH)


cdef float span_of(const float *x, int64_t count) noexcept nogil:
    cdef f32x8 lows = f32x8_splat(INFINITY), highs = f32x8_splat(-INFINITY)
    cdef float low = INFINITY, high = -INFINITY
    cdef int64_t i
    for i in range(count >> 3):  # in this order, and likewise below, NaN is passed over
        lows, highs = f32x8_min(f32x8_load(x + 8 * i), lows), f32x8_max(f32x8_load(x + 8 * i), highs)
    for i in range(8):
        low, high = min(low, (<float *>&lows)[i]), max(high, (<float *>&highs)[i])
    for i in range(count & ~7, count):
        low, high = min(low, x[i]), max(high, x[i])
    return high - low if high >= low else 0


cdef void summarise(float *values, int64_t count, float *least_middle_most) noexcept nogil:
    cdef int64_t i, j
    for i in range(1, count):
        j = i
        while j and values[j] < values[j - 1]:
            values[j], values[j - 1] = values[j - 1], values[j]
            j -= 1
    for i in range(3):
        least_middle_most[i] = values[i * (count - 1) // 2]


cdef void measure_baseline(const float *baseline, int64_t count, Shape *shape) noexcept nogil:
    cdef int64_t i
    cdef float change
    shape.wander = span_of(baseline, count)
    for i in range(1, count >> 3):
        change = fabsf(baseline[8 * i] - baseline[8 * i - 8])
        if isfinite(change):
            shape.drift += change * RATE / count


cdef void measure_sizes(const float *level, int64_t count, const Beats *beats, Shape *shape) noexcept nogil:
    cdef Moments moments = moments_of(level, count)
    cdef float sizes[MOST_BEATS]
    cdef float summary[3]
    cdef int64_t i
    shape.deviation, shape.skewness, shape.kurtosis = moments.deviation, moments.skewness, moments.kurtosis
    shape.amplitude = sizes[0] = span_of(level, count)
    for i in range(beats.count):
        sizes[i] = span_of(level + beats.peaks[i] - QRS_REACH, 2 * QRS_REACH)
    summarise(sizes, max(1, beats.count), summary)
    shape.smallest_qrs, shape.qrs_size, shape.largest_qrs = summary[0], summary[1], summary[2]


cdef void measure_rhythm(int64_t count, const Beats *beats, Shape *shape) noexcept nogil:
    cdef const int64_t *peaks = &beats.peaks[0]
    cdef int64_t i, longest = count, shortest = count, interval, previous = 0
    if beats.count:
        longest = max(peaks[0], count - peaks[beats.count - 1])
    for i in range(1, beats.count):
        interval = peaks[i] - peaks[i - 1]
        longest, shortest = max(longest, interval), min(shortest, interval)
        if previous:
            shape.rr_change += fabs(interval - previous) / (interval + previous) / (beats.count - 2)
        previous = interval
    shape.beat_rate = beats.count * RATE / <float> count
    shape.longest_pause, shape.shortest_rr = longest / <float> RATE, shortest / <float> RATE


cdef void measure_likeness(const float *x, const Beats *beats, Shape *shape) noexcept nogil:
    """Compare each beat with the one most like it. Ectopic beats resemble each other; noise does not."""
    cdef float qrs[MOST_BEATS]
    cdef float waves[MOST_BEATS]
    cdef const float *a
    cdef const float *b
    cdef float apart
    cdef int64_t i, j
    qrs[0] = waves[0] = shape.qrs_size
    for i in range(1, beats.count):
        a = x + beats.peaks[i] - QRS_REACH
        qrs[i] = waves[i] = shape.qrs_size
        for j in range(i):
            b = x + beats.peaks[j] - QRS_REACH
            apart = absolute_distance(a, b, 2 * QRS_REACH) / (2 * QRS_REACH)
            qrs[i], qrs[j] = min(qrs[i], apart), min(qrs[j], apart)
            apart = absolute_distance(a - P_LENGTH, b - P_LENGTH, P_LENGTH)
            apart += absolute_distance(a + 2 * QRS_REACH, b + 2 * QRS_REACH, T_LENGTH)
            apart /= P_LENGTH + T_LENGTH
            waves[i], waves[j] = min(waves[i], apart), min(waves[j], apart)
    summarise(qrs, max(1, beats.count), shape.qrs_mismatch)
    summarise(waves, max(1, beats.count), shape.wave_mismatch)


cdef void smooth(const float *x, int64_t count, int64_t reach, float *out) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        out[i] = <float> 0.5 * x[i] + <float> 0.25 * (x[i - reach] + x[i + reach])


cdef void measure_band(
    const float *rough, const float *smoothed, const float *between, int64_t count, int band, Shape *shape
) noexcept nogil:
    """The size of what one smoothing removes: in all, and between the beats second by second."""
    cdef int64_t cell, i, cells = max(1, count // CELL), vectors = (count + 7) >> 3
    cdef f32x8 detail, noise, weight, energy = f32x8_splat(0)
    cdef float level
    shape.noise_least[band] = INFINITY
    for cell in range(cells):
        noise = weight = f32x8_splat(0)
        for i in range(cell * vectors // cells, (cell + 1) * vectors // cells):
            detail = f32x8_abs(f32x8_load(rough + 8 * i) - f32x8_load(smoothed + 8 * i))
            energy = energy + detail * detail
            noise = noise + detail * f32x8_load(between + 8 * i)
            weight = weight + f32x8_load(between + 8 * i)
        level = f32x8_sum(noise) / (f32x8_sum(weight) + 1)
        shape.noise_mean[band] += level / cells
        shape.noise_least[band] = min(shape.noise_least[band], level)
        shape.noise_most[band] = max(shape.noise_most[band], level)
    shape.band_level[band] = sqrt(f32x8_sum(energy) / count)


cdef void measure_bands(Work *work, int64_t count, const Beats *beats, Shape *shape) noexcept nogil:
    """Octaves from 30-60 Hz down to 2-4 Hz, by smoothing with ever wider steps."""
    cdef float *between = work.between + MARGIN
    cdef float *rough = work.level + MARGIN
    cdef float *smoothed
    cdef int64_t i
    cdef int band
    for i in range(count):
        between[i] = 1
    for i in range(beats.count):
        memset(between + beats.peaks[i] - QRS_REACH, 0, 2 * QRS_REACH * sizeof(float))
    for band in range(BANDS):
        smoothed = work.smooth[band & 1] + MARGIN
        smooth(rough, count, 1 << band, smoothed)
        measure_band(rough, smoothed, between, count, band, shape)
        if band == 0:  # smoothed, so that half a sample of misalignment matters little
            measure_likeness(smoothed, beats, shape)
        rough = smoothed


cdef bint measure_lead(
    const float *x, const float *baseline, int64_t count, Work *work, Beats *beats, Shape *shape
) noexcept nogil:
    cdef float *level = work.level + MARGIN
    cdef float value
    cdef int64_t i
    memset(work.level, 0, (count + 2 * MARGIN) * sizeof(float))
    memset(work.between, 0, (count + 2 * MARGIN) * sizeof(float))
    for i in range(2):
        memset(work.smooth[i], 0, (count + 2 * MARGIN) * sizeof(float))
    memset(shape, 0, sizeof(Shape))
    for i in range(count):
        work.samples[i] = x[i]
        value = x[i] - baseline[i]
        level[i] = value if value - value == 0 else 0
    if not detect(work.samples, count, "auto", beats):
        return False
    if not detect(work.samples, count, "difference", &work.rival):
        return False
    shape.detector_agreement = agreement(beats, &work.rival)
    measure_baseline(baseline, count, shape)
    measure_sizes(level, count, beats, shape)
    measure_rhythm(count, beats, shape)
    measure_bands(work, count, beats, shape)
    return True


cdef void compare_leads(const Beats *beats, int64_t leads, Shape *shapes) noexcept nogil:
    cdef int64_t i, j
    cdef double share
    for i in range(leads):
        for j in range(i):
            share = agreement(beats + i, beats + j) / (leads - 1)
            shapes[i].lead_agreement += share
            shapes[j].lead_agreement += share


def measure(
    const float[:, ::1] leads, const float[:, ::1] baselines, const int64_t[::1] edges, Shape[:, ::1] out
):
    """Each window is judged by itself, and has from one sample to 16 s.

    leads, baselines IN [leads, n]; edges IN [windows + 1]; out OUT [windows, leads].
    """
    cdef int64_t window, lead, start, count, lead_count = out.shape[1]
    if not all([0 < edges[window + 1] - edges[window] <= LONGEST for window in range(out.shape[0])]):
        raise ValueError("a window is empty or too long")
    cdef Work *work = <Work *> malloc(sizeof(Work))
    cdef Beats *beats = <Beats *> malloc(lead_count * sizeof(Beats))
    cdef bint has_memory = work != NULL and beats != NULL
    with nogil:
        for window in range(out.shape[0]):
            start, count = edges[window], edges[window + 1] - edges[window]
            for lead in range(lead_count):
                has_memory = has_memory and measure_lead(
                    &leads[lead, start], &baselines[lead, start], count,
                    work, beats + lead, &out[window, lead],
                )
            if has_memory:
                compare_leads(beats, lead_count, &out[window, 0])
    free(work)
    free(beats)
    if not has_memory:
        raise MemoryError
