"""Calls each of ecgfast's kernels from Cython, without the GIL."""
import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from ecgfast.capi cimport ecgfast_api, ecgfast_import, ecgfast_stream, ecgfast_svm

cdef const ecgfast_api *ecg = ecgfast_import()

ctypedef fused sample:
    int16_t
    float
    double


cdef int64_t checked(int64_t result) except -1 nogil:
    if result < 0:
        with gil:
            raise ValueError(f"ecgfast error {result}")
    return result


def streamed_beats(const double[::1] x, double fs, int64_t chunk):
    cdef int64_t n = x.shape[0], start = 0, count = 0
    cdef int64_t room = checked(ecg.qrs_capacity(chunk, fs))
    cdef int64_t[::1] peaks = np.empty(ecg.qrs_capacity(n, fs) + room, np.int64)
    cdef ecgfast_stream *stream = ecg.stream_new(fs)
    try:
        with nogil:
            while start < n:
                chunk = min(chunk, n - start)
                count += checked(ecg.stream_push(stream, &x[start], chunk, &peaks[count], room))
                start += chunk
            count += checked(ecg.stream_flush(stream, &peaks[count], room))
    finally:
        ecg.stream_free(stream)
    return np.asarray(peaks[:count])


def median(const sample[::1] x, int64_t size):
    cdef sample[::1] out = np.empty_like(x)
    with nogil:
        if sample is int16_t:
            checked(ecg.median_filter_i16(&x[0], x.shape[0], size, &out[0]))
        elif sample is float:
            checked(ecg.median_filter_f32(&x[0], x.shape[0], size, &out[0]))
        else:
            checked(ecg.median_filter_f64(&x[0], x.shape[0], size, &out[0]))
    return np.asarray(out)


def burg(const double[::1] x, int64_t order):
    cdef double[::1] coefficients = np.empty(order)
    cdef double variance = 0
    with nogil:
        checked(ecg.burg(&x[0], x.shape[0], order, &coefficients[0], &variance))
    return np.asarray(coefficients), variance


def encode(const int32_t[::1] values, int64_t capacity):
    cdef uint8_t[::1] code = np.empty(capacity, np.uint8)
    cdef int64_t size
    with nogil:
        size = checked(ecg.encode_residuals(&values[0], values.shape[0], &code[0], capacity))
    return bytes(code[:size])


def decode(const uint8_t[::1] code, int64_t count):
    cdef int32_t[::1] values = np.empty(count, np.int32)
    with nogil:
        checked(ecg.decode_residuals(&code[0], code.shape[0], &values[0], count))
    return np.asarray(values)


def predict(model, const double[:, ::1] rows):
    cdef const ecgfast_svm *svm = ecg.svm_from_model(model)
    cdef int64_t[::1] classes = np.empty(rows.shape[0], np.int64)
    with nogil:
        checked(ecg.svm_predict(svm, &rows[0, 0], rows.shape[0], rows.shape[1], &classes[0]))
    return model.classes[np.asarray(classes)]
