# Joint features of the RR intervals beyond those of the relative set: their pattern, and runs of odd beats.
from libc.math cimport expf, fabsf, logf
from libc.stdint cimport int64_t

from ecgfast._core.beats.pace cimport Pace, steadiness
from ecgfast._core.beats.running cimport clamp, compressed, running_mean, shifted

cdef enum:
    LAGS = 3


cdef struct Edge:  # of the stretch at a beat's rate; the caller fills it, since that may be of any length
    float step, distance, calm, disorder


cdef struct PatternRow:
    float early[2 * LAGS - 1]  # the three intervals before, and two after the next
    float sum_behind, sum_ahead, slow_over_usual
    float near_change[LAGS]
    float far_change[LAGS]
    float clockwork, usual
    Edge entry, exit
    float odd_entry, odd_exit, odd_length


cdef inline float _log_mean(float a, float b) noexcept nogil:
    return logf((expf(a) + expf(b)) / 2)


cdef inline void _put_change(
    const Pace *pace, int64_t count, int lag, float floor, int reach, float *column, int64_t stride
) noexcept nogil:
    """The mean logarithm of the change in the interval, by the weights in the first work row."""
    cdef int64_t beat
    for beat in range(count):
        pace.work[1][beat] = logf(fabsf(pace.before[beat] - pace.before[shifted(beat, -lag, count)]) + floor)
    running_mean(pace.work[1], pace.work[0], count, reach, pace.work[2])
    for beat in range(count):
        column[beat * stride] = pace.work[2][beat]


cdef inline void _measure_odd_runs(
    const Pace *pace, int64_t count, float *rows, int64_t stride
) noexcept nogil:
    """How a run of beats unlike the dominant began and ended. Ectopy breaks the pace, and block does not."""
    cdef int64_t beat, first = 0, stop
    cdef PatternRow *out
    for stop in range(count + 1):
        if stop < count and pace.belonging[stop] < <float>0.05:
            continue
        for beat in range(first, stop):
            out = <PatternRow *>(rows + beat * stride)
            out.odd_entry = compressed(pace.before[first] - pace.before[shifted(first, -1, count)])
            out.odd_exit = compressed(pace.after[stop - 1] - pace.before[stop - 1])
            out.odd_length = logf(min(stop - 1 - first, 100) + 2)
        first = stop + 1


cdef inline void measure_pattern(const Pace *pace, int64_t count, float *rows, int64_t stride) noexcept nogil:
    """rows IN and OUT: a PatternRow of zeros for each beat, `stride` floats apart."""
    cdef const float *before = pace.before
    cdef PatternRow *out
    cdef int64_t beat
    cdef int k
    for beat in range(count):
        out = <PatternRow *>(rows + beat * stride)
        for k in range(2 * LAGS - 1):
            out.early[k] = compressed(
                before[shifted(beat, k - LAGS + 2 * (k >= LAGS), count)] - pace.usual[beat]
            )
        out.sum_behind = compressed(
            _log_mean(before[beat], before[shifted(beat, -1, count)]) - pace.slow[beat]
        )
        out.sum_ahead = compressed(_log_mean(before[beat], before[shifted(beat, 1, count)]) - pace.slow[beat])
        out.slow_over_usual = compressed(pace.slow[beat] - pace.usual[beat])
        out.usual = clamp(pace.usual[beat], -1.3, 0.5)
        pace.work[0][beat] = steadiness(pace, beat, count) + <float>0.02
    out = <PatternRow *>rows
    for k in range(LAGS):
        _put_change(pace, count, k + 1, 0.01, 4, &out.near_change[k], stride)
        _put_change(pace, count, k + 1, 0.01, 40, &out.far_change[k], stride)
    _put_change(pace, count, 1, 0.002, 3, &out.clockwork, stride)  # a pacemaker errs by a millisecond or two
    _measure_odd_runs(pace, count, rows, stride)
