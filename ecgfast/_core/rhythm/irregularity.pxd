from libc.math cimport INFINITY, NAN, fabs


cdef enum:
    FARTHEST_PAIR = 256  # intervals; keeps the cost of comparing pairs linear in the length
    LONGEST_MEDIAN = 15


cdef inline double median_around(
    const double *values, Py_ssize_t stride, Py_ssize_t count, Py_ssize_t centre, int reach
) noexcept nogil:
    """The median of the finite values within `reach` of `centre`; 2 * reach is under LONGEST_MEDIAN."""
    cdef double kept[LONGEST_MEDIAN]
    cdef double value
    cdef Py_ssize_t i
    cdef int size = 0, slot
    for i in range(max(0, centre - reach), min(count, centre + reach + 1)):
        value = values[i * stride]
        if not fabs(value) < INFINITY:
            continue
        slot = size
        while slot and kept[slot - 1] > value:
            kept[slot] = kept[slot - 1]
            slot -= 1
        kept[slot] = value
        size += 1
    return 0.5 * (kept[(size - 1) // 2] + kept[size // 2]) if size else NAN
