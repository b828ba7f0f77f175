"""Statistics of many short rows at once; NumPy's NaN-aware functions take far longer to call than to run."""
from libc.math cimport NAN, isnan, sqrt

from collections import namedtuple


cdef struct Statistics:  # `second` and `penultimate` are next to the extremes
    double mean, sd, min, second, q15, median, q85, penultimate, max


cdef Statistics _blank
Summary = namedtuple("Summary", <dict>_blank)


cdef inline double _quantile(const double *values, Py_ssize_t count, double share) noexcept nogil:
    cdef double place = share * (count - 1)
    cdef Py_ssize_t below = <Py_ssize_t>place
    return values[below] + (place - below) * (values[min(below + 1, count - 1)] - values[below])


cdef void _summarise(const double *values, Py_ssize_t count, Statistics *out) noexcept nogil:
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


def summarise_sorted(const double[:, ::1] rows, double[:, ::1] out):
    """rows IN [rows, n], each rising, with NaN last; out OUT [rows, fields of Summary].

    NaN are left out. Quantiles are interpolated as NumPy's are, and a row without values gives NaN.
    """
    cdef Py_ssize_t row, count
    if out.shape[0] != rows.shape[0] or out.shape[1] * sizeof(double) != sizeof(Statistics):
        raise ValueError("out has the wrong shape")
    with nogil:
        out[:, :] = NAN
        for row in range(rows.shape[0]):
            count = rows.shape[1]
            while count and isnan(rows[row, count - 1]):
                count -= 1
            if count:
                _summarise(&rows[row, 0], count, <Statistics *>&out[row, 0])
