# Takes strong mains hum out of the input, in place. Twice a second, a tenth of a second is probed for it,
# and the canceller runs only while it is found, so a clean lead pays next to nothing.
# Phasors are those of the slope, which is blind to the baseline.
from libc.math cimport M_PI, cos, sin, sqrtf
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.common.simd cimport f32x8_splat, f32x8_store

cdef enum:
    PROBE_ROOM = 64  # slopes in a probe, at under 600 Hz
    LOOK_BACK_ROOM = 900
    FREQUENCIES = 2
    PROBES_TO_STOP = 4  # without hum

cdef extern from *:
    const double PROBE_SECONDS "0.1"  # whole periods of both 50 and 60 Hz
    const double PROBE_EVERY "0.5"
    const double LOOK_BACK "1.5"  # for the steepest slope, which is a QRS complex's
    const double LOWEST_ALIAS "30"  # hertz; a notch below it would cut into the complexes
    const float PURE "0.7f"  # of the probe's power, in one sine wave
    const float HARMFUL "0.35f"  # of the steepest slope; the hum is then about a tenth of an R wave
    const float FORGETTING "0.9f"  # of the steepest slope, at each probe
    const double TRACKING "25"  # a second; the notch is then 4 Hz wide
    const double MOST_DETUNED "1"  # hertz


cdef struct Phasor:
    double real, imaginary


cdef struct Mains:
    double fs  # the true rate, also where the detector's clock is slowed
    int64_t probe, every, stride  # samples in a probe, between probes, and in a slope
    int64_t slopes  # in a probe
    Phasor turns[FREQUENCIES]  # of each sample
    float waves[FREQUENCIES][2][PROBE_ROOM]  # cosine and sine; zeros where the frequency is not sought
    float steepest
    int probes_left  # the canceller runs while there are any
    int frequency
    Phasor hum, turn
    double detuning, drift  # radians a sample off the nominal frequency; the phase that tracking has added
    double previous, shift  # the last input sample, and what was added to it


cdef inline Phasor turned(Phasor z, Phasor turn) noexcept nogil:
    return Phasor(
        z.real * turn.real - z.imaginary * turn.imaginary, z.real * turn.imaginary + z.imaginary * turn.real
    )


cdef inline void mains_start(Mains *mains, double fs) noexcept nogil:
    """`mains` is all zeros."""
    cdef double angle
    cdef Phasor wave, turn
    cdef int64_t i
    cdef int frequency
    mains.fs = fs
    mains.stride = max(1, <int64_t>(fs / 300))
    mains.slopes = <int64_t>(PROBE_SECONDS * fs / mains.stride + 0.5)
    mains.probe = mains.slopes * mains.stride + 1
    mains.every = <int64_t>(PROBE_EVERY * fs)
    for frequency in range(FREQUENCIES):
        angle = 2 * M_PI * (50 + 10 * frequency) / fs
        mains.turns[frequency] = Phasor(cos(angle), sin(angle))
        if fs - (50 + 10 * frequency) >= LOWEST_ALIAS:
            wave, turn = Phasor(1, 0), Phasor(cos(angle * mains.stride), sin(angle * mains.stride))
            for i in range(mains.slopes):
                mains.waves[frequency][0][i], mains.waves[frequency][1][i] = wave.real, wave.imaginary
                wave = turned(wave, turn)


cdef inline void take_slopes(const float *x, int64_t stride, int64_t count, float *out) noexcept nogil:
    cdef int64_t i
    if stride == 1:  # apart, so that it is vectorised
        for i in range(count):
            out[i] = x[i + 1] - x[i]
    else:
        for i in range(count):
            out[i] = x[(i + 1) * stride] - x[i * stride]


