# The time measures of the Task Force (Circulation 93:1043, 1996), and those of the Poincaré plot.
# `nn` is in milliseconds, with NaN for the intervals left out; no change is taken across those.
from libc.math cimport M_SQRT2, NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from ecgfast._core.hrv.result cimport Measures, Window

cdef enum:
    FEWEST_STEPS = 2
    FEWEST_WINDOWS = 3

cdef extern from *:
    const double LEAST_NORMAL "0.5"  # of a window's time
    const double TRIANGULAR_SECONDS "1170.0"  # the Task Force's 20 minutes, less what a recording's ends lose
    const double BIN_MS "(1000.0 / 128)"
    const double OVER_50 "(50 + 1e-6)"  # so that rounding cannot lift a change of exactly 50 ms over it


cdef struct Moments:  # about the first value, so that the squares keep their precision
    int64_t count
    double origin, total, squares


cdef inline void take(Moments *moments, double value) noexcept nogil:
    if not isnan(value):
        moments.origin = moments.origin if moments.count else value
        moments.count += 1
        moments.total += value - moments.origin
        moments.squares += (value - moments.origin) * (value - moments.origin)


cdef inline double mean_of(Moments moments) noexcept nogil:
    return moments.origin + moments.total / moments.count


cdef inline double sd_of(Moments moments) noexcept nogil:
    return sqrt(max(moments.squares - moments.total * moments.total / moments.count, 0) / (moments.count - 1))


cdef inline void beat_to_beat(const double *nn, int64_t n, Measures *out) noexcept nogil:
    cdef Moments values = Moments(0, 0, 0, 0), steps = values, sums = values, squares = values
    cdef int64_t large = 0, i
    for i in range(1, n):
        take(&values, nn[i])
        take(&steps, nn[i] - nn[i - 1])
        take(&sums, nn[i] + nn[i - 1])
        take(&squares, (nn[i] - nn[i - 1]) ** 2)
        large += fabs(nn[i] - nn[i - 1]) > OVER_50
    out.mean_nn_ms, out.sdnn_ms = mean_of(values), sd_of(values)
    if steps.count >= FEWEST_STEPS:
        out.rmssd_ms, out.sdsd_ms, out.nn50 = sqrt(mean_of(squares)), sd_of(steps), large
        out.pnn50 = 100.0 * large / (steps.count + 1)  # the Task Force divides by the intervals
        out.sd1_ms, out.sd2_ms = out.sdsd_ms / M_SQRT2, sd_of(sums) / M_SQRT2


cdef inline bint triangular_index(const double *known, int64_t n, Measures *out) noexcept nogil:
    """`known` has no NaN. False without memory."""
    cdef double longest = 0, total = 0
    cdef int64_t tallest = 0, i, place
    for i in range(n):
        longest, total = max(longest, known[i]), total + known[i]
    if total / 1000 < TRIANGULAR_SECONDS:
        return True
    cdef int64_t *counts = <int64_t *>calloc(<size_t>(longest / BIN_MS) + 2, sizeof(int64_t))
    if counts == NULL:
        return False
    for i in range(n):
        place = <int64_t>(known[i] / BIN_MS + 1e-9)
        counts[place] += 1
        tallest = max(tallest, counts[place])
    free(counts)
    out.triangular_index = n / <double>tallest
    return True


cdef inline void time_window(const double *nn, int64_t first, int64_t last, Window *window) noexcept nogil:
    cdef Moments values = Moments(0, 0, 0, 0), squares = values
    cdef int64_t i
    for i in range(max(first, 1), last):
        take(&values, nn[i])
        take(&squares, (nn[i] - nn[i - 1]) ** 2)
    window.mean = window.sdnn = window.rmssd = NAN
    if values.count >= FEWEST_STEPS and (
        mean_of(values) * values.count / 1000 >= LEAST_NORMAL * (window.stop - window.start)
    ):
        window.mean, window.sdnn = mean_of(values), sd_of(values)
        window.rmssd = sqrt(mean_of(squares)) if squares.count >= FEWEST_STEPS else NAN


cdef inline void across_windows(const Window *windows, int64_t count, Measures *out) noexcept nogil:
    cdef Moments means = Moments(0, 0, 0, 0), deviations = means
    cdef int64_t i
    for i in range(count):
        take(&means, windows[i].mean)
        take(&deviations, windows[i].sdnn)
    if means.count >= FEWEST_WINDOWS:
        out.sdann_ms, out.sdnn_index_ms = sd_of(means), mean_of(deviations)
