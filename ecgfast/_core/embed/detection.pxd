# The entries that find beats.
from libc.stdint cimport int16_t, int64_t
from libc.stdlib cimport calloc, free

from ecgfast._core.embed.header cimport (
    ECGFAST_BAD_ARGUMENT, ECGFAST_NO_MEMORY, ECGFAST_NO_ROOM, ECGFAST_QRS_AUTO,
)
cimport ecgfast._core.qrs.detector as qrs
from ecgfast._core.qrs.species cimport HUMAN, LOWEST_RATE, species_clock, species_numbered
from ecgfast.capi cimport ecgfast_stream

cdef enum:
    MOST_LEADS = 1024
    HIGHEST_RATE = 10_000


cdef struct Stream:
    void *detector  # NULL once flushed
    double fs
    int species


cdef inline bint is_signal(int64_t n, int64_t n_leads, double fs, int species) noexcept nogil:
    return (
        n >= 0 and 1 <= n_leads <= MOST_LEADS and LOWEST_RATE <= fs <= <double>HIGHEST_RATE
        and species_numbered(species).name != NULL
    )


cdef inline int64_t qrs_capacity_for(int64_t n, double fs, int species) noexcept nogil:
    if not is_signal(n, 1, fs, species):
        return ECGFAST_BAD_ARGUMENT
    return qrs.most_beats(fs / species_clock(species, fs), n)


cdef inline int64_t qrs_capacity(int64_t n, double fs) noexcept nogil:
    return qrs_capacity_for(n, fs, HUMAN)


cdef inline int64_t _fault(
    Stream stream, const void *x, int64_t n, const int64_t *peaks, int64_t capacity
) noexcept nogil:
    cdef int64_t needed = qrs_capacity_for(n, stream.fs, stream.species)
    if needed < 0 or (n and x == NULL):
        return ECGFAST_BAD_ARGUMENT
    return ECGFAST_NO_ROOM if capacity < needed else ECGFAST_BAD_ARGUMENT if peaks == NULL else 0


cdef inline int64_t _detect(
    const void *x, bint is_i16, int64_t n, int64_t n_leads, double fs, int method, int species,
    int64_t *peaks, int64_t capacity,
) noexcept nogil:
    if not qrs.is_method(method) or not is_signal(n, n_leads, fs, species):
        return ECGFAST_BAD_ARGUMENT
    cdef int64_t count = _fault(Stream(NULL, fs, species), x, n, peaks, capacity)
    if count < 0:
        return count
    cdef void *detector = qrs.leads_detector_new(fs, method, n_leads, species_clock(species, fs))
    if detector == NULL:
        return ECGFAST_NO_MEMORY
    count = qrs.leads_push(detector, x, is_i16, n, peaks)
    count += qrs.detector_flush(detector, peaks + count)
    free(detector)
    return count


cdef inline int64_t detect_qrs(
    const double *x, int64_t n, double fs, int method, int64_t *peaks, int64_t capacity
) noexcept nogil:
    return _detect(x, False, n, 1, fs, method, HUMAN, peaks, capacity)


cdef inline int64_t detect_qrs_leads(
    const double *x, int64_t n, int64_t n_leads, double fs, int method, int species, int64_t *peaks,
    int64_t capacity,
) noexcept nogil:
    return _detect(x, False, n, n_leads, fs, method, species, peaks, capacity)


cdef inline int64_t detect_qrs_i16(
    const int16_t *x, int64_t n, int64_t n_leads, double fs, int method, int species, int64_t *peaks,
    int64_t capacity,
) noexcept nogil:
    return _detect(x, True, n, n_leads, fs, method, species, peaks, capacity)


cdef inline ecgfast_stream *stream_new_leads(double fs, int64_t n_leads, int species) noexcept nogil:
    cdef Stream *stream = <Stream *>calloc(1, sizeof(Stream)) if is_signal(0, n_leads, fs, species) else NULL
    if stream == NULL:
        return NULL
    stream.detector = qrs.leads_detector_new(fs, ECGFAST_QRS_AUTO, n_leads, species_clock(species, fs))
    stream.fs, stream.species = fs, species
    if stream.detector == NULL:
        free(stream)
        return NULL
    return <ecgfast_stream *>stream


cdef inline ecgfast_stream *stream_new(double fs) noexcept nogil:
    return stream_new_leads(fs, 1, HUMAN)


cdef inline int64_t _push(
    Stream *stream, const void *x, bint is_i16, int64_t n, int64_t *peaks, int64_t capacity
) noexcept nogil:
    if stream == NULL or stream.detector == NULL:
        return ECGFAST_BAD_ARGUMENT
    return _fault(stream[0], x, n, peaks, capacity) or qrs.leads_push(stream.detector, x, is_i16, n, peaks)


cdef inline int64_t stream_push(
    ecgfast_stream *handle, const double *x, int64_t n, int64_t *peaks, int64_t capacity
) noexcept nogil:
    return _push(<Stream *>handle, x, False, n, peaks, capacity)


cdef inline int64_t stream_push_i16(
    ecgfast_stream *handle, const int16_t *x, int64_t n, int64_t *peaks, int64_t capacity
) noexcept nogil:
    return _push(<Stream *>handle, x, True, n, peaks, capacity)


cdef inline int64_t stream_flush(ecgfast_stream *handle, int64_t *peaks, int64_t capacity) noexcept nogil:
    cdef Stream *stream = <Stream *>handle
    cdef int64_t count = _push(stream, NULL, False, 0, peaks, capacity)
    if count == 0:
        count = qrs.detector_flush(stream.detector, peaks)
        free(stream.detector)
        stream.detector = NULL
    return count


cdef inline void stream_free(ecgfast_stream *handle) noexcept nogil:
    if handle != NULL:
        free((<Stream *>handle).detector)
        free(handle)
