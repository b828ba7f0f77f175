from libc.stdint cimport int64_t

from ecgfast._core.hrv.result cimport Measures


cdef enum Outcome:
    MEASURED, OUT_OF_RANGE, TOO_SHORT, TOO_LONG, OUT_OF_MEMORY


# rr IN [n], milliseconds, with NaN for one that is not known.
cdef Outcome measure_intervals(const double *rr, int64_t n, bint find_artefacts, Measures *out) noexcept nogil