cdef inline bint is_harmful(Mains *mains, const float *x, float amplitude) noexcept nogil:
    cdef int64_t count = <int64_t>(LOOK_BACK * mains.fs / mains.stride), i
    cdef float slopes[LOOK_BACK_ROOM]
    cdef int32_t steepest = 0, bits = 0
    if amplitude > HARMFUL * mains.steepest:
        take_slopes(x - count * mains.stride, mains.stride, count - 1, slopes)
        for i in range(count - 1):  # as integers, whose maximum a compiler may take in any order
            memcpy(&bits, slopes + i, 4)
            steepest = max(steepest, bits & INT32_MAX)
        memcpy(&mains.steepest, &steepest, 4)
    return amplitude > HARMFUL * mains.steepest


cdef inline void lock_on(Mains *mains, const float *x, int frequency) noexcept nogil:
    """Start from the probe's amplitude and phase, so that the canceller does not ring."""
    cdef Phasor wave = Phasor(2.0 / (mains.probe - 1), 0), turn = mains.turns[frequency]
    cdef int64_t i
    if not mains.probes_left:
        mains.previous = (x - 1)[0] - mains.shift
    mains.frequency, mains.hum, mains.turn = frequency, Phasor(0, 0), turn
    mains.detuning = mains.drift = 0
    for i in range(1, mains.probe):
        wave = turned(wave, turn)
        mains.hum.real += (x[i] - x[i - 1]) * wave.real
        mains.hum.imaginary -= (x[i] - x[i - 1]) * wave.imaginary


cdef inline void retune(Mains *mains) noexcept nogil:
    cdef double most = 2 * M_PI * MOST_DETUNED / mains.fs
    cdef double power = mains.hum.real * mains.hum.real + mains.hum.imaginary * mains.hum.imaginary
    mains.detuning = max(-most, min(mains.detuning + mains.drift / (power * mains.every + 1e-300), most))
    mains.turn = turned(mains.turns[mains.frequency], Phasor(cos(mains.detuning), sin(mains.detuning)))
    mains.drift = 0


cdef inline void mains_probe(Mains *mains, const float *x) noexcept nogil:
    """x IN: `mains.probe` samples as they came, after LOOK_BACK seconds that are done."""
    cdef float slopes[PROBE_ROOM]
    cdef int64_t count = (mains.slopes + 7) & ~7
    cdef float real, imaginary, power, total
    cdef bint is_locked
    cdef int frequency
    f32x8_store(slopes + count - 8, f32x8_splat(0))
    take_slopes(x, mains.stride, mains.slopes, slopes)
    total = dot(slopes, slopes, count)
    mains.steepest *= FORGETTING
    if mains.probes_left:
        retune(mains)
    for frequency in range(FREQUENCIES):
        real = dot(slopes, mains.waves[frequency][0], count)
        imaginary = dot(slopes, mains.waves[frequency][1], count)
        power = 2 * (real * real + imaginary * imaginary) / mains.slopes
        is_locked = mains.probes_left and frequency == mains.frequency
        if (is_locked or power > PURE * total) and is_harmful(mains, x, sqrtf(2 * power / mains.slopes)):
            if not is_locked:
                lock_on(mains, x, frequency)
            mains.probes_left = PROBES_TO_STOP + 1
    mains.probes_left = max(mains.probes_left - 1, 0)


cdef inline void mains_cancel(Mains *mains, float *x, int64_t n) noexcept nogil:
    cdef double slope, error, previous = mains.previous, shift = mains.shift, drift = mains.drift
    cdef double pace = TRACKING / mains.fs
    cdef Phasor hum = mains.hum
    cdef int64_t i
    if not mains.probes_left:
        for i in range(n if shift != 0 else 0):  # or there would be a step where the canceller stopped
            x[i] += <float>shift
        return
    for i in range(n):
        slope, previous = x[i] - previous, x[i]
        if slope != 0:  # a gap holds its level, and has no hum
            error = slope - hum.real
            shift -= hum.real + pace / 2 * error
            hum.real += pace * error
            drift -= pace * error * hum.imaginary
        x[i] = previous + shift
        hum = turned(hum, mains.turn)
    mains.previous, mains.shift, mains.hum, mains.drift = previous, shift, hum, drift
