# The entries for filters, spectra and the entropy coder.
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free

cimport ecgfast._core.codec.entropy as entropy
cimport ecgfast._core.dsp.median as median
from ecgfast._core.dsp.burg cimport burg_scratch_length, fit_burg
from ecgfast._core.embed.header cimport (
    ECGFAST_BAD_ARGUMENT, ECGFAST_DAMAGED, ECGFAST_NO_MEMORY, ECGFAST_NO_ROOM,
)


cdef inline int median_filter_i16(
    const int16_t *x, int64_t n, int64_t size, int16_t *out
) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_i16(x, n, size, out) else 0


cdef inline int median_filter_f32(
    const float *x, int64_t n, int64_t size, float *out
) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_f32(x, n, size, out) else 0


cdef inline int median_filter_f64(
    const double *x, int64_t n, int64_t size, double *out
) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_f64(x, n, size, out) else 0


cdef inline int burg(
    const double *x, int64_t n, int64_t order, double *coefficients, double *variance
) noexcept nogil:
    cdef double *scratch
    if n < 0 or order < 1:
        return ECGFAST_BAD_ARGUMENT
    scratch = <double *>calloc(burg_scratch_length(n, order), sizeof(double))
    if scratch == NULL:
        return ECGFAST_NO_MEMORY
    fit_burg(x, n, order, False, coefficients, variance, scratch)
    free(scratch)
    return 0


cdef inline int64_t encode_residuals(
    const int32_t *values, int64_t n, uint8_t *code, int64_t capacity
) noexcept nogil:
    cdef int64_t size
    if n < 0 or capacity < 0:
        return ECGFAST_BAD_ARGUMENT
    size = entropy.encode_values(values, n, code, capacity)
    return ECGFAST_NO_ROOM if size > capacity else size


cdef inline int decode_residuals(
    const uint8_t *code, int64_t size, int32_t *values, int64_t n
) noexcept nogil:
    if n < 0 or size < 0:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_DAMAGED if entropy.decode_values(code, size, values, n) else 0
