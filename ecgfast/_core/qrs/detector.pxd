from libc.stdint cimport int64_t


# The number of a method of registry.pxd, or -1.
cdef int method_named(const char *name) noexcept nogil
cdef bint is_method(int number) noexcept nogil

# A detector is opaque, and `free` releases it. `peaks` OUT needs room for `most_beats` positions.
cdef void *detector_new(double fs, int method) noexcept nogil
cdef void *frozen_detector_new(double fs, int method) noexcept nogil  # as released feature sets know it
cdef int64_t most_beats(double fs, int64_t n) noexcept nogil
cdef int64_t detector_push(void *detector, const double *x, int64_t n, int64_t *peaks) noexcept nogil
cdef int64_t detector_flush(void *detector, int64_t *peaks) noexcept nogil

# On several leads, whose samples lie side by side. The detector works as if the rate were `fs / clock`.
cdef void *leads_detector_new(double fs, int method, int64_t leads, double clock) noexcept nogil
cdef int64_t leads_push(void *detector, const void *x, bint is_i16, int64_t n, int64_t *peaks) noexcept nogil
