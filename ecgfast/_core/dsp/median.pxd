from libc.stdint cimport int16_t, int64_t


# Running median of `size` >= 1 samples into `out`, which must not overlap `x`. The ends are mirrored.
# Samples that are not finite come out as NaN. Returns 0, or -1 if scratch memory ran out.
cdef int median_filter_i16(const int16_t *x, int64_t length, int64_t size, int16_t *out) noexcept nogil
cdef int median_filter_f32(const float *x, int64_t length, int64_t size, float *out) noexcept nogil
cdef int median_filter_f64(const double *x, int64_t length, int64_t size, double *out) noexcept nogil
