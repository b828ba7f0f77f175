"""For the prepared lead and the beat series: where a lead stands still, and where its beats are centred."""
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t

cdef enum:
    MOST_STEPS = 12  # of the mean shift; a usual complex settles in a few

cdef double SETTLED = 0.01  # samples


cdef inline int64_t count_within(const double *x, int64_t stride, int64_t n, double limit) noexcept nogil:
    cdef int64_t count = 0, i
    for i in range(n):
        count += fabs(x[i * stride]) < limit
    return count


def all_within(const double[:] x, double limit):
    """Whether every sample of x IN [n], which has at least one, is a number smaller than `limit` in size."""
    cdef int64_t n = x.shape[0], stride = x.strides[0] // <int64_t>sizeof(double), count
    with nogil:  # adjacent samples apart, so that they are vectorised
        count = count_within(&x[0], 1, n, limit) if stride == 1 else count_within(&x[0], stride, n, limit)
    return count == n


def still_runs(const double[:] x, int64_t shortest, int64_t[:, ::1] out):
    """The runs of at least `shortest` equal samples, which is 2 or more. Returns their count.

    x IN [n]; out OUT [n // shortest, 2], rows of start and stop.
    """
    cdef int64_t n = x.shape[0], hop = shortest // 2, at = 0, count = 0, start, stop
    with nogil:
        while at + hop < n:  # every such run holds two of these probes
            if x[at] != x[at + hop]:
                at += hop
                continue
            start, stop = at, at + 1
            while start and x[start - 1] == x[at]:
                start -= 1
            while stop < n and x[stop] == x[at]:
                stop += 1
            if stop - start >= shortest:
                out[count, 0], out[count, 1] = start, stop
                count += 1
            at = stop
    return count


cdef bint leaves_gently(const double[:] x, int64_t edge, int64_t way, int64_t reach) noexcept nogil:
    """Whether the lead moves off a run's `edge` one way only, and not by a jump. True at an end of `x`."""
    cdef double first, step, largest = 0
    cdef int64_t i
    if not 0 <= edge + way * (reach + 1) < x.shape[0]:
        return True
    first = x[edge + way] - x[edge]
    for i in range(1, reach + 1):
        step = (x[edge + way * (i + 1)] - x[edge + way * i]) / first
        if not step >= 0:
            return False
        largest = max(step, largest)
    return largest > 0.99  # equal steps of a converter may differ by their rounding


cdef int64_t still_beside(
    const int64_t[:, ::1] runs, int64_t run, int64_t way, int64_t reach
) noexcept nogil:
    cdef int64_t other = run + way, total = 0
    while 0 <= other < runs.shape[0]:
        if max(runs[other, 0] - runs[run, 1], runs[run, 0] - runs[other, 1]) > reach:
            break
        total += runs[other, 1] - runs[other, 0]
        other += way
    return total


def natural_runs(
    const double[:] x, const int64_t[:, ::1] runs, int64_t flank, int64_t reach, double ratio,
    uint8_t[::1] out,
):
    """Which still runs are only the baseline of a lead that has no noise, or coarse steps.

    Such a run is entered and left gently over `flank` samples, or is at most `ratio` times as long as
    the other runs within `reach` together, on each of its sides.

    x IN [n]; runs IN [count, 2]; out OUT [count].
    """
    cdef int64_t run, start, stop, before, after, beside, n = x.shape[0]
    with nogil:
        for run in range(runs.shape[0]):
            start, stop = runs[run, 0], runs[run, 1]
            before, after = still_beside(runs, run, -1, reach), still_beside(runs, run, 1, reach)
            beside = max(before, after) if start < reach or stop > n - reach else min(before, after)
            out[run] = stop - start <= ratio * beside or (
                stop - start < n
                and leaves_gently(x, start, -1, flank) and leaves_gently(x, stop - 1, 1, flank)
            )


cdef double centre_of_slopes(const float *x, double start, double radius, double leash) noexcept nogil:
    """Mean shift on the squared slope, so every start within one complex ends at the same place."""
    cdef double centre = start, total, moment, away, weight, slope, step
    cdef int64_t k
    for _ in range(MOST_STEPS):
        total = moment = 0
        for k in range(<int64_t> (centre - radius) + 1, <int64_t> (centre + radius) + 1):
            away = k - centre
            weight = radius * radius - away * away
            slope = <double> x[k + 1] - x[k - 1]
            weight *= slope * slope
            total += weight
            moment += weight * away
        if not total > 0:
            break
        step = moment / total
        if not fabs(centre + step - start) <= leash:
            break
        centre += step
        if fabs(step) < SETTLED:
            break
    return centre


def centre(const float[::1] x, double[::1] positions, double radius, double leash):
    """Move each position, by `leash` at most, to the centre of its complex, to a fraction of a sample.

    The method is mean shift (Fukunaga and Hostetler, 1975), under a parabolic window of `radius`.

    x IN must reach `leash + radius + 3` samples beyond every position; positions IN and OUT [beats].
    """
    cdef int64_t beat
    with nogil:
        for beat in range(positions.shape[0]):
            positions[beat] = centre_of_slopes(&x[0], positions[beat], radius, leash)
