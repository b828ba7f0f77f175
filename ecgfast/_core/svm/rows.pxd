cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ecgfast._core.svm.kernel cimport Kernel


cdef enum:
    BATCH = 32  # rows that are fetched together; the cache holds at least this many

cdef struct Segments:
    const int32_t *numbers  # rising
    int64_t count


cdef void add_weighted_rows(
    const float **rows, const double *weights, int64_t count, int64_t start, int64_t stop, double *totals
) noexcept nogil


@cython.final
cdef class KernelRows:
    cdef Kernel kernel
    cdef const float[:, :, ::1] panels
    cdef const int64_t[::1] starts
    cdef const float[:, ::1] measures
    cdef bint has_measures
    cdef int64_t n_points, n_features, n_segments

    cdef float[::1] storage
    cdef int64_t n_slots, n_used
    cdef int32_t[::1] slot_of, owner
    cdef int64_t[::1] last_use
    cdef uint8_t[:, ::1] filled
    cdef float[::1] diagonals
    cdef uint8_t[::1] has_diagonal
    cdef int64_t clock
    cdef uint64_t random_state

    cdef const float *point(self, int64_t index) noexcept nogil
    cdef float diagonal(self, int64_t index) noexcept nogil
    cdef bint is_cheap(self, int32_t index, Segments segments) noexcept nogil
    cdef void fetch(
        self, const int32_t *indices, int64_t count, Segments segments, float **rows
    ) noexcept nogil
    cdef void add_rows(
        self, const int32_t *indices, const double *weights, int64_t count, Segments segments, double *totals
    ) noexcept nogil
    cdef int64_t claim_slot(self, int32_t index) noexcept nogil
    cdef int64_t run_end(self, Segments segments, int64_t first) noexcept nogil
    cdef void fill_run(
        self, const int32_t *indices, int64_t count, int64_t first, int64_t last
    ) noexcept nogil
    cdef void fill_stretch(
        self, const int32_t *indices, int64_t count, uint64_t lacking, int64_t start, int64_t width
    ) noexcept nogil
