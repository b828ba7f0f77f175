# The per-beat series whose statistics are the extended rhythm features. NaN is a value to leave out.
#
# They are our own; docs/models/rhythm.md lists the groups. Intervals and sizes are logarithms, so that
# a change counts in proportion, and sizes are shares of the template's. A flag is 0 or 1.
from ecgfast._core.rhythm.beat cimport BOTH_DETECTORS, DOMINANT_MATCH, Measured
from ecgfast._core.rhythm.irregularity cimport FARTHEST_PAIR, median_around
from libc.math cimport INFINITY, NAN, asinh, cbrt, fabs, log, sqrt
from libc.stdint cimport uint32_t

cdef extern from *:
    const double STEEP_NOISE "0.5"  # of the template's steepest slope; so steep a wave could be a beat
    const double LOUD_NOISE "0.25"  # of its size
    const double SMALLEST_BEAT "0.4"  # of its size; a smaller odd beat may well be noise
    const double TWIN_MATCH "0.95"  # two odd beats this alike come from one focus
    const double FAST_RR "0.6"  # seconds: 100 a minute
    const double SLOW_RR "1.2"  # 50 a minute
    const double PREMATURE "0.14"  # 13% shorter than the intervals on both sides
    # Added inside a logarithm, each floor marks where smaller or liker stops mattering.
    const double CHANGE_FLOOR "0.01"  # about a sample's jitter in an interval
    const double FAST_NOISE_FLOOR "0.001"
    const double SLOW_NOISE_FLOOR "0.005"
    const double SLOPE_FLOOR "0.01"
    const double QRS_DISTANCE_FLOOR "0.01"
    const double P_DISTANCE_FLOOR "0.002"
    const double AMPLITUDE_FLOOR "0.05"
    const double MATCH_CEILING "1.02"  # one plus the floor of a mismatch
    const double P_MATCH_CEILING "1.1"  # P waves are small, and never match as well

cdef enum:
    T_SCALE = 5  # inside asinh, these bring the usual wave to about 1
    P_SCALE = 10
    USUAL_REACH = 4  # beats to each side
    TREND_REACH = 2


cdef struct Series:
    double dominant  # shaped like the template
    double quiet  # little lies between it and the beat before
    double sure  # dominant, or clear of noise
    double confirmed  # found by both classical detectors
    double rr  # the interval before the beat
    double rr_step, rr_second_step, rr_third_step  # its change from one, two and three beats before
    double rr_nearest  # see _nearest_pair
    double rr_relative  # to the usual one nearby
    double clean_rr  # `rr` where it is quiet and lies between sure beats
    double clean_rr_jump, clean_rr_step  # its change, with and without sign
    double clean_rr_bend  # the change of that change
    double clean_rr_nearest, clean_rr_trend
    double dominant_rr, dominant_rr_step, dominant_seconds  # clean intervals between dominant beats
    double fast, slow, premature
    double ectopic_distance, qrs_match, t_match  # against the template
    double amplitude, qrs, qtc, t_amplitude
    double twin  # an odd beat whose shape repeats
    double p, readable_p  # has a P wave; the same where one could have been seen
    double p_match, p_distance, p_amplitude, p_width, pr
    double fast_noise, slow_noise, steepest_between
    double v, s, sure_v, sure_s  # the beat classifier's labels


cdef inline Py_ssize_t series_count() noexcept nogil:
    return sizeof(Series) // sizeof(double)


cdef inline double _only(bint condition, double value) noexcept nogil:
    return value if condition else NAN


cdef inline double _size_of(double change) noexcept nogil:
    return log(fabs(change) + CHANGE_FLOOR)


cdef inline void _judge(
    const Measured *beat, double noise_after, double size, double steepness, Series *out
) noexcept nogil:
    out.dominant = beat.near_match > DOMINANT_MATCH
    out.quiet = not (beat.steepest_between > STEEP_NOISE * steepness or beat.slow_noise > LOUD_NOISE * size)
    out.confirmed = beat.confirmed == BOTH_DETECTORS
    out.sure = out.dominant or (
        out.quiet and out.confirmed and not noise_after > LOUD_NOISE * size
        and beat.amplitude > SMALLEST_BEAT * size
    )
    out.fast_noise = log(beat.fast_noise / size + FAST_NOISE_FLOOR)
    out.slow_noise = log(beat.slow_noise / size + SLOW_NOISE_FLOOR)
    out.steepest_between = log(beat.steepest_between / steepness + SLOPE_FLOOR)


