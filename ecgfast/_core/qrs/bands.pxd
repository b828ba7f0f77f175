# Two band-pass filters of the working signal, their smoothed energy, and its peaks: the candidate beats.
from libc.math cimport exp, fabsf, sqrtf
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memmove

from ecgfast._core.qrs.front cimport BLOCK, HISTORY, RATE, larger
from ecgfast._core.common.simd cimport (
    f32x8, f32x8_greater, f32x8_load, f32x8_max, f32x8_splat, f32x8_store, i32x8_bits,
)

cdef enum:
    MOST_REACH = 12  # of a filter, to each side
    TRACK = BLOCK + HISTORY + 64  # vector loops run past the end
    CONTEXT = 48  # settled samples after a candidate
    RING = 256  # more than the candidates that fit within the look-ahead on both sides
    SHAPE = 32  # samples around a candidate that are compared between beats: 267 ms
    QRS_ISOLATION = 12  # 100 ms, so that one complex gives one candidate
    CLOSE_ISOLATION = 8  # for a judge that can tell a complex from an artefact beside it
    SCAN = 512  # samples scanned at once; their candidates fit in the ring

cdef extern from *:
    const float ROUNDING "4e-6f"  # of the signal's level: floats make such peaks on a flat line too
    const float PROMINENCE "1.002f"  # over the flanks, which the peaks of an even slope lack


cdef struct Filter:
    int64_t reach
    float taps[2 * MOST_REACH + 1]


cdef struct Candidate:
    int64_t index
    float height  # an amplitude, never an energy
    bint measured  # whether the rest is filled in
    float size
    float shape_score
    float shape[SHAPE]


cdef struct Bands:
    Filter first_filter, second_filter  # of the slope, so that a constant gives exactly zero
    Filter smoother
    bint is_frozen  # see detector.pyx
    int64_t isolation  # a candidate tops all energy within this many samples
    int64_t look_ahead  # a candidate is judged once all candidates this far ahead are known
    int64_t start  # index of element 0 of the tracks
    int64_t filled, scanned
    int64_t found, judged  # counts of candidates
    float signal[TRACK]
    float slope[TRACK]
    float first[TRACK]  # the slope through each filter
    float second[TRACK]
    float power[TRACK]  # the sum of their squares
    float energy[TRACK]  # that, smoothed
    Candidate ring[RING]


cdef inline void set_gaussian(Filter *target, double seconds, double gain, bint derivative) noexcept nogil:
    """A Gaussian with an SD of `seconds`, or its derivative."""
    cdef int64_t i
    cdef double t
    target.reach = min(<int64_t>MOST_REACH, <int64_t>(3 * seconds * RATE + 0.5))
    for i in range(2 * target.reach + 1):
        t = (i - target.reach) / (seconds * RATE)
        target.taps[i] = gain * exp(-0.5 * t * t) * (t if derivative else 1)


cdef inline void set_box(Filter *target, int64_t reach) noexcept nogil:
    cdef int64_t i
    target.reach = reach
    for i in range(2 * reach + 1):
        target.taps[i] = 1.0 / (2 * reach + 1)


cdef inline void convolve(const Filter *kernel, const float *x, float *out, int64_t n) noexcept nogil:
    """Writes up to 31 unsettled values past `n`."""
    cdef int64_t i = 0, j
    cdef f32x8 tap, a, b, c, d
    cdef const float *window
    while i < n:
        a = b = c = d = f32x8_splat(0)
        window = x + i - kernel.reach
        for j in range(2 * kernel.reach + 1):
            tap = f32x8_splat(kernel.taps[j])
            a = a + tap * f32x8_load(window + j)
            b = b + tap * f32x8_load(window + j + 8)
            c = c + tap * f32x8_load(window + j + 16)
            d = d + tap * f32x8_load(window + j + 24)
        f32x8_store(out + i, a)
        f32x8_store(out + i + 8, b)
        f32x8_store(out + i + 16, c)
        f32x8_store(out + i + 24, d)
        i += 32


cdef inline float largest_near(const float *x, int64_t reach) noexcept nogil:
    cdef float largest = 0
    cdef int64_t i
    for i in range(-reach, reach + 1):
        largest = larger(largest, fabsf(x[i]))
    return largest


cdef inline Candidate *candidate(Bands *bands, int64_t number) noexcept nogil:
    return &bands.ring[number & (RING - 1)]


cdef inline Candidate *ahead(Bands *bands, int64_t places) noexcept nogil:
    """The candidate so many places after the one being judged, or NULL past the look-ahead."""
    cdef Candidate *later = candidate(bands, bands.judged + places)
    if bands.judged + places >= bands.found:
        return NULL
    return later if later.index - candidate(bands, bands.judged).index < bands.look_ahead else NULL


