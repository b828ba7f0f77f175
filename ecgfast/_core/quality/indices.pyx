"""The moments of a signal, for the indices sSQI and kSQI."""


def moments(const float[::1] x):
    """Standard deviation, skewness and kurtosis of x IN [n]."""
    cdef Moments found = Moments(0, 0, 0)
    if x.shape[0]:
        with nogil:
            found = moments_of(&x[0], x.shape[0])
    return found.deviation, found.skewness, found.kurtosis
