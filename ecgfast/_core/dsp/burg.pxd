from libc.stdint cimport int64_t


cdef inline int64_t burg_scratch_length(int64_t length, int64_t order) noexcept nogil:
    """The number of doubles of scratch memory that `fit_burg` needs."""
    return 2 * length + 8 * (order + 16)


# Fit x[n] = sum of coefficients[k - 1] * x[n - k] + noise, after removing the mean and bridging gaps.
# Writes `order` coefficients, and returns the order reached (or, with `by_aic`, chosen); the rest are 0.
cdef int64_t fit_burg(
    const double *x, int64_t length, int64_t order, bint by_aic,
    double *coefficients, double *variance, double *scratch,
) noexcept nogil
