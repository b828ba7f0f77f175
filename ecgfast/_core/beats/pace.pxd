# The intervals between beats, and the features of them that the relative and the joint set share.
# Intervals are logarithms of seconds, and "early" is a log ratio to some usual one.
from libc.math cimport asinhf, expf, fabsf, logf
from libc.stdint cimport int64_t, uint8_t

from ecgfast._core.beats.running cimport (
    clamp,
    compressed,
    running_mean,
    running_median,
    running_rank,
    shifted,
)

cdef enum:
    FAR_REACH = 200  # beats to each side
    LONGEST_RUN = 96
    WORK_ROWS = 10

cdef extern from *:
    # Seconds:
    const double SHORTEST_RR "0.15"
    const double LONGEST_RR "4.0"
    const float USUAL_RR "0.8f"  # where none is known
    const float LEAST_STEADY "0.999e-4f"  # of a weight; 1e-4 with the kernel's own least


cdef struct Pace:  # a row each, with room for one more than the beats
    float *before  # one that is not known, at an end or across a gap, is the usual one
    float *after
    float *usual
    float *plain  # `before`, but the usual interval next to a beat of another kind
    float *slow  # a long plain interval nearby, which is the sinus one even where most beats are early
    float *mean  # over some minutes
    float *belonging  # from 0 to 1: how far each beat is of the dominant kind
    float *kin_early  # means over the nearby beats that look like each
    float *kin_pause
    float *work[WORK_ROWS]


cdef struct RhythmRow:
    float early, pause, step, rebound, early_recent, early_steady, early_slow, early_mean
    float kin_early, kin_pause
    float onset, offset, interval, early_surprise, least_change, median_change, steady_change, disorder


