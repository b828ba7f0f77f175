# What the features of a strip are made of. One that cannot be measured is NaN.
from libc.math cimport NAN, exp, fabs, fabsf, isnan, log, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t

from ecgfast._core.common.layers cimport apply_to_rows
from ecgfast._core.rhythm.irregularity cimport af_evidence, fuzzy_entropy, median_around
from ecgfast._core.rhythm.series cimport Series, fill_series, series_count
from ecgfast._core.rhythm.shapes cimport BEFORE, CORE, P_START, WIDTH, Strip
from ecgfast._core.rhythm.statistics cimport Statistics, ratio, summarise

cdef enum:
    FRAME = 128  # 2.56 s at 50 Hz
    BINS = FRAME // 2 + 1  # of 0.39 Hz
    DECIMATION = 3
    FRAMES_TOGETHER = 6
    BANDS = 7
    LOWEST_ATRIAL = 10
    ATRIAL_BINS = 16

cdef extern from *:
    const double FUZZY_TOLERANCE "0.05"  # seconds
    const double MAD_TO_SD "1.483"
    const double LEAST_SPREAD "0.01"  # seconds; keeps a metronomic rhythm from turning jitter into impulses


cdef struct OfIntervals:  # the paper's; docs/rhythm.md gives each formula
    double MAD, AFEv, NFEn, noRR, mRR, minRR, maxRR, medHR, SDNN, PNN50, RMSSD, PAC1, PAC2, PAC3, IAI


cdef struct Irregularity:
    double lorenz, entropy, autocorrelation_1, autocorrelation_2


cdef struct Spectrum:  # of what QRST cancellation leaves
    double residual_band[BANDS]
    double atrial_peak, atrial_concentration, residual_entropy


cdef struct Described:
    double bSQI, sSQI, kSQI, fSQI  # means over all episodes, since the poor ones show a strip to be noisy
    OfIntervals intervals
    Irregularity rr, clean_rr
    double p_size, beats, recorded_seconds
    Spectrum spectrum
    double good_episode_share, least_agreement, log_kurtosis


cdef struct Episode:
    double agreement, skewness, kurtosis, band_ratio


cdef inline void measure_intervals(
    const double *rr, int64_t count, double *work, OfIntervals *out
) noexcept nogil:
    """rr IN [count], seconds; work [2 * count]."""
    cdef double *values = work + count
    cdef Statistics usual = summarise(rr, 1, count, True, work)
    cdef double known = 0, odd = 0, steps = 0, squares = 0, over_50 = 0, step, spread
    cdef int64_t i
    for i in range(count):
        values[i] = fabs(rr[i] - usual.median)
        known, odd = known + (rr[i] > 0), odd + (values[i] > 0.15 * usual.median)
        step = fabs(rr[i] - rr[i - 1]) if i else NAN
        if not isnan(step):
            steps, squares, over_50 = steps + 1, squares + step * step, over_50 + (step - 0.05 - 1e-9 > 0)
    out.MAD, out.IAI = summarise(values, 1, count, True, work).median, ratio(odd, known)
    out.noRR, out.mRR, out.minRR, out.maxRR, out.SDNN = known, usual.mean, usual.min, usual.max, usual.sd
    out.PNN50, out.RMSSD, out.AFEv = ratio(over_50, steps), sqrt(
        ratio(squares, steps)
    ), af_evidence(rr, count)
    out.NFEn = fuzzy_entropy(rr, count, FUZZY_TOLERANCE) + log(2 * FUZZY_TOLERANCE / usual.mean)
    for i in range(count):
        values[i] = 60 / rr[i]
    out.medHR, spread = summarise(values, 1, count, True, work).median, MAD_TO_SD * out.MAD + LEAST_SPREAD
    cdef double early, earliest = 0 if known else NAN, rejected = 0, excess = 0
    for i in range(count):
        early = median_around(rr, 1, count, i, 4) - rr[i]
        earliest = early if early > earliest else earliest
        if early > 3 * spread:
            rejected, excess = rejected + 1, excess + early * early
    out.PAC1, out.PAC2 = log1p(earliest / spread), ratio(rejected, known)
    out.PAC3 = sqrt(ratio(excess, known)) / usual.median


cdef inline Irregularity _irregularity(const double *series, int64_t count, double *work) noexcept nogil:
    """Of a series of the logarithms of intervals."""
    cdef double mean = summarise(series, series_count(), count, False, work).mean
    cdef double known = 0, power = 1e-4, here, last = 0, before = 0
    cdef Irregularity out = Irregularity(0, 0, 0, 0)
    cdef int64_t i
    for i in range(count):
        work[i] = series[i * series_count()]
        work[count + i], here = exp(work[i]), 0 if isnan(work[i]) else work[i] - mean
        known, power = known + (not isnan(work[i])), power + here * here
        out.autocorrelation_1 += here * last
        out.autocorrelation_2 += here * before
        last, before = here, last
    return Irregularity(
        ratio(af_evidence(work + count, count), known), fuzzy_entropy(work, count, 0.04),
        out.autocorrelation_1 / power, out.autocorrelation_2 / power,
    )


