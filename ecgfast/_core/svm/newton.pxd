cimport cython
from libc.stdint cimport int32_t, int64_t

from ecgfast._core.svm.cholesky cimport Cholesky
from ecgfast._core.svm.smo cimport WorkingSet


@cython.final
cdef class Newton:
    cdef WorkingSet working
    cdef Cholesky factor
    cdef int32_t[::1] points, members, member_of
    cdef double[::1] vector, before, changes
    cdef double offset, ridge, credit, debt

    cdef void reset(self) noexcept nogil
    cdef int64_t optimise(self, double tolerance, int64_t most_steps) noexcept nogil
    cdef double price(self) noexcept nogil
    cdef void choose_ridge(self, int64_t member) noexcept nogil
    cdef void drop(self, int64_t number) noexcept nogil
    cdef void match_free_points(self) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef void jump(self) noexcept nogil
    cdef void update_residuals(self) noexcept nogil
