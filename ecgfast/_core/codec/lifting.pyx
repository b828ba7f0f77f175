"""The CDF 9/7 wavelet transform by lifting, in integers, with mirrored ends. It is nearly orthonormal.

Coefficients lie coarsest first: the approximation, then the details from the last level to the first.
"""

from libc.stdint cimport int64_t, uint64_t


cdef enum:  # in 1/65536
    ALPHA = -103949
    BETA = -3472
    GAMMA = 57862
    DELTA = 29066
    LOW_SCALE = 57007
    HIGH_SCALE = 75340


cdef inline int64_t scaled(int64_t value, int64_t factor) noexcept nogil:
    """Wraps around where a damaged file makes it overflow."""
    return <int64_t>(<uint64_t>value * <uint64_t>factor + 32768) >> 16


cdef inline void lift_odd(
    int64_t *odd, const int64_t *even, int64_t length, int64_t factor, int sign
) noexcept nogil:
    cdef int64_t i, inner = (length - 1) // 2
    for i in range(inner):
        odd[i] += sign * scaled(even[i] + even[i + 1], factor)
    if length % 2 == 0:
        odd[inner] += sign * scaled(2 * even[inner], factor)


cdef inline void lift_even(
    int64_t *even, const int64_t *odd, int64_t length, int64_t factor, int sign
) noexcept nogil:
    cdef int64_t i, inner = length // 2
    even[0] += sign * scaled(2 * odd[0], factor)
    for i in range(1, inner):
        even[i] += sign * scaled(odd[i - 1] + odd[i], factor)
    if length % 2:
        even[inner] += sign * scaled(2 * odd[inner - 1], factor)


cdef void split(int64_t *values, int64_t length, int64_t *even) noexcept nogil:
    cdef int64_t i, evens = (length + 1) // 2
    cdef int64_t *odd = even + evens
    for i in range(evens):
        even[i] = values[2 * i]
    for i in range(length // 2):
        odd[i] = values[2 * i + 1]
    lift_odd(odd, even, length, ALPHA, 1)
    lift_even(even, odd, length, BETA, 1)
    lift_odd(odd, even, length, GAMMA, 1)
    lift_even(even, odd, length, DELTA, 1)
    for i in range(evens):
        values[i] = even[i] * 65536 // LOW_SCALE
    for i in range(evens, length):
        values[i] = even[i] * 65536 // HIGH_SCALE


cdef void merge(int64_t *values, int64_t length, int64_t *even) noexcept nogil:
    cdef int64_t i, evens = (length + 1) // 2
    cdef int64_t *odd = even + evens
    for i in range(evens):
        even[i] = scaled(values[i], LOW_SCALE)
    for i in range(evens, length):
        even[i] = scaled(values[i], HIGH_SCALE)
    lift_even(even, odd, length, DELTA, -1)
    lift_odd(odd, even, length, GAMMA, -1)
    lift_even(even, odd, length, BETA, -1)
    lift_odd(odd, even, length, ALPHA, -1)
    for i in range(evens):
        values[2 * i] = even[i]
    for i in range(length // 2):
        values[2 * i + 1] = odd[i]


def forward(int64_t[:, ::1] rows, int levels, int64_t[::1] scratch):
    """Transform each row in place. Values are at most 2**34 in size, and rows at least 2**levels long."""
    cdef int64_t row
    cdef int level
    with nogil:
        for row in range(rows.shape[0]):
            for level in range(levels):
                split(&rows[row, 0], ((rows.shape[1] - 1) >> level) + 1, &scratch[0])


def inverse(int64_t[::1] values, int levels, int64_t[::1] scratch):
    """Undo `forward` in place. Any values are safe."""
    cdef int level
    with nogil:
        for level in range(levels - 1, -1, -1):
            merge(&values[0], ((values.shape[0] - 1) >> level) + 1, &scratch[0])
