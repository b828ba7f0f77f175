# Statistics of a short series, in which NaN is a value to leave out.
from libc.math cimport NAN, isnan, sqrt
from libc.stdlib cimport qsort

cdef enum:
    MOST_COUNTED = 128  # values that are ranked by counting, which has no branch to mispredict


cdef struct Statistics:  # `second` and `penultimate` are next to the extremes
    double mean, sd, min, second, q15, median, q85, penultimate, max


cdef inline double _quantile(const double *values, Py_ssize_t count, double share) noexcept nogil:
    cdef double place = share * (count - 1)
    cdef Py_ssize_t below = <Py_ssize_t>place
    return values[below] + (place - below) * (values[min(below + 1, count - 1)] - values[below])


cdef inline void _of_sorted(const double *values, Py_ssize_t count, Statistics *out) noexcept nogil:
    cdef double total = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += values[i]
    out.mean = total / count
    for i in range(count):
        squares += (values[i] - out.mean) ** 2
    out.sd = sqrt(squares / (count - 1)) if count > 1 else NAN
    out.min, out.second = values[0], values[min(1, count - 1)]
    out.q15 = _quantile(values, count, 0.15)
    out.median = _quantile(values, count, 0.5)
    out.q85 = _quantile(values, count, 0.85)
    out.penultimate, out.max = values[max(0, count - 2)], values[count - 1]


cdef inline int _order(const void *a, const void *b) noexcept nogil:
    return (
        (<const double *>a)[0] > (<const double *>b)[0]
    ) - ((<const double *>a)[0] < (<const double *>b)[0])


cdef inline void _sort(double *values, Py_ssize_t count) noexcept nogil:
    cdef double ranked[MOST_COUNTED]
    cdef unsigned char taken[MOST_COUNTED]
    cdef Py_ssize_t i, j, rank
    if count > MOST_COUNTED:
        qsort(values, count, sizeof(double), _order)
        return
    for i in range(count):
        taken[i] = 0
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += values[j] < values[i]
        ranked[rank + taken[rank]] = values[i]
        taken[rank] += 1
    for i in range(count):
        values[i] = ranked[i]


cdef inline Statistics summarise(
    const double *values, Py_ssize_t stride, Py_ssize_t count, bint is_ranked, double *work
) noexcept nogil:
    """Quantiles are NumPy's. Unless `is_ranked`, only `mean` and `sd` hold. work [count]."""
    cdef Statistics out = Statistics(NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN)
    cdef Py_ssize_t i, kept = 0
    for i in range(count):
        work[kept] = values[i * stride]
        kept += not isnan(work[kept])
    if is_ranked:
        _sort(work, kept)
    if kept:
        _of_sorted(work, kept, &out)
    return out


cdef inline double ratio(double part, double whole) noexcept nogil:
    return part / whole if whole else NAN
