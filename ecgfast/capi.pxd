# The C interface for Cython: `from ecgfast.capi cimport ecgfast_api, ecgfast_import`.
# include/ecgfast.h describes each function.
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t


cdef extern from "ecgfast.h":
    enum:
        ECGFAST_API_VERSION
        ECGFAST_BAD_ARGUMENT
        ECGFAST_NO_MEMORY
        ECGFAST_NO_ROOM
        ECGFAST_DAMAGED
        ECGFAST_QRS_AUTO
        ECGFAST_QRS_PAN_TOMPKINS
        ECGFAST_QRS_WAVELET
        ECGFAST_QRS_DIFFERENCE
        ECGFAST_QRS_JQRS
        ECGFAST_QRS_CHIRP

    ctypedef struct ecgfast_stream
    ctypedef struct ecgfast_svm

    ctypedef struct ecgfast_api:
        int version
        int64_t (*qrs_capacity)(int64_t n, double fs) noexcept nogil
        int64_t (*detect_qrs)(
            const double *x, int64_t n, double fs, int method, int64_t *peaks, int64_t capacity
        ) noexcept nogil
        ecgfast_stream *(*stream_new)(double fs) noexcept nogil
        int64_t (*stream_push)(
            ecgfast_stream *stream, const double *x, int64_t n, int64_t *peaks, int64_t capacity
        ) noexcept nogil
        int64_t (*stream_flush)(ecgfast_stream *stream, int64_t *peaks, int64_t capacity) noexcept nogil
        void (*stream_free)(ecgfast_stream *stream) noexcept nogil
        int (*median_filter_i16)(const int16_t *x, int64_t n, int64_t size, int16_t *out) noexcept nogil
        int (*median_filter_f32)(const float *x, int64_t n, int64_t size, float *out) noexcept nogil
        int (*median_filter_f64)(const double *x, int64_t n, int64_t size, double *out) noexcept nogil
        int (*burg)(
            const double *x, int64_t n, int64_t order, double *coefficients, double *variance
        ) noexcept nogil
        int64_t (*encode_residuals)(
            const int32_t *values, int64_t n, uint8_t *code, int64_t capacity
        ) noexcept nogil
        int (*decode_residuals)(const uint8_t *code, int64_t size, int32_t *values, int64_t n) noexcept nogil
        const ecgfast_svm *(*svm_from_model)(object model) except NULL
        int (*svm_predict)(
            const ecgfast_svm *svm, const double *rows, int64_t n_rows, int64_t n_features, int64_t *classes
        ) noexcept nogil

    const ecgfast_api *ecgfast_import() except NULL
