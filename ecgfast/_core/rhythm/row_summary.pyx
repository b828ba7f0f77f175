"""Statistics of many short rows at once; NumPy's NaN-aware functions take far longer to call than to run."""
from libc.math cimport NAN, isnan, sqrt


cdef inline double _quantile(const double *values, Py_ssize_t count, double share) noexcept nogil:
    cdef double place = share * (count - 1)
    cdef Py_ssize_t below = <Py_ssize_t>place
    return values[below] + (place - below) * (values[min(below + 1, count - 1)] - values[below])


cdef void _summarise(const double *values, Py_ssize_t count, double *out) noexcept nogil:
    cdef double total = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += values[i]
    out[0] = total / count
    for i in range(count):
        squares += (values[i] - out[0]) ** 2
    out[1] = sqrt(squares / (count - 1)) if count > 1 else NAN
    out[2], out[3] = values[0], values[min(1, count - 1)]
    out[4] = _quantile(values, count, 0.15)
    out[5] = _quantile(values, count, 0.5)
    out[6] = _quantile(values, count, 0.85)
    out[7], out[8] = values[max(0, count - 2)], values[count - 1]


def summarise_sorted(const double[:, ::1] rows, double[:, ::1] out):
    """Of each rising row: mean, SD, the two least, the 15, 50 and 85% quantiles, and the two greatest.

    NaN come last, and are left out.
    """
    cdef Py_ssize_t row, count
    if out.shape[0] != rows.shape[0] or out.shape[1] != 9:
        raise ValueError("out has the wrong shape")
    with nogil:
        out[:, :] = NAN
        for row in range(rows.shape[0]):
            count = rows.shape[1]
            while count and isnan(rows[row, count - 1]):
                count -= 1
            if count:
                _summarise(&rows[row, 0], count, &out[row, 0])
