# Statistics over the beats before and after each beat. Every array is [count] unless stated.
from libc.math cimport INFINITY, copysignf, fabsf, logf, sqrtf
from libc.stdint cimport int64_t

cdef enum:
    WIDEST_ROW = 96
    MOST_RANKED = 49  # values in a window

cdef extern from *:
    const float LEAST_WEIGHT "1e-7f"  # so that a mean becomes a plain one where every weight is zero


cdef struct Run:  # rows of `width` values, `stride` apart; their weights lie `weight_stride` apart
    int64_t count, width, stride, weight_stride


cdef inline float clamp(float value, float low, float high) noexcept nogil:
    return min(max(value, low), high)


cdef inline float compressed(float log_ratio) noexcept nogil:
    """Most of what decides lies within 20% of the usual interval."""
    cdef float size = 8 * min(fabsf(log_ratio), <float>1)
    return copysignf(logf(size + sqrtf(size * size + 1)), log_ratio)  # asinh, which libm takes longer over


cdef inline int64_t shifted(int64_t beat, int64_t by, int64_t count) noexcept nogil:
    """The beat `by` later; past an end, the beat `by` earlier."""
    if count < 2 * max(by, -by):
        return count - 1 - beat
    return beat + by if 0 <= beat + by < count else beat - by


cdef inline int64_t mirrored(int64_t beat, int64_t count) noexcept nogil:
    if 0 <= beat < count:
        return beat
    beat = (-1 - beat if beat < 0 else beat) % (2 * count)
    return min(beat, 2 * count - 1 - beat)


cdef inline void _replace(float *ranked, int size, float old, float new) noexcept nogil:
    """In sorted values, without a branch."""
    cdef float rest[MOST_RANKED + 1]
    cdef int k
    for k in range(size - 1):
        rest[k + 1] = ranked[k] if ranked[k] < old else ranked[k + 1]
    rest[0], rest[size] = -INFINITY, INFINITY
    for k in range(size):
        ranked[k] = min(max(rest[k], new), rest[k + 1])


cdef inline void running_rank(
    const float *values, int64_t count, int before, int after, int rank, float *out
) noexcept nogil:
    """Of the window around each beat, which is mirrored at the ends. `out` is not `values`."""
    cdef float ranked[MOST_RANKED]
    cdef int size = before + after + 1
    cdef int64_t beat
    for beat in range(size):
        ranked[beat] = INFINITY
    for beat in range(-before, after + 1):
        _replace(ranked, size, INFINITY, values[mirrored(beat, count)])
    for beat in range(count):
        out[beat] = ranked[rank]
        _replace(
            ranked, size, values[mirrored(beat - before, count)], values[mirrored(beat + after + 1, count)]
        )


cdef inline void running_median(const float *values, int64_t count, int reach, float *out) noexcept nogil:
    running_rank(values, count, reach, reach, reach, out)


cdef inline void running_means(
    Run run, const float *values, const float *weights, int64_t reach, double own, float *out
) noexcept nogil:
    """Over the beats within `reach`. A beat's own weight counts `own` times. NULL weights are ones."""
    cdef double sums[WIDEST_ROW]
    cdef double weight, factor, total = 0
    cdef int64_t head, beat, tail, k, ahead = min(reach, run.count)
    cdef const float *row
    for k in range(run.width):
        sums[k] = 0
    for head in range(run.count + ahead):
        beat, tail = head - ahead, head - 2 * reach - 1
        if head < run.count:
            weight, row = _weight(weights, head * run.weight_stride), values + head * run.stride
            total += weight
            for k in range(run.width):
                sums[k] += weight * row[k]
        if tail >= 0:
            weight, row = _weight(weights, tail * run.weight_stride), values + tail * run.stride
            total -= weight
            for k in range(run.width):
                sums[k] -= weight * row[k]
        if beat >= 0:
            weight, row = (own - 1) * _weight(weights, beat * run.weight_stride), values + beat * run.stride
            factor = 1 / (total + weight)
            for k in range(run.width):
                out[beat * run.stride + k] = <float>((sums[k] + weight * row[k]) * factor)


cdef inline float _weight(const float *weights, int64_t at) noexcept nogil:
    return weights[at] + LEAST_WEIGHT if weights else 1


cdef inline void running_mean(
    const float *values, const float *weights, int64_t count, int64_t reach, float *out
) noexcept nogil:
    running_means(Run(count, 1, 1, 1), values, weights, reach, 1, out)


cdef inline void lead_means(
    const float *values, const float *weights, int64_t count, int64_t leads, int64_t width, int64_t reach,
    double own, float *out,
) noexcept nogil:
    """values IN and out OUT [count, leads, width]; weights IN [count, leads]."""
    cdef Run run = Run(count, width, leads * width, leads)
    cdef int64_t lead
    for lead in range(leads):
        running_means(run, values + lead * width, weights + lead, reach, own, out + lead * width)


cdef inline void find_leaders(const float *scores, int64_t count, int64_t reach, int64_t *out) noexcept nogil:
    """The beat with the highest score within `reach` of each."""
    cdef int64_t beat, k, best = 0, seen = 0
    for beat in range(count):
        if best < beat - reach:
            best = seen = beat - reach
        for k in range(seen, min(count, beat + reach + 1)):
            if scores[k] > scores[best]:
                best = k
        seen = beat + reach + 1
        out[beat] = best
