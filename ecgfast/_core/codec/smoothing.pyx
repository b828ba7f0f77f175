"""The recursive smoothing transform of the template method, with or without rounding."""

from libc.math cimport rint
from libc.stdint cimport int64_t


def smooth(const double[::1] x, int64_t strength, int64_t delay, bint rounded, double[::1] out):
    """Each output is the mean of its input and `strength - 1` earlier outputs, `delay` apart."""
    cdef int64_t at, term
    cdef double total
    with nogil:
        for at in range(x.shape[0]):
            total = x[at]
            for term in range(1, min(strength, at // delay + 1)):
                total += out[at - term * delay]
            out[at] = rint(total / strength) if rounded else total / strength
