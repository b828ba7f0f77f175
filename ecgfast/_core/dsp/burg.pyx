"""Burg's method: from the autocorrelation where that is accurate, else by the lattice itself.

Burg, "Maximum entropy spectral analysis", 1975; Vos, "A fast implementation of Burg's method", 2013.
"""

from libc.math cimport isfinite, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_sum


cdef extern from *:
    # The autocorrelation gives the prediction error as a difference of large sums. Below this share of
    # them, fewer than eight digits would be left.
    const double SMALLEST_RESOLVED "1e-8"
    # An error below this share of the signal's power is rounding, and further stages would fit only that.
    const double SMALLEST_ERROR "1e-20"
    const double LARGEST_REFLECTION "(1 - 1e-12)"  # keeps the model stable


cdef struct Stages:
    double *reflections  # of stage 1, 2, ...
    double *variances  # of order 0, 1, ...


cdef double dot(const double *a, const double *b, int64_t count) noexcept nogil:
    cdef f64x4 even = f64x4_splat(0), odd = even
    cdef int64_t i
    cdef double rest = 0
    for i in range(count >> 3):
        even = even + f64x4_load(a + 8 * i) * f64x4_load(b + 8 * i)
        odd = odd + f64x4_load(a + 8 * i + 4) * f64x4_load(b + 8 * i + 4)
    for i in range(count & ~7, count):
        rest += a[i] * b[i]
    return f64x4_sum(even + odd) + rest


cdef double offset_sum(const double *x, int64_t count, double offset) noexcept nogil:
    cdef f64x4 even = f64x4_splat(0), odd = even, level = f64x4_splat(offset)
    cdef int64_t i
    cdef double rest = 0
    for i in range(count >> 3):
        even = even + (f64x4_load(x + 8 * i) - level)
        odd = odd + (f64x4_load(x + 8 * i + 4) - level)
    for i in range(count & ~7, count):
        rest += x[i] - offset
    return f64x4_sum(even + odd) + rest


cdef void bridge_gaps(const double *x, int64_t length, double *out) noexcept nogil:
    """Join the samples around each gap by a line, and hold the first and the last."""
    cdef int64_t i, j, previous = -1
    for i in range(length):
        if isfinite(x[i]):
            for j in range(previous + 1, i):
                out[j] = x[i] if previous < 0 else x[i] + (x[previous] - x[i]) * (i - j) / (i - previous)
            out[i] = x[i]
            previous = i
    for j in range(previous + 1, length):
        out[j] = x[previous] if previous >= 0 else 0


cdef void centre(const double *x, int64_t length, double *out) noexcept nogil:
    # Summing the differences from one sample makes the mean of a constant exact.
    cdef double total = offset_sum(x, length, x[0]), mean
    cdef int64_t i
    if not isfinite(total):
        bridge_gaps(x, length, out)
        x = out
        total = offset_sum(x, length, x[0])
    mean = x[0] + total / length
    for i in range(length):
        out[i] = x[i] - mean