cdef inline void _shape(const Measured *beat, uint32_t label, double size, Series *out) noexcept nogil:
    cdef bint dominant = out.dominant != 0, sure = out.sure != 0, quiet = out.quiet != 0
    out.ectopic_distance = _only(sure, log(beat.qrs_distance / size + QRS_DISTANCE_FLOOR))
    out.qrs_match, out.t_match = -log(MATCH_CEILING - beat.near_match), -log(MATCH_CEILING - beat.t_match)
    out.amplitude = log(beat.amplitude / size + AMPLITUDE_FLOOR)
    out.qrs = _only(sure, beat.qrs)
    out.qtc = _only(dominant, beat.qt / cbrt(beat.rr))
    out.t_amplitude = asinh(T_SCALE * beat.t_amplitude / size)
    out.twin = beat.twin_match > TWIN_MATCH
    out.p = beat.pr > 0
    out.readable_p = _only(dominant and quiet, out.p)
    out.p_match = _only(dominant, -log(P_MATCH_CEILING - beat.p_match))
    out.p_distance = log(beat.p_distance / size + P_DISTANCE_FLOOR)
    out.p_amplitude = _only(dominant, asinh(P_SCALE * beat.p_amplitude / size))
    out.p_width, out.pr = beat.p_width, _only(dominant, beat.pr)
    out.v, out.s = label == c"V", label == c"S"
    out.sure_v, out.sure_s = out.v * sure, out.s * (sure and quiet)


cdef inline void _intervals(double seconds, Py_ssize_t earlier, Series *out) noexcept nogil:
    """`earlier` beats come before `out`, and are filled."""
    cdef const Series *last = out - 1 if earlier else out
    cdef bint clean = earlier and out.quiet and out.sure and last.sure
    cdef bint dominant = clean and out.dominant and last.dominant
    out.rr = _only(earlier > 0, log(seconds))
    out.clean_rr, out.dominant_rr = _only(clean, out.rr), _only(dominant, out.rr)
    out.dominant_seconds = seconds if dominant and seconds > 0 else 0
    out.fast, out.slow = clean and seconds < FAST_RR, clean and seconds > SLOW_RR
    out.rr_step = _size_of(out.rr - last.rr)
    out.rr_second_step = _size_of(out.rr - (out - 2).rr) if earlier >= 2 else NAN
    out.rr_third_step = _size_of(out.rr - (out - 3).rr) if earlier >= 3 else NAN
    out.clean_rr_jump = out.clean_rr - last.clean_rr
    out.clean_rr_step = _size_of(out.clean_rr_jump)
    out.clean_rr_bend = _size_of(out.clean_rr_jump - last.clean_rr_jump)
    out.dominant_rr_step = _size_of(out.dominant_rr - last.dominant_rr)


cdef inline double _nearest_pair(const double *rr, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    """From a point of the Poincaré plot to the nearest other: small for a pattern, large for chance."""
    cdef double nearest = INFINITY, distance
    cdef Py_ssize_t j, row = series_count()
    for j in range(max(1, i - FARTHEST_PAIR), min(count, i + FARTHEST_PAIR) if i else 0):
        distance = (
            (rr[i * row] - rr[j * row]) ** 2 + (rr[(i - 1) * row] - rr[(j - 1) * row]) ** 2
        )
        nearest = distance if distance < nearest and j != i else nearest
    return _size_of(sqrt(nearest)) if nearest < INFINITY else NAN


cdef inline void _surroundings(Series *series, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    cdef Series *out = series + i
    out.rr_relative = out.rr - median_around(&series.rr, series_count(), count, i, USUAL_REACH)
    out.clean_rr_trend = median_around(&series.clean_rr, series_count(), count, i, TREND_REACH)
    out.rr_nearest = _nearest_pair(&series.rr, count, i)
    out.clean_rr_nearest = _nearest_pair(&series.clean_rr, count, i)
    out.premature = (
        0 < i < count - 1 and out.dominant and out.quiet
        and out.rr < (out - 1).rr - PREMATURE and out.rr < (out + 1).rr - PREMATURE
    )


cdef inline void fill_series(
    const Measured *beats, const uint32_t *labels, Py_ssize_t count, double size, double steepness,
    Series *out,
) noexcept nogil:
    """`labels` are code points, and `size` and `steepness` are the template's."""
    cdef Py_ssize_t i
    for i in range(count):
        _judge(beats + i, beats[i + 1].slow_noise if i + 1 < count else NAN, size, steepness, out + i)
        _shape(beats + i, labels[i], size, out + i)
        _intervals(beats[i].rr, i, out + i)
    for i in range(count):
        _surroundings(out, count, i)
