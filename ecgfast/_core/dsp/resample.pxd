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


ctypedef fused real:
    float
    double


cdef inline int64_t first_needed(const Filter *sinc, int64_t out_start) noexcept nogil:
    return <int64_t>(out_start * sinc.step) - sinc.taps // 2 - 2


cdef inline int64_t count_needed(const Filter *sinc, int64_t out_start, int64_t count) noexcept nogil:
    return first_needed(sinc, out_start + count - 1) + sinc.taps + 5 - first_needed(sinc, out_start)


cdef inline void hold_ends(
    const real *x, int64_t stride, int64_t length, int64_t first, int64_t count, float *out
) noexcept nogil:
    """`count` samples from `first`; `x` stays at its ends. What is too large is infinite."""
    cdef int64_t i, head = min(max(-first, 0), count), tail = max(min(length - first, count), head)
    for i in range(head):
        out[i] = <float>x[0]
    if stride == 1:  # apart, so that it is vectorised
        for i in range(head, tail):
            out[i] = <float>x[first + i]
    else:
        for i in range(head, tail):
            out[i] = <float>x[(first + i) * stride]
    for i in range(tail, count):
        out[i] = <float>x[(length - 1) * stride]
