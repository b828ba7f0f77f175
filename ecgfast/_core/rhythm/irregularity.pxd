# Irregularity of a series of RR intervals, as in docs/papers/rhythm.md. NaN is one that must not be used.
from libc.math cimport INFINITY, NAN, expf, fabs, floor, isnan, log
from libc.string cimport memset


cdef enum:
    FARTHEST_PAIR = 256  # intervals; keeps the cost of comparing pairs linear in the length
    LONGEST_MEDIAN = 15
    LORENZ_BINS = 31  # a side, with the origin in the middle

cdef extern from *:
    const double BIN "0.04"  # seconds
    const double FEW "1e-3"  # matches added to both counts, so that none at all gives an entropy of 0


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


cdef inline Py_ssize_t af_evidence(const double *rr, Py_ssize_t count) noexcept nogil:
    """Occupied bins of the Lorenz plot, less points at its origin, less twice the repeats of ectopy."""
    cdef bint occupied[LORENZ_BINS][LORENZ_BINS]
    cdef int middle = LORENZ_BINS // 2, across, up
    cdef Py_ssize_t i, evidence = 0
    memset(occupied, 0, sizeof(occupied))
    for i in range(2, count):
        if isnan(rr[i] + rr[i - 1] + rr[i - 2]):
            continue
        across = <int>max(-middle, min(middle, floor((rr[i] - rr[i - 1]) / BIN + 0.5)))
        up = <int>max(-middle, min(middle, floor((rr[i - 1] - rr[i - 2]) / BIN + 0.5)))
        if across == 0 and up == 0:
            evidence -= 1
        elif not occupied[middle + across][middle + up]:
            occupied[middle + across][middle + up] = True
            evidence += 1
        else:  # premature beats come back to the axes, and to the quadrants of opposite signs
            evidence += 2 if across * up > 0 else -2
    return evidence


cdef inline double fuzzy_entropy(const double *rr, Py_ssize_t count, double tolerance) noexcept nogil:
    """Minus the log of how alike two pairs of intervals are, over how alike their first ones are."""
    cdef Py_ssize_t lag, i
    cdef double singles = 0, pairs = 0, here, before, scale = 1 / tolerance
    for lag in range(1, min(count, FARTHEST_PAIR + 1)):
        before = NAN
        for i in range(count - lag):
            here = expf(<float>(-((rr[i] - rr[i + lag]) * scale) ** 2))
            if not isnan(here + before):
                singles += before
                pairs += min(before, here)
            before = here
    return log((singles + FEW) / (pairs + FEW))
