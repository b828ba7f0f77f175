# How much faster than an adult's a heart is built, by how narrow its usual QRS complex is.
#
# A width is the root mean square of a complex over that of its slope, about an eighth of its length. Only
# products of two different beats count, so noise that differs from beat to beat cancels.
from libc.math cimport INFINITY, NAN, isnan, rint, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from ecgfast._core.qrs.species cimport within_reach
from ecgfast._core.waves.lead cimport clip
from ecgfast._core.waves.source cimport Source, span_of

cdef enum:
    MOST_POINTS = 256  # of a window, which has 161 at most
    PARTS = 8  # of a window; the stillest one shows the hum that keeps step with the beats
    MOST_BEATS = 48
    FEWEST_BEATS = 3

cdef extern from *:
    const double WIDTHS_IN_A_DURATION "6.5"  # at most; a splintered complex is steep, but not brief
    const double FINEST_RATE "400.0"  # hertz; samples are pooled down to it, against noise
    const double LEAST_LIKENESS "0.4"  # the mean correlation of two beats' slopes, for a lead to count
    const double FASTEST "8.0"
    const double REACH_IN_RR "0.18"  # to each side of a beat, which keeps most of the P and T waves out
    const double LEAST_SWAY "0.85"  # the factors by which the heart rate may move the clock
    const double MOST_SWAY "1.25"  # that the width gives
    # Seconds:
    const double LONGEST_REACH "0.1"
    const double ADULT_WIDTH "0.012"
    const double ADULT_RR "0.8"
    const double NARROWEST_ADULT "0.0085"
    const double NARROWEST_SLOW_ADULT "0.0058"  # a slow heart must give more proof
    const double FAST_RR "0.45"
    const double SLOW_RR "0.65"


cdef struct Sums:  # over beats whose slopes are scaled to an energy of one
    double levels[MOST_POINTS]
    double slopes[MOST_POINTS]
    double level_squares[MOST_POINTS]
    double slope_squares[MOST_POINTS]
    double inverse_size
    int beats


cdef inline void _add_beat(
    const double *x, int64_t stride, int points, int64_t pooled, Sums *sums
) noexcept nogil:
    """Each `pooled` samples make one point. A beat that is flat or has a gap is left out."""
    cdef double levels[MOST_POINTS]
    cdef double energy = 0, scale, level, slope, rise
    cdef int i
    cdef int64_t k
    for i in range(points):
        level = 0
        for k in range(pooled):
            level += x[(i * pooled + k) * stride] - x[0]
        levels[i] = level
    for i in range(1, points):
        energy += (levels[i] - levels[i - 1]) ** 2
    if not 0 < energy < INFINITY:
        return
    scale, rise = 1 / sqrt(energy), (levels[points - 1] - levels[0]) / (points - 1)
    for i in range(1, points):
        level, slope = scale * (levels[i] - levels[0] - i * rise), scale * (levels[i] - levels[i - 1])
        sums.levels[i] += level
        sums.slopes[i] += slope
        sums.level_squares[i] += level * level
        sums.slope_squares[i] += slope * slope
    sums.inverse_size += scale
    sums.beats += 1


cdef inline double _shared(const double *sums, const double *squares, int start, int stop) noexcept nogil:
    """The sum of the products of each beat with each other beat."""
    cdef double total = 0
    cdef int i
    for i in range(start, stop):
        total += sums[i] * sums[i] - squares[i]
    return total


cdef inline double _duration(const Sums *sums, int points) noexcept nogil:
    """Of a steady slope that has the path and the energy of the shared one."""
    cdef double path = 0, energy = 0, square
    cdef int i
    for i in range(1, points):
        square = max(_shared(sums.slopes, sums.slope_squares, i, i + 1), 0)
        path += sqrt(square)
        energy += square
    return path * path / energy if energy > 0 else points


