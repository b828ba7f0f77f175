"""The function table of ecgfast.h: each entry checks its arguments, then calls a kernel."""
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free

from ecgfast._core.dsp cimport burg
from ecgfast._core.codec cimport entropy
from ecgfast._core.dsp cimport median
from ecgfast._core.qrs cimport detector as qrs
from ecgfast._core.svm.predict cimport Machines, Predictor, svm_margins, svm_winner
from ecgfast.capi cimport (
    ECGFAST_API_VERSION, ECGFAST_BAD_ARGUMENT, ECGFAST_DAMAGED, ECGFAST_NO_MEMORY, ECGFAST_NO_ROOM,
    ECGFAST_QRS_AUTO, ecgfast_api, ecgfast_stream, ecgfast_svm,
)

cdef enum:
    ROWS_AT_ONCE = 256


cdef struct Stream:
    void *detector  # NULL once flushed
    double fs


cdef int64_t qrs_capacity(int64_t n, double fs) noexcept nogil:
    return qrs.most_beats(fs, n) if n >= 0 and 50 <= fs <= 10_000 else ECGFAST_BAD_ARGUMENT


cdef int64_t room_fault(int64_t n, double fs, int64_t capacity) noexcept nogil:
    cdef int64_t needed = qrs_capacity(n, fs)
    if needed < 0:
        return needed
    return ECGFAST_NO_ROOM if capacity < needed else 0


cdef int64_t detect_qrs(
    const double *x, int64_t n, double fs, int method, int64_t *peaks, int64_t capacity
) noexcept nogil:
    cdef int64_t count = room_fault(n, fs, capacity)
    cdef void *detector
    if not qrs.is_method(method):
        return ECGFAST_BAD_ARGUMENT
    if count < 0:
        return count
    detector = qrs.detector_new(fs, method)
    if detector == NULL:
        return ECGFAST_NO_MEMORY
    count = qrs.detector_push(detector, x, n, peaks)
    count += qrs.detector_flush(detector, peaks + count)
    free(detector)
    return count


cdef ecgfast_stream *stream_new(double fs) noexcept nogil:
    cdef Stream *stream = <Stream *>calloc(1, sizeof(Stream)) if qrs_capacity(0, fs) > 0 else NULL
    if stream == NULL:
        return NULL
    stream[0] = Stream(qrs.detector_new(fs, ECGFAST_QRS_AUTO), fs)
    if stream.detector == NULL:
        free(stream)
        return NULL
    return <ecgfast_stream *>stream


cdef int64_t stream_fault(const Stream *stream, int64_t n, int64_t capacity) noexcept nogil:
    if stream == NULL or stream.detector == NULL:
        return ECGFAST_BAD_ARGUMENT
    return room_fault(n, stream.fs, capacity)


cdef int64_t stream_push(
    ecgfast_stream *handle, const double *x, int64_t n, int64_t *peaks, int64_t capacity
) noexcept nogil:
    cdef Stream *stream = <Stream *>handle
    return stream_fault(stream, n, capacity) or qrs.detector_push(stream.detector, x, n, peaks)


cdef int64_t stream_flush(ecgfast_stream *handle, int64_t *peaks, int64_t capacity) noexcept nogil:
    cdef Stream *stream = <Stream *>handle
    cdef int64_t count = stream_fault(stream, 0, capacity)
    if count == 0:
        count = qrs.detector_flush(stream.detector, peaks)
        free(stream.detector)
        stream.detector = NULL
    return count


cdef void stream_free(ecgfast_stream *handle) noexcept nogil:
    if handle != NULL:
        free((<Stream *>handle).detector)
        free(handle)


cdef int median_i16(const int16_t *x, int64_t n, int64_t size, int16_t *out) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_i16(x, n, size, out) else 0


cdef int median_f32(const float *x, int64_t n, int64_t size, float *out) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_f32(x, n, size, out) else 0


cdef int median_f64(const double *x, int64_t n, int64_t size, double *out) noexcept nogil:
    if n < 0 or size < 1:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_MEMORY if n and median.median_filter_f64(x, n, size, out) else 0


cdef int fit_burg(
    const double *x, int64_t n, int64_t order, double *coefficients, double *variance
) noexcept nogil:
    cdef double *scratch
    if n < 0 or order < 1:
        return ECGFAST_BAD_ARGUMENT
    scratch = <double *>calloc(burg.burg_scratch_length(n, order), sizeof(double))
    if scratch == NULL:
        return ECGFAST_NO_MEMORY
    burg.fit_burg(x, n, order, False, coefficients, variance, scratch)
    free(scratch)
    return 0


cdef int64_t encode(const int32_t *values, int64_t n, uint8_t *code, int64_t capacity) noexcept nogil:
    cdef int64_t size
    if n < 0 or capacity < 0:
        return ECGFAST_BAD_ARGUMENT
    size = entropy.encode_values(values, n, code, capacity)
    return ECGFAST_NO_ROOM if size > capacity else size


cdef int decode(const uint8_t *code, int64_t size, int32_t *values, int64_t n) noexcept nogil:
    if n < 0 or size < 0:
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_DAMAGED if entropy.decode_values(code, size, values, n) else 0


cdef const ecgfast_svm *svm_from_model(object model) except NULL:
    predictor = getattr(model, "_predictor", None)
    if not isinstance(predictor, Predictor):
        raise TypeError(f"an ecgfast.svm.SvmModel is needed, not {type(model).__name__}; pass SVC.model_")
    return <const ecgfast_svm *>&(<Predictor>predictor).machines


cdef int predict(
    const ecgfast_svm *svm, const double *rows, int64_t n_rows, int64_t n_features, int64_t *classes
) noexcept nogil:
    cdef const Machines *machines = <const Machines *>svm
    cdef int64_t first = 0, count, done, row
    cdef double *margins
    if svm == NULL or n_rows < 0 or n_features != machines.n_inputs:
        return ECGFAST_BAD_ARGUMENT
    margins = <double *>calloc(ROWS_AT_ONCE * machines.n_machines, sizeof(double))
    if margins == NULL:
        return ECGFAST_NO_MEMORY
    while first < n_rows:
        count = min(n_rows - first, <int64_t>ROWS_AT_ONCE)
        done = svm_margins(machines, rows + first * n_features, False, count, margins)
        if done != count:
            free(margins)
            return ECGFAST_NO_MEMORY if done < 0 else ECGFAST_BAD_ARGUMENT
        for row in range(count):
            classes[first + row] = svm_winner(
                margins + row * machines.n_machines, 1, machines.n_classes, machines.against_all
            )
        first += count
    free(margins)
    return 0


cdef ecgfast_api table
table.version = ECGFAST_API_VERSION
table.qrs_capacity = qrs_capacity
table.detect_qrs = detect_qrs
table.stream_new = stream_new
table.stream_push = stream_push
table.stream_flush = stream_flush
table.stream_free = stream_free
table.median_filter_i16 = median_i16
table.median_filter_f32 = median_f32
table.median_filter_f64 = median_f64
table.burg = fit_burg
table.encode_residuals = encode
table.decode_residuals = decode
table.svm_from_model = svm_from_model
table.svm_predict = predict
_C_API = PyCapsule_New(&table, "ecgfast._C_API", NULL)
