"""Windows of 4 s of a cleaned lead at 120 Hz: how full they are, and the shape and repetition of their waves.

A "wave" is the lead itself, its "slope" the first difference, and its "bend" the second.
"""
from libc.math cimport M_PI, fabsf, logf, powf, sinf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memset

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.common.simd cimport (
    f32x8,
    f32x8_abs,
    f32x8_greater,
    f32x8_load,
    f32x8_select,
    f32x8_splat,
    f32x8_sum,
)

cdef enum:
    SECOND = 120
    LENGTH = 4 * SECOND
    PADDED = 512
    QUARTERS = 16  # of a second
    HALVED = LENGTH // 2
    LAGS = 90  # at half the rate
    ENVELOPE = LENGTH // 4
    ENVELOPE_LAGS = 50
    SHORTEST_BEAT = 10  # lags of the envelope; 180 a minute
    OF_EACH = 8  # measures that the wave, the slope and the bend all have

cdef float TINY = 1e-9
cdef float SWING = 0.4  # of the RMS, to each side, for a cycle to count

HOP, SIZE, SPECTRUM = SECOND, LENGTH, PADDED
NAMES = (
    *[
        f"{part}_{name}"
        for part in ("wave", "slope", "bend")
        for name in ("kurtosis", "skew", "form", "still", "low", "weakest", "filled", "quiet")
    ],
    "mobility", "slope_mobility", "on_baseline", "offset", "rising", "bend_with_wave", "bend_at_crests",
    "cycles", "cycle_spread",
    "wave_repeat", "wave_period", "wave_mirror", "slope_repeat", "slope_period", "slope_mirror",
    "slope_at_wave_period", "slope_width",
    "spike_depth", "spike_repeat", "spike_period", "spike_slow_repeat", "wave_at_spike_period",
)

cdef float TAPER[LENGTH]
cdef int _at
for _at in range(LENGTH):
    TAPER[_at] = min(1, 2 * sinf(M_PI * (_at + 0.5) / LENGTH))


cdef struct Repeat:
    float height  # of the autocorrelation, once it has been negative
    float lag  # of its first peak that is nearly so high
    float mirror  # its least value
    float width  # the lag at which it turns negative


cdef inline void without_hum(const float *x, int64_t count, float *out) noexcept nogil:
    """A zero at 50 Hz; cleaning has taken out 60 Hz."""
    cdef int64_t i
    for i in range(count):
        out[i] = <float> 0.26795 * (x[i - 1] + x[i + 1]) + <float> 0.4641 * x[i]


cdef inline void differences(const float *x, int64_t count, float *out) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        out[i] = x[i + 2] - x[i]


cdef inline float total(const float *x, int64_t count, bint absolute) noexcept nogil:
    cdef f32x8 part, sums = f32x8_splat(0)
    cdef int64_t i
    for i in range(count >> 3):
        part = f32x8_load(x + 8 * i)
        sums = sums + (f32x8_abs(part) if absolute else part)
    return f32x8_sum(sums)


cdef inline float form(float absolute, float squares) noexcept nogil:
    """Of two seconds: 0.9 for a sine, 0.8 for noise, and about 0.4 for beats."""
    return absolute / sqrtf(2 * SECOND * squares + TINY * TINY)


def screen(const float[::1] lead, int64_t first, float[:, ::1] out):
    """The fullness and the RMS of a window at each second from `first` on.

    Fullness is the mean of the forms of the wave and the slope, each in the half where it is higher.
    lead IN must reach 2 samples beyond the windows; out OUT [windows, 2].
    """
    cdef float wave[SECOND + 2]
    cdef float slope[SECOND]
    cdef float sums[4][4]  # of the last four seconds
    cdef float halves[2][4]
    cdef int64_t second, k
    with nogil:
        for second in range(out.shape[0] + 3):
            without_hum(&lead[first + second * SECOND - 1], SECOND + 2, wave)
            differences(wave, SECOND, slope)
            sums[second & 3][0], sums[second & 3][1] = total(wave, SECOND, True), dot(wave, wave, SECOND)
            sums[second & 3][2], sums[second & 3][3] = total(slope, SECOND, True), dot(slope, slope, SECOND)
            if second < 3:
                continue
            for k in range(4):
                halves[0][k] = sums[(second - 3) & 3][k] + sums[(second - 2) & 3][k]
                halves[1][k] = sums[(second - 1) & 3][k] + sums[second & 3][k]
            out[second - 3, 0] = 0.5 * (
                max(form(halves[0][0], halves[0][1]), form(halves[1][0], halves[1][1]))
                + max(form(halves[0][2], halves[0][3]), form(halves[1][2], halves[1][3]))
            )
            out[second - 3, 1] = sqrtf((halves[0][1] + halves[1][1]) / LENGTH)


cdef float standardise(float *x, int64_t count) noexcept nogil:
    """Returns the standard deviation that `x` had."""
    cdef float deviation, scale, mean = total(x, count, False) / count
    cdef int64_t i
    for i in range(count):
        x[i] -= mean
    deviation = sqrtf(dot(x, x, count) / count) + TINY
    scale = 1 / deviation
    for i in range(count):
        x[i] *= scale
    return deviation


