"""The per-beat series whose statistics are the extended rhythm features. NaN is a value to leave out.

Intervals and sizes are taken as logarithms, so that a change counts in proportion. A flag is 0 or 1.
"""
from ecgfast._core.rhythm.beat cimport Measured
from ecgfast._core.rhythm.irregularity cimport FARTHEST_PAIR, median_around
from libc.math cimport INFINITY, NAN, asinh, cbrt, fabs, log, sqrt
from libc.stdint cimport uint32_t

cdef struct Series:
    # A beat is dominant if shaped like the template, quiet if little lies between it and the one before,
    # and sure if dominant or clear of noise. A clean interval is quiet and lies between sure beats.
    double dominant, quiet, sure, confirmed
    double rr, rr_step, rr_second_step, rr_third_step, rr_nearest, rr_relative
    double clean_rr, clean_rr_jump, clean_rr_step, clean_rr_bend, clean_rr_nearest, clean_rr_trend
    double dominant_rr, dominant_rr_step, dominant_seconds, fast, slow, premature
    double ectopic_distance, qrs_match, t_match, amplitude, qrs, qtc, t_amplitude, twin
    double p, readable_p, p_match, p_distance, p_amplitude, p_width, pr
    double fast_noise, slow_noise, steepest_between
    double v, s, sure_v, sure_s

cdef enum:
    COLUMNS = 44

cdef Series _blank
SERIES = tuple(<dict>_blank)


cdef inline double _only(bint condition, double value) noexcept nogil:
    return value if condition else NAN


cdef inline double _size_of(double change) noexcept nogil:
    return log(fabs(change) + 0.01)


cdef void _judge(
    const Measured *beat, double noise_after, double size, double steepness, Series *out
) noexcept nogil:
    out.dominant = beat.near_match > 0.85
    out.quiet = not (beat.steepest_between > 0.5 * steepness or beat.slow_noise > 0.25 * size)
    out.confirmed = beat.confirmed == 2
    out.sure = out.dominant or (
        out.quiet and out.confirmed and not noise_after > 0.25 * size and beat.amplitude > 0.4 * size
    )
    out.fast_noise = log(beat.fast_noise / size + 0.001)
    out.slow_noise = log(beat.slow_noise / size + 0.005)
    out.steepest_between = log(beat.steepest_between / steepness + 0.01)


cdef void _shape(const Measured *beat, uint32_t label, double size, Series *out) noexcept nogil:
    cdef bint dominant = out.dominant != 0, sure = out.sure != 0, quiet = out.quiet != 0
    out.ectopic_distance = _only(sure, log(beat.qrs_distance / size + 0.01))
    out.qrs_match, out.t_match = -log(1.02 - beat.near_match), -log(1.02 - beat.t_match)
    out.amplitude = log(beat.amplitude / size + 0.05)
    out.qrs = _only(sure, beat.qrs)
    out.qtc = _only(dominant, beat.qt / cbrt(beat.rr))
    out.t_amplitude = asinh(5 * beat.t_amplitude / size)
    out.twin = beat.twin_match > 0.95
    out.p = beat.pr > 0
    out.readable_p = _only(dominant and quiet, out.p)
    out.p_match = _only(dominant, -log(1.1 - beat.p_match))
    out.p_distance = log(beat.p_distance / size + 0.002)
    out.p_amplitude = _only(dominant, asinh(10 * beat.p_amplitude / size))
    out.p_width, out.pr = beat.p_width, _only(dominant, beat.pr)
    out.v, out.s = label == c"V", label == c"S"
    out.sure_v, out.sure_s = out.v * sure, out.s * (sure and quiet)


cdef void _intervals(double seconds, Py_ssize_t earlier, Series *out) noexcept nogil:
    """`earlier` beats come before `out`, and are filled."""
    cdef const Series *last = out - 1 if earlier else out
    cdef bint clean = earlier and out.quiet and out.sure and last.sure
    cdef bint dominant = clean and out.dominant and last.dominant
    out.rr = _only(earlier > 0, log(seconds))
    out.clean_rr, out.dominant_rr = _only(clean, out.rr), _only(dominant, out.rr)
    out.dominant_seconds = seconds if dominant and seconds > 0 else 0
    out.fast, out.slow = clean and seconds < 0.6, clean and seconds > 1.2
    out.rr_step = _size_of(out.rr - last.rr)
    out.rr_second_step = _size_of(out.rr - (out - 2).rr) if earlier >= 2 else NAN
    out.rr_third_step = _size_of(out.rr - (out - 3).rr) if earlier >= 3 else NAN
    out.clean_rr_jump = out.clean_rr - last.clean_rr
    out.clean_rr_step = _size_of(out.clean_rr_jump)
    out.clean_rr_bend = _size_of(out.clean_rr_jump - last.clean_rr_jump)
    out.dominant_rr_step = _size_of(out.dominant_rr - last.dominant_rr)


cdef double _nearest_pair(const double *rr, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    """From a point of the Poincaré plot to the nearest other: small for a pattern, large for chance."""
    cdef double nearest = INFINITY, distance
    cdef Py_ssize_t j
    for j in range(max(1, i - FARTHEST_PAIR), min(count, i + FARTHEST_PAIR) if i else 0):
        distance = (
            (rr[i * COLUMNS] - rr[j * COLUMNS]) ** 2 + (rr[(i - 1) * COLUMNS] - rr[(j - 1) * COLUMNS]) ** 2
        )
        nearest = distance if distance < nearest and j != i else nearest
    return _size_of(sqrt(nearest)) if nearest < INFINITY else NAN


cdef void _surroundings(Series *series, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    cdef Series *out = series + i
    out.rr_relative = out.rr - median_around(&series.rr, COLUMNS, count, i, 4)
    out.clean_rr_trend = median_around(&series.clean_rr, COLUMNS, count, i, 2)
    out.rr_nearest = _nearest_pair(&series.rr, count, i)
    out.clean_rr_nearest = _nearest_pair(&series.clean_rr, count, i)
    out.premature = (
        0 < i < count - 1 and out.dominant and out.quiet
        and out.rr < (out - 1).rr - 0.14 and out.rr < (out + 1).rr - 0.14
    )


def fill(
    const double[:, ::1] table, const uint32_t[::1] labels, double size, double steepness, double[:, ::1] out
):
    """`out` is beats by SERIES. `labels` are code points; `size` and `steepness` are the template's."""
    cdef Py_ssize_t count = table.shape[0], i
    if (
        count == 0 or labels.shape[0] != count or out.shape[0] != count or out.shape[1] != COLUMNS
        or table.shape[1] * sizeof(double) != sizeof(Measured) or COLUMNS * sizeof(double) != sizeof(Series)
    ):
        raise ValueError("the arrays do not fit each other")
    cdef const Measured *beats = <const Measured *>&table[0, 0]
    cdef Series *series = <Series *>&out[0, 0]
    with nogil:
        for i in range(count):
            _judge(beats + i, beats[i + 1].slow_noise if i + 1 < count else NAN, size, steepness, series + i)
            _shape(beats + i, labels[i], size, series + i)
            _intervals(beats[i].rr, i, series + i)
        for i in range(count):
            _surroundings(series, count, i)
