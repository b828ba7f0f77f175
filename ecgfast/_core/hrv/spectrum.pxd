# The spectrum of the intervals, by Welch's and by Burg's method, a window of five minutes at a time.
from libc.math cimport M_PI, NAN, ceil, cos, rint, sin, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cimport ecgfast._core.dsp.ar_spectrum as ar_spectrum
cimport ecgfast._core.dsp.resample as resample
from ecgfast._core.dsp.burg cimport burg_scratch_length, fit_burg
from ecgfast._core.hrv.result cimport BANDS, HF, LF, VLF, Measures, Window

cdef enum:
    RATE = 2  # hertz; at 4, Burg's poles would be spent on an empty half of the spectrum
    FINER = 16  # points a beat, between which a straight line is exact enough
    TAPS = 16  # twice the resampler's reach
    SPARE = 10  # beats that it reads beyond an end
    ORDER = 20
    SEGMENT = 256  # 128 s; longer ones give the ends of a window little weight, and shorter blur the bands
    TRANSFORM = 512
    FREQUENCIES = 129  # to a quarter of the rate
    MOST_SAMPLES = 1024  # the last window has 450 s at most
    MOST_BEATS = 1 << 20  # in a window; more are no heart's

cdef extern from *:
    const double LEAST_COVER "0.8"  # of a window's time; what is filled in has too little fast power
    const double DITHER "1e-3"  # of the SD; gives a pure tone a width
    const uint64_t DITHER_FACTOR "6364136223846793005ULL"  # Knuth's linear congruential generator


cdef struct Spectra:
    double cosines[TRANSFORM]  # of each frequency's turn in a sample
    double sines[TRANSFORM]
    float sinc[FINER * TAPS]
    double welch[FREQUENCIES]  # sums over the windows, each weighted by its length
    double burg[FREQUENCIES]


cdef inline double band_edge(int edge) noexcept nogil:
    """In hertz. A band runs from the edge of its number to the next."""
    return 0 if edge == VLF else 0.04 if edge == LF else 0.15 if edge == HF else 0.4


cdef inline int band_minutes(int band) noexcept nogil:
    """That it needs, by the Task Force."""
    return 5 if band == VLF else 2 if band == LF else 1


cdef inline bint is_long_enough(double seconds, int band) noexcept nogil:
    return seconds >= 0.9 * 60 * band_minutes(band)  # a recording's ends lose some


cdef inline resample.Filter sinc_of(Spectra *spectra) noexcept nogil:
    return resample.Filter(&spectra.sinc[0], FINER, TAPS, 1.0 / FINER)


