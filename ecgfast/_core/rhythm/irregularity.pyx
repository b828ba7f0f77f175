"""Irregularity of a series of RR intervals in seconds. NaN is an interval that must not be used.

The measures are those of docs/papers/rhythm.md. `rr` is IN [intervals] throughout.
"""
from libc.math cimport NAN, expf, floor, isnan, log
from libc.string cimport memset

cdef enum:
    LORENZ_BINS = 31  # a side, with the origin in the middle

cdef extern from *:
    const double BIN "0.04"  # seconds
    const double FEW "1e-3"  # matches added to both counts, so that none at all gives an entropy of 0


def af_evidence(const double[:] rr):
    """Occupied bins of the Lorenz plot, less points at its origin, less twice the repeats of ectopy."""
    cdef bint occupied[LORENZ_BINS][LORENZ_BINS]
    cdef int middle = LORENZ_BINS // 2, across, up
    cdef Py_ssize_t i, evidence = 0
    with nogil:
        memset(occupied, 0, sizeof(occupied))
        for i in range(2, rr.shape[0]):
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


def fuzzy_entropy(const double[:] rr, double tolerance):
    """Minus the log of how alike two pairs of intervals are, over how alike their first ones are."""
    cdef Py_ssize_t count = rr.shape[0], lag, i
    cdef double singles = 0, pairs = 0, here, before, scale = 1 / tolerance
    with nogil:
        for lag in range(1, min(count, FARTHEST_PAIR + 1)):
            before = NAN
            for i in range(count - lag):
                here = expf(<float>(-((rr[i] - rr[i + lag]) * scale) ** 2))
                if not isnan(here + before):
                    singles += before
                    pairs += min(before, here)
                before = here
    return log((singles + FEW) / (pairs + FEW))


def local_median(const double[:] rr, int reach, double[::1] out):
    """The median of the usable intervals within `reach` of each. out OUT [intervals]."""
    cdef Py_ssize_t count = rr.shape[0], i
    if out.shape[0] != count or not 0 <= 2 * reach < LONGEST_MEDIAN:
        raise ValueError("out has the wrong length, or reach is too long")
    with nogil:
        for i in range(count):
            out[i] = median_around(&rr[0], rr.strides[0] // <Py_ssize_t>sizeof(double), count, i, reach)