cdef inline float tallest_ahead(Bands *bands) noexcept nogil:
    cdef float tallest = 0
    cdef int64_t places = 0
    while ahead(bands, places) != NULL:
        tallest = larger(tallest, ahead(bands, places).height)
        places += 1
    return tallest


cdef inline bint any_ahead_above(Bands *bands, float height) noexcept nogil:
    cdef int64_t places = 0
    while ahead(bands, places) != NULL and ahead(bands, places).height <= height:
        places += 1
    return ahead(bands, places) != NULL


cdef inline void keep_history(float *track, int64_t dropped) noexcept nogil:
    memmove(track, track + dropped, HISTORY * sizeof(float))


cdef inline float *bands_reserve(Bands *bands, int64_t n) noexcept nogil:
    """Where the next `n` working samples go."""
    cdef int64_t dropped = bands.filled - HISTORY - bands.start
    if bands.filled + n - bands.start > BLOCK + HISTORY:
        keep_history(bands.signal, dropped)
        keep_history(bands.slope, dropped)
        keep_history(bands.first, dropped)
        keep_history(bands.second, dropped)
        keep_history(bands.power, dropped)
        keep_history(bands.energy, dropped)
        bands.start += dropped
    return bands.signal + (bands.filled - bands.start)


cdef inline void bands_filter(Bands *bands, int64_t n) noexcept nogil:
    """Carry `n` new working samples through the filters; each stage lags by the reach that it needs."""
    cdef int64_t at = bands.filled - bands.start, i
    for i in range(at, at + n):
        bands.slope[i] = bands.signal[i] - bands.signal[i - 1]
    at -= max(bands.first_filter.reach, bands.second_filter.reach)
    convolve(&bands.first_filter, bands.slope + at, bands.first + at, n)
    convolve(&bands.second_filter, bands.slope + at, bands.second + at, n)
    for i in range(at, at + n):
        bands.power[i] = bands.first[i] * bands.first[i] + bands.second[i] * bands.second[i]
    at -= bands.smoother.reach
    convolve(&bands.smoother, bands.power + at, bands.energy + at, n)
    bands.filled += n


cdef extern from *:
    int lowest_set_bit "__builtin_ctzll"(uint64_t bits) nogil


cdef inline void add_candidate(Bands *bands, int64_t index) noexcept nogil:
    cdef Candidate *peak = candidate(bands, bands.found)
    cdef int64_t at = index - bands.start
    cdef float flanks = larger(bands.energy[at - bands.isolation], bands.energy[at + bands.isolation])
    peak.index = index
    peak.height = sqrtf(bands.energy[at])
    peak.measured = False
    if peak.height > ROUNDING * fabsf(bands.signal[at]) and bands.energy[at] > PROMINENCE * flanks:
        bands.found += 1


cdef inline uint64_t peak_bits(const float *energy, int64_t isolation) noexcept nogil:
    """A bit for each of 64 samples that tops its neighbours."""
    cdef f32x8 here, before, after
    cdef uint64_t peaks = 0, eight
    cdef int64_t i, j
    for i in range(0, 64, 8):
        here = f32x8_load(energy + i)
        before, after = f32x8_load(energy + i - 1), f32x8_load(energy + i + 1)
        for j in range(2, isolation + 1):
            before = f32x8_max(before, f32x8_load(energy + i - j))
            after = f32x8_max(after, f32x8_load(energy + i + j))
        eight = i32x8_bits(f32x8_greater(here, before)) & ~i32x8_bits(f32x8_greater(after, here))
        peaks |= eight << i
    return peaks


cdef inline bint bands_scan(Bands *bands) noexcept nogil:
    """Find the candidates in a further stretch, short enough for the ring. False once there is none."""
    cdef int64_t stop = min(bands.filled - CONTEXT - MOST_REACH, bands.scanned + SCAN), index
    cdef const float *energy
    cdef uint64_t peaks
    if stop <= bands.scanned:
        return False
    for index in range(bands.scanned, stop, 64):
        energy = bands.energy + (index - bands.start)
        if bands.isolation == CLOSE_ISOLATION:  # apart, so that it is unrolled
            peaks = peak_bits(energy, CLOSE_ISOLATION)
        else:
            peaks = peak_bits(energy, bands.isolation)
        while peaks and index + lowest_set_bit(peaks) < stop:
            add_candidate(bands, index + lowest_set_bit(peaks))
            peaks &= peaks - 1
    bands.scanned = stop
    return True
