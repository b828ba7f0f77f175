"""A Cholesky factor, A = RᵀR, that gains or loses a row and column of A in quadratic time.

The diagonal of R is kept apart and all else outside the triangle is zero, so that loops can run over
whole, aligned vectors. Vectors that are passed in need room for `capacity + 8` values.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store, f64x4_sum
from ecgfast._core.svm.kernel cimport aligned_array
from ecgfast._core.svm.simd cimport f64x4_add_product


@cython.final
cdef class Cholesky:
    """`ones` is R⁻ᵀ1. `values` is the caller's R⁻ᵀb for some b. `remove` keeps both up to date."""

    def __init__(self, int64_t capacity):
        self.capacity, self.stride = capacity, capacity + 8
        self.storage = aligned_array((capacity + 1) * self.stride, "f8")
        self.diagonal, self.inverse, self.spare = aligned_array((3, self.stride), "f8")
        self.ones, self.values = aligned_array((2, self.stride), "f8")

    cdef inline double *row(self, int64_t number) noexcept nogil:
        return &self.storage[4 + number * self.stride]  # `remove` writes one place before a row

    cdef void clear(self) noexcept nogil:
        self.size = 0

    cdef void solve_lower(self, double *vector) noexcept nogil:
        """Overwrites `vector` with R⁻ᵀ times it, four rows at a time."""
        cdef int64_t first, number, at, size = self.size, stride = self.stride
        cdef const double *rows
        cdef f64x4 a, b, c, d, rest
        cdef double solved[4]
        f64x4_store(vector + size, f64x4_splat(0))
        for first in range(0, size, 4):
            rows = self.row(first)
            solved[0] = solved[1] = solved[2] = solved[3] = 0
            for number in range(min(4, size - first)):
                solved[number] = vector[first + number]
                for at in range(number):
                    solved[number] -= rows[at * stride + first + number] * solved[at]
                solved[number] *= self.inverse[first + number]
                vector[first + number] = solved[number]
            a, b = f64x4_splat(-solved[0]), f64x4_splat(-solved[1])
            c, d = f64x4_splat(-solved[2]), f64x4_splat(-solved[3])
            for at in range(first + 4, size, 4):
                rest = f64x4_add_product(f64x4_load(vector + at), a, f64x4_load(rows + at))
                rest = f64x4_add_product(rest, b, f64x4_load(rows + stride + at))
                rest = f64x4_add_product(rest, c, f64x4_load(rows + 2 * stride + at))
                f64x4_store(vector + at, f64x4_add_product(rest, d, f64x4_load(rows + 3 * stride + at)))

    cdef void solve_upper(self, double *vector) noexcept nogil:
        """Overwrites `vector` with R⁻¹ times it, four rows at a time."""
        cdef int64_t first, number, at, size = self.size, stride = self.stride
        cdef const double *rows
        cdef f64x4 a, b, c, d, known
        cdef double sums[4]
        cdef double solved
        f64x4_store(vector + size, f64x4_splat(0))
        for first in range((size - 1) & ~3, -1, -4):
            rows = self.row(first)
            a = b = c = d = f64x4_splat(0)
            for at in range((size - 1) & ~3, first, -4):
                known = f64x4_load(vector + at)
                a = f64x4_add_product(a, known, f64x4_load(rows + at))
                b = f64x4_add_product(b, known, f64x4_load(rows + stride + at))
                c = f64x4_add_product(c, known, f64x4_load(rows + 2 * stride + at))
                d = f64x4_add_product(d, known, f64x4_load(rows + 3 * stride + at))
            sums[0], sums[1], sums[2], sums[3] = f64x4_sum(a), f64x4_sum(b), f64x4_sum(c), f64x4_sum(d)
            for number in range(min(3, size - 1 - first), -1, -1):
                solved = (vector[first + number] - sums[number]) * self.inverse[first + number]
                vector[first + number] = solved
                for at in range(number):
                    sums[at] += rows[at * stride + first + number] * solved

    cdef bint append(self, double *column, double corner, double least_pivot) noexcept nogil:
        """Adds a last row and column to A, unless that leaves a pivot below `least_pivot`."""
        cdef int64_t at, size = self.size
        cdef double one = 1
        self.solve_lower(column)
        for at in range(size):
            corner -= column[at] * column[at]
            one -= column[at] * self.ones[at]
        if not corner >= least_pivot:
            return False
        for at in range(size):
            self.row(at)[size] = column[at]
            f64x4_store(self.row(at) + size + 1, f64x4_splat(0))
        memset(self.row(size), 0, (size + 5) * sizeof(double))
        self.diagonal[size] = sqrt(corner)
        self.inverse[size] = 1 / self.diagonal[size]
        self.ones[size], self.values[size] = one * self.inverse[size], 0
        self.size += 1
        return True

    cdef void remove(self, int64_t number) noexcept nogil:
        """Drops a row and column of A, by rotating its row of R into those below."""
        cdef int64_t below, at, size = self.size
        cdef double *spare = &self.spare[0]
        cdef double *row
        cdef double *above
        cdef double one = self.ones[number], value = self.values[number], length, cosine, sine
        cdef f64x4 cosines, sines, old, extra
        memcpy(spare, self.row(number), (size + 4) * sizeof(double))
        for at in range(number):
            memmove(self.row(at) + number, self.row(at) + number + 1, (size - number) * sizeof(double))
        for below in range(number + 1, size):
            length = sqrt(self.diagonal[below] * self.diagonal[below] + spare[below] * spare[below])
            self.diagonal[below - 1], self.inverse[below - 1] = length, 1 / length
            cosine = self.diagonal[below] * self.inverse[below - 1]
            sine = spare[below] * self.inverse[below - 1]
            self.ones[below - 1] = cosine * self.ones[below] + sine * one
            self.values[below - 1] = cosine * self.values[below] + sine * value
            one, value = cosine * one - sine * self.ones[below], cosine * value - sine * self.values[below]
            row, above = self.row(below), self.row(below - 1)
            cosines, sines = f64x4_splat(cosine), f64x4_splat(sine)
            for at in range((below + 1) & ~3, size + 1, 4):
                old, extra = f64x4_load(row + at), f64x4_load(spare + at)
                f64x4_store(above + at - 1, f64x4_add_product(cosines * old, sines, extra))
                f64x4_store(spare + at, cosines * extra - sines * old)
            for at in range(((below + 1) & ~3) - 1, below):
                above[at] = 0
        self.size -= 1