cdef void autocorrelate(const double *x, int64_t length, int64_t lags, double *sums) noexcept nogil:
    """Six lags at a time, so `sums` needs 5 spare places, and `x` is followed by lags + 8 zeros."""
    cdef f64x4 totals[6]
    cdef f64x4 here
    cdef int64_t group, i, lag
    for group in range((lags + 5) // 6):
        for lag in range(6):
            totals[lag] = f64x4_splat(0)
        for i in range((length + 3) >> 2):
            here = f64x4_load(x + 4 * i)
            for lag in range(6):
                totals[lag] = totals[lag] + here * f64x4_load(x + 4 * i + 6 * group + lag)
        for lag in range(6):
            sums[6 * group + lag] = f64x4_sum(totals[lag])


cdef void reflect(double *values, int64_t last, double reflection) noexcept nogil:
    """Add to values[0 : last + 1] their own reverse, times `reflection`."""
    cdef int64_t i
    cdef double head, tail
    for i in range(last // 2 + 1):
        head, tail = values[i], values[last - i]
        values[i] = head + reflection * tail
        values[last - i] = tail + reflection * head


cdef bint stages_by_correlation(
    const double *x, int64_t length, int64_t order, Stages stages, double *scratch
) noexcept nogil:
    """Vos's recursion, which needs one pass over `x` for each lag. Fails if it loses too many digits."""
    cdef double *error_filter = scratch
    cdef double *product = error_filter + order + 2  # the covariance matrix times the error filter
    cdef double *last_row = product + order + 2  # of that matrix, by lag
    cdef const double *end = x + length - 1
    cdef double energy, cross, reflection, head, tail, total
    cdef int64_t stage, i
    memset(scratch, 0, 3 * (order + 2) * sizeof(double))
    autocorrelate(x, length, order + 1, last_row)
    for i in range(order + 1):
        last_row[i] *= 2
    total = last_row[0]
    error_filter[0], product[0], product[1] = 1, total - x[0] * x[0] - end[0] * end[0], last_row[1]
    for stage in range(1, order + 1):
        energy, cross = dot(error_filter, product, stage), 0
        for i in range(stage):
            cross += error_filter[i] * product[stage - i]
        reflection = -cross / energy
        reflect(error_filter, stage, reflection)
        energy *= 1 - reflection * reflection
        if not energy > SMALLEST_RESOLVED * total * dot(error_filter, error_filter, stage + 1):
            return False
        stages.reflections[stage - 1] = reflection
        stages.variances[stage] = energy / (2 * (length - stage))

        # The next stage has one sample less at each end.
        reflect(product, stage, reflection)
        head = tail = product[stage + 1] = 0
        for i in range(stage + 1):
            head += error_filter[i] * x[stage - i]
            tail += error_filter[i] * end[i - stage]
        for i in range(stage + 1):
            product[i] -= head * x[stage - i] + tail * end[i - stage]
            last_row[i] -= x[stage - i] * x[stage] + end[i - stage] * end[-stage]
        for i in range(stage + 1):
            product[stage + 1] += error_filter[i] * last_row[stage + 1 - i]
    return True


cdef int64_t stages_by_lattice(
    double *forward, int64_t length, int64_t order, Stages stages, double *backward
) noexcept nogil:
    """The textbook recursion on the forward and backward errors. Returns the order reached."""
    cdef double energy, reflection, ahead
    cdef int64_t stage, i
    memcpy(backward, forward, length * sizeof(double))
    for stage in range(1, order + 1):
        forward += 1
        length -= 1
        energy = dot(forward, forward, length) + dot(backward, backward, length)
        if not SMALLEST_ERROR * stages.variances[0] * length < energy or not isfinite(energy):
            return stage - 1
        reflection = -2 * dot(forward, backward, length) / energy
        reflection = max(-LARGEST_REFLECTION, min(LARGEST_REFLECTION, reflection))
        stages.reflections[stage - 1] = reflection
        stages.variances[stage] = (1 - reflection * reflection) * energy / (2 * length)
        for i in range(length):
            ahead = forward[i]
            forward[i] = ahead + reflection * backward[i]
            backward[i] += reflection * ahead
    return order


cdef int64_t order_by_aic(const double *variances, int64_t length, int64_t highest) noexcept nogil:
    cdef int64_t order, best = 0
    for order in range(1, highest + 1):
        if length * log(variances[order] / variances[best]) + 2 * (order - best) < 0:
            best = order
    return best


cdef int64_t fit_burg(
    const double *x, int64_t length, int64_t order, bint by_aic,
    double *coefficients, double *variance, double *scratch,
) noexcept nogil:
    cdef int64_t i, reached = min(order, length - 1)
    cdef Stages stages = Stages(scratch, scratch + order)
    cdef double *centred = stages.variances + order + 1
    cdef double *work = centred + length + order + 9
    memset(coefficients, 0, order * sizeof(double))
    variance[0] = 0
    if reached < 0:
        return 0
    centre(x, length, centred)
    memset(centred + length, 0, (order + 9) * sizeof(double))
    stages.variances[0] = dot(centred, centred, length) / length
    if not stages_by_correlation(centred, length, reached, stages, work):
        reached = stages_by_lattice(centred, length, reached, stages, work)
    if by_aic:
        reached = order_by_aic(stages.variances, length, reached)
    work[0] = 1
    for i in range(1, reached + 1):
        work[i] = 0
        reflect(work, i, stages.reflections[i - 1])
    for i in range(reached):
        coefficients[i] = -work[i + 1]
    variance[0] = stages.variances[reached]
    return reached


def scratch_length(int64_t length, int64_t order):
    return burg_scratch_length(length, order)


def fit_rows(
    const double[:, ::1] rows, bint by_aic, double[:, ::1] coefficients, double[::1] variances,
    double[::1] scratch,
):
    """Fit each row; there is at least one sample and one coefficient.

    rows IN [signals, n]; coefficients OUT [signals, order]; variances OUT [signals];
    scratch [scratch_length(n, order)].
    """
    cdef int64_t row
    with nogil:
        for row in range(rows.shape[0]):
            fit_burg(
                &rows[row, 0], rows.shape[1], coefficients.shape[1], by_aic,
                &coefficients[row, 0], &variances[row], &scratch[0],
            )