cdef inline double _width(const Sums *sums, int points) noexcept nogil:
    """Of what the beats share, in points; infinite unless their slopes are alike."""
    cdef double levels = _shared(sums.levels, sums.level_squares, 1, points), hum = INFINITY
    cdef double slopes = _shared(sums.slopes, sums.slope_squares, 1, points)
    cdef int part, start, stop
    for part in range(PARTS):
        start, stop = 1 + part * (points - 1) // PARTS, 1 + (part + 1) * (points - 1) // PARTS
        hum = min(hum, _shared(sums.slopes, sums.slope_squares, start, stop) / (stop - start))
    slopes -= max(hum, 0) * (points - 1)
    if sums.beats < 2 or not slopes / (sums.beats * (sums.beats - 1)) > LEAST_LIKENESS:
        return INFINITY
    return max(sqrt(max(levels, 0) / slopes), _duration(sums, points) / WIDTHS_IN_A_DURATION)


cdef inline double _usual_width(
    const Source *leads, int64_t n_leads, double fs, const int64_t *peaks, int64_t count, int64_t step,
    double reach,
) noexcept nogil:
    """In seconds, of every `step`-th beat in the leads whose beats are alike; infinite if there is none."""
    cdef int64_t pooled = max(1, <int64_t>(fs / FINEST_RATE))
    cdef int64_t half = max(<int64_t>rint(reach * fs), 5 * pooled), inside = 0, lead, i
    cdef int64_t chosen[MOST_BEATS]
    cdef int points = (2 * half + 1) // pooled
    cdef double total = 0, weights = 0, width
    cdef const double *x
    cdef Sums sums
    for i in range((count - 1) // step + 1):
        chosen[inside] = peaks[i * step]
        inside += half <= chosen[inside] < leads.length - half
    for lead in range(n_leads if inside >= FEWEST_BEATS else 0):
        memset(&sums, 0, sizeof(Sums))
        for i in range(inside):
            x = span_of(leads + lead, chosen[i] - half, chosen[i] + half + 1)
            if x == NULL:
                return NAN
            _add_beat(x, leads[lead].stride, points, pooled, &sums)
        width = _width(&sums, points)
        if width < INFINITY:
            total += sums.beats / sums.inverse_size * width
            weights += sums.beats / sums.inverse_size
    return total / weights * pooled / fs if weights else INFINITY


cdef inline int64_t _median_interval(const int64_t *peaks, int64_t count, int64_t step) noexcept nogil:
    cdef int64_t ordered[MOST_BEATS]
    cdef int64_t taken = (count - 2) // step + 1, interval, i, at
    for i in range(taken):
        interval, at = peaks[i * step + 1] - peaks[i * step], i
        while at and ordered[at - 1] > interval:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = interval
    return ordered[taken // 2]


cdef inline double heart_clock(
    const Source *leads, int64_t n_leads, double fs, const int64_t *peaks, int64_t count
) noexcept nogil:
    """Above 1 only if the usual complex is narrower than an adult's. NaN if a lead could not be read."""
    if count < FEWEST_BEATS:
        return 1
    cdef int64_t step = (count - 1) // MOST_BEATS + 1
    cdef double rr = _median_interval(peaks, count, step) / fs, reach = min(LONGEST_REACH, REACH_IN_RR * rr)
    cdef double width = _usual_width(leads, n_leads, fs, peaks, count, step, reach)
    cdef double slowness = clip((rr - FAST_RR) / (SLOW_RR - FAST_RR), 0, 1), by_width = ADULT_WIDTH / width
    if not width < NARROWEST_ADULT + slowness * (NARROWEST_SLOW_ADULT - NARROWEST_ADULT):
        return NAN if isnan(width) else 1
    cdef double sway = clip(sqrt(ADULT_RR / rr / by_width), LEAST_SWAY, MOST_SWAY)
    return within_reach(rint(8 * min(by_width * sway, FASTEST)) / 8, fs)  # few rates, so few filters