cdef float share_within(const float *x, float middle, float reach) noexcept nogil:
    cdef f32x8 count = f32x8_splat(0), one = f32x8_splat(1), none = f32x8_splat(0), away
    cdef int64_t i
    for i in range(LENGTH >> 3):
        away = f32x8_abs(f32x8_load(x + 8 * i) - f32x8_splat(middle))
        count = count + f32x8_select(f32x8_greater(away, f32x8_splat(reach)), none, one)
    return f32x8_sum(count) / LENGTH


cdef void sort(float *x, int64_t count) noexcept nogil:
    cdef int64_t i, j
    for i in range(1, count):
        for j in range(i, 0, -1):
            x[j - 1], x[j] = min(x[j - 1], x[j]), max(x[j - 1], x[j])


cdef void describe(const float *x, float *out) noexcept nogil:
    """The OF_EACH measures of a standardised window."""
    cdef float squares[LENGTH]
    cdef float tops[QUARTERS]
    cdef float filled[4]
    cdef float top, weakest = LENGTH
    cdef int64_t i, k
    for i in range(LENGTH):
        squares[i] = x[i] * x[i]
    memset(tops, 0, sizeof(tops))
    for i in range(LENGTH // QUARTERS):
        for k in range(QUARTERS):
            tops[k] = max(tops[k], fabsf(x[k * (LENGTH // QUARTERS) + i]))
    for k in range(4):
        top = max(tops[4 * k], tops[4 * k + 1], tops[4 * k + 2], tops[4 * k + 3])
        filled[k] = total(x + k * SECOND, SECOND, True) / (SECOND * top + TINY)
        weakest = min(weakest, total(squares + k * SECOND, SECOND, False))
    sort(tops, QUARTERS)
    sort(filled, 4)
    out[0] = logf(dot(squares, squares, LENGTH) / LENGTH + TINY)
    out[1] = sqrtf(fabsf(dot(squares, x, LENGTH) / LENGTH))
    out[2] = total(x, LENGTH, True) / LENGTH
    out[3], out[4] = share_within(x, 0, 0.2), share_within(x, 0, 0.6)
    out[5] = sqrtf(weakest / SECOND)
    out[6] = filled[1] + filled[2]
    out[7] = tops[3] / (tops[12] + TINY)


cdef void count_cycles(const float *x, float *out) noexcept nogil:
    """How often the wave swings from low to high, and how unevenly."""
    cdef int64_t i, last = -1, count = 0
    cdef float mean, lengths = 0, squares = 0
    cdef bint is_low = False
    for i in range(LENGTH):
        if x[i] < -SWING:
            is_low = True
        elif is_low and x[i] > SWING:
            if count:
                lengths += i - last
                squares += (i - last) * (i - last)
            is_low, last, count = False, i, count + 1
    out[0], out[1] = logf(max(count, 1)), 1
    if count > 3:
        mean = lengths / (count - 1)
        out[1] = sqrtf(sqrtf(max(squares / (count - 1) - mean * mean, 0)) / mean)


cdef Repeat autocorrelate(const float *x, int64_t count, int64_t lags, float *out) noexcept nogil:
    """x IN [count], and then 8 zeros; out OUT [lags]."""
    cdef float energy = dot(x, x, count) + TINY, bend
    cdef int64_t lag, turn = lags
    cdef Repeat found = Repeat(-1, lags - 1, 1, lags)
    for lag in range(lags):
        out[lag] = dot(x, x + lag, (count - lag + 7) & ~7) / energy
        out[lag] *= powf(<float> count / (count - lag), 0.75)  # most of the way to an unbiased estimate
        if lag and lag < turn and out[lag] < 0:
            turn, found.width = lag, lag + out[lag] / (out[lag - 1] - out[lag])
        if lag >= turn:
            found.height = max(found.height, out[lag])
        if 3 * lag < lags:
            found.mirror = min(found.mirror, out[lag])
    for lag in range(turn, lags - 1):
        if out[lag] > max(out[lag - 1], found.height - 0.25 * fabsf(found.height)):
            if out[lag] >= out[lag + 1]:
                bend = out[lag - 1] + out[lag + 1] - 2 * out[lag]
                found.lag = lag + 0.5 * (out[lag - 1] - out[lag + 1]) / (bend - TINY)
                break
    return found


cdef Repeat repetition(const float *x, float *out) noexcept nogil:
    """Of a window, at half its rate. out OUT [LAGS]."""
    cdef float halved[HALVED + 8]
    cdef int64_t i
    for i in range(HALVED):
        halved[i] = x[2 * i] + x[2 * i + 1]
    memset(halved + HALVED, 0, 8 * sizeof(float))
    return autocorrelate(halved, HALVED, LAGS, out)


cdef void repeats(const float *wave, const float *slope, const float *bend, float *out) noexcept nogil:
    """Beats that ride on a swing show as spikes of the bend, at a pace of their own."""
    cdef float of_wave[LAGS]
    cdef float of_slope[LAGS]
    cdef float of_spikes[ENVELOPE_LAGS]
    cdef float spikes[ENVELOPE + 8]
    cdef Repeat by_wave = repetition(wave, of_wave), by_slope = repetition(slope, of_slope), by_spikes
    cdef const float *b
    cdef float mean
    cdef int64_t i
    out[0], out[1], out[2] = by_wave.height, logf(by_wave.lag / 60), by_wave.mirror
    out[3], out[4], out[5] = by_slope.height, logf(by_slope.lag / 60), by_slope.mirror
    out[6], out[7] = of_slope[<int64_t> (by_wave.lag + 0.5)], logf(by_slope.width + TINY)
    for i in range(ENVELOPE):
        b = bend + 4 * i
        spikes[i] = sqrtf(b[0] * b[0] + b[1] * b[1] + b[2] * b[2] + b[3] * b[3])
    for i in range(ENVELOPE):
        spikes[i] += spikes[min(i + 1, ENVELOPE - 1)]
    memset(spikes + ENVELOPE, 0, 8 * sizeof(float))
    mean = total(spikes, ENVELOPE, False) / ENVELOPE
    out[8] = standardise(spikes, ENVELOPE) / (mean + TINY)
    by_spikes = autocorrelate(spikes, ENVELOPE, ENVELOPE_LAGS, of_spikes)
    out[9], out[10], out[11] = by_spikes.height, logf(by_spikes.lag / 30), -1
    for i in range(SHORTEST_BEAT, ENVELOPE_LAGS):
        out[11] = max(out[11], of_spikes[i])
    out[12] = of_wave[min(<int64_t> (2 * by_spikes.lag + 0.5), LAGS - 1)]


cdef void measure_one(const float *x, float *out, float *tapered) noexcept nogil:
    cdef float waves[LENGTH + 4]
    cdef float slopes[LENGTH + 2]
    cdef float bend[LENGTH]
    cdef float products[LENGTH]
    cdef float *wave = waves + 2
    cdef float *slope = slopes + 1
    cdef float offset, wave_size, slope_size, bend_size
    cdef int64_t i, rising = 0
    without_hum(x - 2, LENGTH + 4, waves)
    differences(waves, LENGTH + 2, slopes)
    differences(slopes, LENGTH, bend)
    offset = total(wave, LENGTH, False) / LENGTH
    wave_size, slope_size = standardise(wave, LENGTH), standardise(slope, LENGTH)
    bend_size, offset = standardise(bend, LENGTH), offset / wave_size
    for i in range(LENGTH):
        rising += slope[i] > 0
        products[i] = wave[i] * bend[i]
        tapered[i] = wave[i] * TAPER[i]
    memset(tapered + LENGTH, 0, (PADDED - LENGTH) * sizeof(float))
    describe(wave, out)
    describe(slope, out + OF_EACH)
    describe(bend, out + 2 * OF_EACH)
    out += 3 * OF_EACH
    out[0], out[1] = logf(slope_size / wave_size), logf(bend_size / slope_size)
    out[2], out[3] = share_within(wave, -offset, 0.15), fabsf(offset)
    out[4] = fabsf(<float> rising / LENGTH - 0.5)
    out[5], out[6] = -total(products, LENGTH, False) / LENGTH, total(products, LENGTH, True) / LENGTH
    count_cycles(wave, out + 7)
    repeats(wave, slope, bend, out + 9)


def measure(const float[::1] lead, const int64_t[::1] starts, float[:, ::1] out, float[:, ::1] tapered):
    """The measures of each window, which do not depend on the gain; periods are log seconds.

    lead IN is finite, and must reach 3 samples beyond the windows; starts IN [windows];
    out OUT [windows, at least len(NAMES)]; tapered OUT [windows, SPECTRUM], ready for a Fourier transform.
    """
    cdef int64_t window
    with nogil:
        for window in range(starts.shape[0]):
            measure_one(&lead[starts[window]], &out[window, 0], &tapered[window, 0])


def trace(const float[:, ::1] samples, float[:, :, ::1] out):
    """The standardised wave and slope of each window, turned so that the wave is skewed upwards.

    samples IN [windows, SIZE + 4]; out OUT [windows, SIZE, 2].
    """
    cdef float waves[LENGTH + 2]
    cdef float slope[LENGTH]
    cdef float squares[LENGTH]
    cdef float *wave = waves + 1
    cdef float *traces
    cdef float sign
    cdef int64_t window, i
    with nogil:
        for window in range(samples.shape[0]):
            without_hum(&samples[window, 1], LENGTH + 2, waves)
            differences(waves, LENGTH, slope)
            standardise(wave, LENGTH)
            standardise(slope, LENGTH)
            for i in range(LENGTH):
                squares[i] = wave[i] * wave[i]
            sign, traces = -1 if dot(squares, wave, LENGTH) < 0 else 1, &out[window, 0, 0]
            for i in range(LENGTH):
                traces[2 * i], traces[2 * i + 1] = sign * wave[i], sign * slope[i]
