cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Cholesky:
    cdef int64_t size, capacity, stride
    cdef double[::1] storage, diagonal, inverse, spare, ones, values

    cdef double *row(self, int64_t number) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void solve_lower(self, double *vector) noexcept nogil
    cdef void solve_upper(self, double *vector) noexcept nogil
    cdef bint append(self, double *column, double corner, double least_pivot) noexcept nogil
    cdef void remove(self, int64_t number) noexcept nogil
