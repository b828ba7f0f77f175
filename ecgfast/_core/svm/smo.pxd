cimport cython
from libc.stdint cimport int32_t, int64_t

from ecgfast._core.svm.rows cimport KernelRows, Segments


cdef enum:
    LARGEST_SET = 2048  # a power of two: an index must fit the low bits of a float


@cython.final
cdef class WorkingSet:
    cdef KernelRows rows
    cdef Segments segments
    cdef int64_t size, width, n_rows, n_free
    cdef int64_t n_inner_steps  # those of the last `optimise` that met no bound
    cdef int32_t[::1] members
    cdef double[::1] coefficients, lower, upper
    cdef float[::1] residuals, diagonal, rise_penalty, fall_penalty, matrix, panels
    cdef int32_t[::1] row_of, run_starts
    cdef int64_t n_runs  # of members that are adjacent points; zero unless each run begins on a panel
    cdef bint has_panels

    cdef inline bint is_free(self, int64_t member) noexcept nogil:
        return self.rise_penalty[member] + self.fall_penalty[member] == 0

    cdef void begin(self, Segments segments) noexcept nogil
    cdef void add(
        self, int32_t index, double coefficient, double lower, double upper, double residual
    ) noexcept nogil
    cdef int64_t optimise(self, double tolerance, int64_t most_steps) noexcept nogil
    cdef void pad(self) noexcept nogil
    cdef void place(self, int64_t member, double coefficient) noexcept nogil
    cdef void find_runs(self) noexcept nogil
    cdef void gather(self, const float *full, float *row) noexcept nogil
    cdef void pack_panels(self) noexcept nogil
    cdef const float *row(self, int64_t member) noexcept nogil
    cdef int64_t shift_residuals(self, float step, const float *rising, const float *falling) noexcept nogil
    cdef int64_t best_partner(self, int64_t rising, const float *row, float *gap) noexcept nogil