cdef inline void spectra_start(Spectra *spectra) noexcept nogil:
    cdef resample.Filter sinc = sinc_of(spectra)
    cdef int k
    memset(spectra, 0, sizeof(Spectra))
    resample.tabulate(&sinc)
    for k in range(TRANSFORM // 2):
        spectra.cosines[k], spectra.sines[k] = cos(2 * M_PI * k / TRANSFORM), sin(2 * M_PI * k / TRANSFORM)


cdef inline double beats_apart(const double *values, const double *ends, int64_t i) noexcept nogil:
    """From known interval `i` to the next."""
    return max(rint(2000 * (ends[i + 1] - ends[i]) / (values[i + 1] + values[i])), 1)


cdef inline void fill_in(const double *values, const double *ends, int64_t n, float *filled) noexcept nogil:
    """A value for every beat, by straight lines across those left out, and SPARE more at each end."""
    cdef int64_t at = 0, apart, i, k
    for k in range(1, SPARE + 1):
        filled[-k] = 0
    for i in range(n - 1):
        apart = <int64_t>beats_apart(values, ends, i)
        for k in range(apart):
            filled[at + k] = <float>(values[i] - values[0] + (values[i + 1] - values[i]) * k / apart)
        at += apart
    for k in range(SPARE + 1):
        filled[at + k] = <float>(values[n - 1] - values[0])


cdef inline void sample_evenly(
    Spectra *spectra, const double *values, const double *ends, int64_t n, const float *filled, int length,
    double *x,
) noexcept nogil:
    """Band-limited from beat to beat: a cubic spline would lose 7% of the power at 0.3 Hz and 60 a minute."""
    cdef resample.Filter sinc = sinc_of(spectra)
    cdef int64_t i = 0, whole
    cdef double beat = 0, apart = beats_apart(values, ends, 0), time, place
    cdef float fine[2]
    cdef int k
    for k in range(length):
        time = ends[0] + k / <double>RATE
        while i + 2 < n and ends[i + 1] <= time:
            i += 1
            beat, apart = beat + apart, beats_apart(values, ends, i)
        place = FINER * (beat + apart * min((time - ends[i]) / (ends[i + 1] - ends[i]), 1))
        whole = <int64_t>place
        resample.apply(&sinc, filled, 0, whole, 2, fine)
        x[k] = fine[0] + (place - whole) * (<double>fine[1] - fine[0])


cdef inline void detrend(double *x, int length) noexcept nogil:
    cdef double middle = (length - 1) / 2.0, total = 0, moment = 0, squares = 0
    cdef int k
    for k in range(length):
        total, moment, squares = total + x[k], moment + (k - middle) * x[k], squares + (k - middle) ** 2
    for k in range(length):
        x[k] -= total / length + (k - middle) * (moment / squares)


cdef inline void transform(const Spectra *spectra, double *real, double *imaginary) noexcept nogil:
    """A Fourier transform of TRANSFORM points in place, by halving. It leaves them in bit-reversed order."""
    cdef int half = TRANSFORM // 2, turn = 1, group, k, a, b
    cdef double across, up
    while half:
        for group in range(turn):
            for k in range(half):
                a, b = 2 * half * group + k, 2 * half * group + k + half
                across, up = real[a] - real[b], imaginary[a] - imaginary[b]
                real[a], imaginary[a] = real[a] + real[b], imaginary[a] + imaginary[b]
                real[b] = across * spectra.cosines[k * turn] + up * spectra.sines[k * turn]
                imaginary[b] = up * spectra.cosines[k * turn] - across * spectra.sines[k * turn]
        half, turn = half // 2, 2 * turn


cdef inline int bit_reversed(int k) noexcept nogil:
    cdef int place = 0, bit = TRANSFORM // 2
    while k:
        place, k, bit = place + (k & 1) * bit, k >> 1, bit >> 1
    return place


cdef inline void by_welch(Spectra *spectra, const double *x, int length, Window *window) noexcept nogil:
    """Hann segments that overlap by two thirds or more."""
    cdef int size = min(<int>SEGMENT, 2 * length // 3), spare = length - size, hop, k, band
    cdef int hops = (3 * spare + size - 1) // size
    cdef double taper[SEGMENT]
    cdef double real[TRANSFORM]
    cdef double imaginary[TRANSFORM]
    cdef double power[TRANSFORM]
    cdef double energy = 0, step = RATE / <double>TRANSFORM, density, low, high
    memset(power, 0, sizeof(power))
    for k in range(size):
        taper[k] = sin(k * (M_PI / size)) ** 2
        energy += taper[k] * taper[k]
    for hop in range(hops + 1):
        for k in range(TRANSFORM):
            real[k], imaginary[k] = x[hop * spare // hops + k] * taper[k] if k < size else 0, 0
        transform(spectra, real, imaginary)
        for k in range(TRANSFORM):
            power[k] += real[k] * real[k] + imaginary[k] * imaginary[k]
    for band in range(BANDS):
        window.welch[band] = 0 if is_long_enough(window.seconds, band) else NAN
    for k in range(FREQUENCIES):
        density = power[bit_reversed(k)] * 2 / ((hops + 1) * RATE * energy)
        spectra.welch[k] += window.seconds * density
        for band in range(BANDS):
            low, high = max(band_edge(band), (k - 0.5) * step), min(band_edge(band + 1), (k + 0.5) * step)
            window.welch[band] += density * max(high - low, 0)


cdef inline void by_burg(
    Spectra *spectra, double *x, int length, double *scratch, Window *window
) noexcept nogil:
    """Scaled to the window's variance, which the model's own only nears. `x` is dithered in place."""
    cdef double coefficients[ORDER]
    cdef double powers[BANDS + 1]  # the last is above the bands
    cdef double gains[FREQUENCIES + ar_spectrum.POINTS]
    cdef double variance = 0, total = 0, noise, top
    cdef ar_spectrum.Model model = ar_spectrum.Model(&coefficients[0], ORDER)
    cdef uint64_t state = 1
    cdef int k
    for k in range(length):
        variance += x[k] * x[k] / length
    for k in range(length):
        state = state * DITHER_FACTOR + 1
        x[k] += DITHER * sqrt(12 * variance) * ((state >> 40) / 16777216.0 - 0.5)
    fit_burg(x, length, ORDER, False, coefficients, &noise, scratch)
    for k in range(BANDS + 1):
        top = 2 * M_PI / RATE * band_edge(k + 1) if k < BANDS else M_PI
        powers[k] = ar_spectrum.band_gain(model, 2 * M_PI / RATE * band_edge(k), top)
        total += powers[k]
    for k in range(BANDS):
        window.burg[k] = variance * powers[k] / total if is_long_enough(window.seconds, k) else NAN
    for k in range(FREQUENCIES):
        if k % ar_spectrum.POINTS == 0:
            ar_spectrum.gains(model, &spectra.cosines[k], &spectra.sines[k], &gains[k])
        spectra.burg[k] += window.seconds * variance * gains[k] * (2 * M_PI / RATE) / total


cdef inline bint spectral_window(
    Spectra *spectra, const double *values, const double *ends, int64_t n, Window *window
) noexcept nogil:
    """Of `n` normal intervals in milliseconds, and when each ends. False without memory."""
    cdef double x[MOST_SAMPLES]
    cdef double span = ends[n - 1] - ends[0] if n else 0, covered = 0, beats = 1
    cdef int64_t i
    window.seconds = 0
    for i in range(BANDS):
        window.welch[i] = window.burg[i] = NAN
    for i in range(1, n):
        covered, beats = covered + values[i] / 1000, beats + beats_apart(values, ends, i - 1)
    if not (is_long_enough(span, HF) and covered >= LEAST_COVER * span and beats < MOST_BEATS):
        return True
    cdef int length = min(<int>ceil(span * RATE), <int>MOST_SAMPLES)
    cdef int64_t doubles = burg_scratch_length(length, ORDER), floats = <int64_t>beats + 2 * SPARE
    cdef double *scratch = <double *>malloc(doubles * sizeof(double) + floats * sizeof(float))
    if scratch == NULL:
        return False
    cdef float *filled = <float *>(scratch + doubles) + <int>SPARE
    window.seconds = span
    fill_in(values, ends, n, filled)
    sample_evenly(spectra, values, ends, n, filled, length, x)
    detrend(x, length)
    by_welch(spectra, x, length, window)
    by_burg(spectra, x, length, scratch, window)
    free(scratch)
    return True


cdef inline double mean_power(const Window *windows, int64_t count, bint is_burg, int band) noexcept nogil:
    """Each window is weighted by its length."""
    cdef double total = 0, seconds = 0, power
    cdef int64_t i
    for i in range(count):
        power = windows[i].burg[band] if is_burg else windows[i].welch[band]
        if power >= 0:
            total, seconds = total + power * windows[i].seconds, seconds + windows[i].seconds
    return total / seconds if seconds else NAN


cdef inline double power_ratio(double low, double high) noexcept nogil:
    return low / high if high > 1e-9 else NAN


cdef inline void band_powers(const Window *windows, int64_t count, Measures *out) noexcept nogil:
    out.vlf_ms2 = mean_power(windows, count, False, VLF)
    out.lf_ms2 = mean_power(windows, count, False, LF)
    out.hf_ms2 = mean_power(windows, count, False, HF)
    out.burg_vlf_ms2 = mean_power(windows, count, True, VLF)
    out.burg_lf_ms2 = mean_power(windows, count, True, LF)
    out.burg_hf_ms2 = mean_power(windows, count, True, HF)
    out.lf_hf = power_ratio(out.lf_ms2, out.hf_ms2)
    out.burg_lf_hf = power_ratio(out.burg_lf_ms2, out.burg_hf_ms2)