cdef inline void _add_shares(const float *terms, double weight, double *spectrum) noexcept nogil:
    """terms IN [FRAME]: the cosines' of all bins, then the sines' of all but the first and the last."""
    cdef double power[BINS]
    cdef double total = 0
    cdef int k
    for k in range(BINS):
        power[k] = <double>terms[k] * terms[k] + 1e-60
    for k in range(1, BINS - 1):
        power[k] += <double>terms[BINS - 1 + k] * terms[BINS - 1 + k]
    for k in range(BINS):
        total += power[k]
    for k in range(BINS):
        spectrum[k] += power[k] * (weight / total)


cdef inline float _sample(const float *x, int64_t length, int64_t at) noexcept nogil:
    return x[at] if at < length else 0


cdef inline void _mean_spectrum(
    const float *x, int64_t length, const float *waves, double *spectrum
) noexcept nogil:
    """Frames count alike, so a burst of noise is one vote."""
    cdef float samples[FRAMES_TOGETHER * FRAME]
    cdef float terms[FRAMES_TOGETHER * FRAME]
    cdef int64_t frames = max(length // (FRAME * DECIMATION), 1), group, count, i, at
    for i in range(BINS):
        spectrum[i] = 0
    for group in range((frames + FRAMES_TOGETHER - 1) // FRAMES_TOGETHER):
        count = min(frames - group * FRAMES_TOGETHER, FRAMES_TOGETHER)
        for i in range(count * FRAME):
            at = DECIMATION * (group * FRAMES_TOGETHER * FRAME + i)
            samples[i] = _sample(x, length, at) + _sample(x, length, at + 1) + _sample(x, length, at + 2)
        apply_to_rows(samples, count, FRAME, waves, FRAME, -3e38, terms)
        for i in range(count):
            _add_shares(terms + i * FRAME, 1.0 / frames, spectrum)


cdef inline void _measure_spectrum(const Strip *strip, const float *waves, Spectrum *out) noexcept nogil:
    cdef double spectrum[BINS]
    cdef int edges[BANDS + 1]
    cdef double total
    cdef int band, k, peak = LOWEST_ATRIAL
    edges[:] = [0, 4, 8, 12, 17, 23, 31, 45]
    _mean_spectrum(strip.residual, strip.length, waves, spectrum)
    for band in range(BANDS):
        total = 0
        for k in range(edges[band], edges[band + 1]):
            total += spectrum[k]
        out.residual_band[band] = log(total)
    total = out.residual_entropy = 0
    for k in range(LOWEST_ATRIAL, LOWEST_ATRIAL + ATRIAL_BINS):
        total, peak = total + spectrum[k], k if spectrum[k] > spectrum[peak] else peak
    out.atrial_peak, out.atrial_concentration = peak - LOWEST_ATRIAL, log(spectrum[peak] / total)
    for k in range(BINS):
        out.residual_entropy -= spectrum[k] * log(spectrum[k])


cdef inline float _spread(const float *template, int first, int last) noexcept nogil:
    cdef float lowest = template[BEFORE + first], highest = lowest
    cdef int i
    for i in range(BEFORE + first, BEFORE + last):
        lowest, highest = min(template[i], lowest), max(template[i], highest)
    return highest - lowest


cdef inline void measure_episodes(const Episode *episodes, int64_t count, Described *out) noexcept nogil:
    cdef int64_t i
    out.bSQI = out.sSQI = out.kSQI = out.fSQI = out.log_kurtosis = 0
    out.least_agreement = episodes.agreement
    for i in range(count):
        out.bSQI += episodes[i].agreement / count
        out.sSQI += episodes[i].skewness / count
        out.kSQI += episodes[i].kurtosis / count
        out.fSQI += episodes[i].band_ratio / count
        out.log_kurtosis += log1p(episodes[i].kurtosis) / count
        out.least_agreement = min(out.least_agreement, episodes[i].agreement)


cdef inline int64_t work_for(int64_t count) noexcept nogil:
    return (series_count() + 3) * count


cdef inline void describe(
    const Strip *strip, const uint32_t *labels, const uint8_t *is_ranked, const float *waves, double *work,
    Described *out, Statistics *statistics,
) noexcept nogil:
    """All but the quality and the paper's intervals, of a strip that has beats.

    is_ranked IN and statistics OUT, one for each series; waves IN [FRAME + 1, FRAME], which give a tapered
    frame's terms and end in zeros; work [work_for].
    """
    cdef Series *series = <Series *>(work + 2 * strip.count)
    cdef double size = _spread(strip.template, -CORE, CORE + 1) or NAN
    cdef float steepness = 0
    cdef int64_t i
    for i in range(WIDTH - 2):
        steepness = max(steepness, fabsf(strip.template[i + 2] - strip.template[i]))
    fill_series(strip.beats, labels, strip.count, size, steepness or NAN, series)
    for i in range(series_count()):
        statistics[i] = summarise(<double *>series + i, series_count(), strip.count, is_ranked[i], work)
    out.rr = _irregularity(&series.rr, strip.count, work)
    out.clean_rr = _irregularity(&series.clean_rr, strip.count, work)
    out.p_size, out.beats = log(_spread(strip.template, P_START, -CORE) / size + 0.006), strip.count
    _measure_spectrum(strip, waves, &out.spectrum)
