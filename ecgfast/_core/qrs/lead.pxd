from libc.stdint cimport int64_t


cdef enum:
    HELD_BLOCK = 1 << 18  # samples that are searched at once, and at least 20 margins
    MARGINS_IN_A_BLOCK = 20


cdef int64_t held_margin(double fs) noexcept nogil  # samples of context that a block needs a side
cdef int64_t most_runs(int64_t n, double fs) noexcept nogil
# Where `x` is constant or saturated. runs OUT [most_runs][2], start and stop. Returns their count.
cdef int64_t held_runs(const double *x, int64_t stride, int64_t n, double fs, int64_t *runs) noexcept nogil
