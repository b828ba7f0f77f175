"""Moments of a signal, and the agreement of two lists of beats."""

from libc.stdint cimport int64_t


def moments(const float[::1] x):
    """Standard deviation, skewness and kurtosis."""
    cdef Moments found = Moments(0, 0, 0)
    if x.shape[0]:
        with nogil:
            found = moments_of(&x[0], x.shape[0])
    return found.deviation, found.skewness, found.kurtosis


def agreement(const int64_t[::1] a, const int64_t[::1] b, int64_t tolerance):
    if a.shape[0] == 0 or b.shape[0] == 0:
        return 0.0
    return agreement_of(&a[0], a.shape[0], &b[0], b.shape[0], tolerance)