cdef inline Pace pace_in(float *rows, int64_t count) noexcept nogil:
    """rows [sizeof(Pace) // sizeof(float *), count + 1]."""
    cdef Pace pace
    cdef size_t row
    for row in range(sizeof(Pace) // sizeof(float *)):
        (<float **>&pace)[row] = rows + row * (count + 1)
    return pace


cdef inline void take_intervals(
    Pace *pace, const double *times, const uint8_t *after_gap, int64_t count
) noexcept nogil:
    """Fills `before`, `after` and `usual`. times IN [count], seconds."""
    cdef float *known = pace.work[0]
    cdef float *pairs = pace.work[1]
    cdef float *medians = pace.work[2]
    cdef int64_t beat, seen = 0
    cdef float usual
    for beat in range(count + 1):
        pace.before[beat] = 0
        if 0 < beat < count and times[beat] - times[beat - 1] < LONGEST_RR and not after_gap[beat]:
            pace.before[beat] = known[seen] = max(times[beat] - times[beat - 1], SHORTEST_RR)
            seen += 1
    for beat in range(seen):  # the mean of two in a row is the same on either beat of a bigeminy
        pairs[beat] = (known[beat] + known[shifted(beat, 1, seen)]) / 2
    medians[0] = USUAL_RR
    if seen:
        running_median(pairs, seen, 8, medians)
    seen = 0
    for beat in range(count + 1):
        seen += pace.before[beat] > 0
        usual = medians[max(seen - 1, 0)]
        pace.before[beat], pace.usual[beat] = logf(pace.before[beat] or usual), logf(usual)
    for beat in range(count):
        pace.after[beat] = pace.before[beat + 1]


cdef inline void find_pace(Pace *pace, int64_t count) noexcept nogil:
    """Fills `plain`, `slow` and `mean`, once `belonging` is known."""
    cdef int64_t beat
    cdef bint is_plain
    for beat in range(count):
        is_plain = min(pace.belonging[beat], pace.belonging[shifted(beat, -1, count)]) > <float>0.02
        pace.plain[beat] = pace.before[beat] if is_plain else pace.usual[beat]
        pace.work[0][beat] = expf(pace.before[beat])
    running_rank(pace.plain, count, 24, 24, 42, pace.slow)
    running_mean(pace.work[0], NULL, count, FAR_REACH, pace.mean)
    for beat in range(count):
        pace.mean[beat] = logf(pace.mean[beat])


cdef inline void _jumps(
    const float *before, const float *plain, int64_t count, int64_t way, float *held, float *out
) noexcept nogil:
    """The step down from the last clearly slower stretch: a run starts at once, and exertion does not.

    The beats are `way` apart: 1, or -1 to go back from the last.
    """
    cdef int64_t beat, back, last, slower, k
    cdef float least
    for beat in range(count):  # one long interval is only a pause
        held[beat] = min(plain[way * beat], plain[way * shifted(beat, -1, count)])
    for beat in range(count):
        least, slower = before[way * beat] + <float>0.2, -1
        for k in range(max(0, beat - LONGEST_RUN), beat + 1):
            slower = max(<int>slower, <int>k if held[k] > least else -1)
        last, back = slower, beat - slower
        out[way * beat] = 0 if slower < 0 or back == 0 else (
            held[last] - min(before[way * (last + 1)], before[way * (last + min(back, 2))])
        )


cdef inline float steadiness(const Pace *pace, int64_t beat, int64_t count) noexcept nogil:
    return pace.belonging[beat] * pace.belonging[shifted(beat, -1, count)]


cdef inline void _measure_changes(const Pace *pace, int64_t count) noexcept nogil:
    """Into the work rows: three ranks of the change, its steady mean, and the disorder."""
    cdef const float *before = pace.before
    cdef float *change = pace.work[5]
    cdef float *weights = pace.work[6]
    cdef float *unmatched = pace.work[7]
    cdef int64_t beat, previous
    for beat in range(count):
        change[beat] = fabsf(before[beat] - before[shifted(beat, -1, count)])
    for beat in range(3):
        running_rank(change, count, 12, 12, 6 + 3 * beat, pace.work[beat])
    for beat in range(count):
        previous = shifted(beat, -1, count)
        weights[beat] = steadiness(pace, beat, count) * steadiness(pace, previous, count) + LEAST_STEADY
        # Bigeminy and trigeminy repeat their intervals; fibrillation does not.
        unmatched[beat] = min(
            min(change[beat], fabsf(before[beat] - before[shifted(beat, 2, count)])),
            min(fabsf(before[beat] - before[shifted(beat, -3, count)]), <float>0.1),
        )
        change[beat] = min(change[beat], <float>0.2)
    running_mean(change, weights, count, 24, pace.work[3])
    running_mean(unmatched, NULL, count, 16, pace.work[4])


cdef inline void measure_rhythm(const Pace *pace, int64_t count, float *rows, int64_t stride) noexcept nogil:
    """rows OUT: a RhythmRow for each beat, `stride` floats apart."""
    cdef float *recent = pace.work[5]
    cdef float *steady = pace.work[6]
    cdef float *onset = pace.work[7]
    cdef float *offset = pace.work[8]
    cdef float *spare = pace.work[9]
    cdef float before, usual
    cdef int64_t beat, last = count - 1
    cdef RhythmRow *out
    _measure_changes(pace, count)
    for beat in range(count):
        spare[beat] = pace.before[shifted(beat, -1, count)]
    running_rank(spare, count, 4, 0, 2, recent)
    for beat in range(count):
        spare[beat] = steadiness(pace, beat, count) + <float>0.05 + LEAST_STEADY
    running_mean(pace.before, spare, count, 5, steady)
    _jumps(pace.before, pace.plain, count, 1, spare, onset)
    _jumps(pace.before + last, pace.plain + last, count, -1, spare, offset + last)
    for beat in range(count):
        out, before, usual = <RhythmRow *>(rows + beat * stride), pace.before[beat], pace.usual[beat]
        out.early, out.pause = compressed(before - usual), compressed(pace.after[beat] - usual)
        out.step = compressed(before - pace.before[shifted(beat, -1, count)])
        out.rebound = compressed(pace.after[beat] - before)
        out.early_recent, out.early_steady = compressed(
            before - recent[beat]
        ), compressed(before - steady[beat])
        out.early_slow = compressed(before - pace.slow[beat])
        out.early_mean = compressed(before - pace.mean[beat])
        out.kin_early, out.kin_pause = compressed(pace.kin_early[beat]), compressed(pace.kin_pause[beat])
        out.onset, out.offset = compressed(onset[beat]), compressed(offset[beat])
        out.interval = clamp(before, -1.3, 0.5)
        out.early_surprise = asinhf((before - steady[beat]) / (pace.work[1][beat] + <float>0.01) / 2)
        out.least_change = logf(pace.work[0][beat] + <float>0.01)
        out.median_change = logf(pace.work[2][beat] + <float>0.01)
        out.steady_change = logf(pace.work[3][beat] + <float>0.01)
        out.disorder = logf(pace.work[4][beat] + <float>0.005)
