from libc.stdint cimport int64_t


cdef enum:
    REACH = 8  # of the filter, in periods of the lower rate

# Row p is the filter for a position (p / phases - 1/2) after its middle tap.
cdef struct Filter:
    float *weights  # [phases][taps], a power of two by a multiple of 8
    int64_t phases, taps
    double step  # input samples from an output to the next


cdef void tabulate(const Filter *sinc) noexcept nogil
# `x` is the input from `x_start` on, with half the taps and one more sample to spare at each end.
cdef void apply(
    const Filter *sinc, const float *x, int64_t x_start, int64_t out_start, int64_t count, float *out
) noexcept nogil
