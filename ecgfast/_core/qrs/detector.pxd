from libc.stdint cimport int64_t

cpdef enum Method:
    AUTO
    PAN_TOMPKINS
    WAVELET
    DIFFERENCE
    JQRS
    CHIRP

# A detector is opaque, and `free` releases it. `peaks` needs room for `most_beats` positions.
cdef void *detector_new(double fs, Method method) noexcept nogil
cdef int64_t most_beats(double fs, int64_t n) noexcept nogil
cdef int64_t detector_push(void *detector, const double *x, int64_t n, int64_t *peaks) noexcept nogil
cdef int64_t detector_flush(void *detector, int64_t *peaks) noexcept nogil
