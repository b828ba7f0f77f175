# A Cholesky factor, A = RᵀR, that gains or loses a row and column of A in quadratic time. These are the
# textbook updates: bordering to add, and Givens rotations to remove.
#
# The diagonal of R is kept apart and all else outside the triangle is zero, so that loops can run over
# whole, aligned vectors. A vector that is passed in needs room for `capacity + SLACK` values.
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store, f64x4_sum
from ecgfast._core.svm.memory cimport reserve
from ecgfast._core.svm.simd cimport f64x4_add_product


cdef enum:
    SLACK = 8  # doubles beyond the end of a row, which whole-vector loops may touch

cdef struct Cholesky:
    int64_t size, capacity, stride
    double *storage   # [capacity + 1][stride] R without its diagonal
    double *diagonal  # [stride]
    double *inverse   # [stride] of the diagonal
    double *spare     # [stride] scratch
    double *ones      # [stride] R⁻ᵀ1
    double *values    # [stride] the caller's R⁻ᵀb for some b; removal keeps it and `ones` up to date


cdef inline int64_t factor_doubles(int64_t capacity) noexcept:
    return (capacity + 1) * (capacity + SLACK)


cdef inline int new_factor(Cholesky *factor, list owner, int64_t capacity, double *storage) except -1:
    """`storage[factor_doubles]` is scratch."""
    factor.size, factor.capacity, factor.stride = 0, capacity, capacity + SLACK
    factor.storage = storage
    factor.diagonal = <double *> reserve(owner, factor.stride, sizeof(double))
    factor.inverse = <double *> reserve(owner, factor.stride, sizeof(double))
    factor.spare = <double *> reserve(owner, factor.stride, sizeof(double))
    factor.ones = <double *> reserve(owner, factor.stride, sizeof(double))
    factor.values = <double *> reserve(owner, factor.stride, sizeof(double))
    return 0


cdef inline double *factor_row(const Cholesky *factor, int64_t number) noexcept nogil:
    return factor.storage + 4 + number * factor.stride  # removal writes one place before a row


cdef inline void solve_lower(Cholesky *factor, double *vector) noexcept nogil:
    """IN OUT `vector[size]`: becomes R⁻ᵀ times itself, by forward substitution four rows at a time."""
    cdef int64_t first, number, at, size = factor.size, stride = factor.stride
    cdef const double *rows
    cdef f64x4 a, b, c, d, rest
    cdef double solved[4]
    f64x4_store(vector + size, f64x4_splat(0))
    for first in range(0, size, 4):
        rows = factor_row(factor, first)
        solved[0] = solved[1] = solved[2] = solved[3] = 0
        for number in range(4):  # a constant, so that the loops unroll and `solved` stays in registers
            if first + number == size:
                break
            solved[number] = vector[first + number]
            for at in range(number):
                solved[number] -= rows[at * stride + first + number] * solved[at]
            solved[number] *= factor.inverse[first + number]
            vector[first + number] = solved[number]
        a, b = f64x4_splat(-solved[0]), f64x4_splat(-solved[1])
        c, d = f64x4_splat(-solved[2]), f64x4_splat(-solved[3])
        for at in range(first + 4, size, 4):
            rest = f64x4_add_product(f64x4_load(vector + at), a, f64x4_load(rows + at))
            rest = f64x4_add_product(rest, b, f64x4_load(rows + stride + at))
            rest = f64x4_add_product(rest, c, f64x4_load(rows + 2 * stride + at))
            f64x4_store(vector + at, f64x4_add_product(rest, d, f64x4_load(rows + 3 * stride + at)))


cdef inline void solve_upper(Cholesky *factor, double *vector) noexcept nogil:
    """IN OUT `vector[size]`: becomes R⁻¹ times itself, by back substitution four rows at a time."""
    cdef int64_t first, number, at, size = factor.size, stride = factor.stride
    cdef const double *rows
    cdef f64x4 a, b, c, d, known
    cdef double sums[4]
    cdef double solved
    f64x4_store(vector + size, f64x4_splat(0))
    for first in range((size - 1) & ~3, -1, -4):
        rows = factor_row(factor, first)
        a = b = c = d = f64x4_splat(0)
        for at in range((size - 1) & ~3, first, -4):
            known = f64x4_load(vector + at)
            a = f64x4_add_product(a, known, f64x4_load(rows + at))
            b = f64x4_add_product(b, known, f64x4_load(rows + stride + at))
            c = f64x4_add_product(c, known, f64x4_load(rows + 2 * stride + at))
            d = f64x4_add_product(d, known, f64x4_load(rows + 3 * stride + at))
        sums[0], sums[1], sums[2], sums[3] = f64x4_sum(a), f64x4_sum(b), f64x4_sum(c), f64x4_sum(d)
        for number in range(3, -1, -1):
            if first + number >= size:
                continue
            solved = (vector[first + number] - sums[number]) * factor.inverse[first + number]
            vector[first + number] = solved
            for at in range(number):
                sums[at] += rows[at * stride + first + number] * solved


cdef inline bint factor_append(
    Cholesky *factor, double *column, double corner, double least_pivot
) noexcept nogil:
    """Adds a last row and column to A, unless that leaves a pivot below `least_pivot`.

    IN `column[size]`, which is overwritten, and `corner`, the new diagonal entry.
    """
    cdef int64_t at, size = factor.size
    cdef double one = 1
    solve_lower(factor, column)
    for at in range(size):
        corner -= column[at] * column[at]
        one -= column[at] * factor.ones[at]
    if not corner >= least_pivot:
        return False
    for at in range(size):
        factor_row(factor, at)[size] = column[at]
        f64x4_store(factor_row(factor, at) + size + 1, f64x4_splat(0))
    memset(factor_row(factor, size), 0, (size + 5) * sizeof(double))
    factor.diagonal[size] = sqrt(corner)
    factor.inverse[size] = 1 / factor.diagonal[size]
    factor.ones[size], factor.values[size] = one * factor.inverse[size], 0
    factor.size += 1
    return True


cdef inline void factor_remove(Cholesky *factor, int64_t number) noexcept nogil:
    """Drops a row and column of A, by rotating its row of R into those below."""
    cdef int64_t below, at, size = factor.size
    cdef double *spare = factor.spare
    cdef double *row
    cdef double *above
    cdef double one = factor.ones[number], value = factor.values[number], length, cosine, sine
    cdef f64x4 cosines, sines, old, extra
    memcpy(spare, factor_row(factor, number), (size + 4) * sizeof(double))
    for at in range(number):
        row = factor_row(factor, at)
        memmove(row + number, row + number + 1, (size - number) * sizeof(double))
    for below in range(number + 1, size):
        length = sqrt(factor.diagonal[below] * factor.diagonal[below] + spare[below] * spare[below])
        factor.diagonal[below - 1], factor.inverse[below - 1] = length, 1 / length
        cosine = factor.diagonal[below] * factor.inverse[below - 1]
        sine = spare[below] * factor.inverse[below - 1]
        factor.ones[below - 1] = cosine * factor.ones[below] + sine * one
        factor.values[below - 1] = cosine * factor.values[below] + sine * value
        one, value = cosine * one - sine * factor.ones[below], cosine * value - sine * factor.values[below]
        row, above = factor_row(factor, below), factor_row(factor, below - 1)
        cosines, sines = f64x4_splat(cosine), f64x4_splat(sine)
        for at in range((below + 1) & ~3, size + 1, 4):
            old, extra = f64x4_load(row + at), f64x4_load(spare + at)
            f64x4_store(above + at - 1, f64x4_add_product(cosines * old, sines, extra))
            f64x4_store(spare + at, cosines * extra - sines * old)
        for at in range(((below + 1) & ~3) - 1, below):
            above[at] = 0
    factor.size -= 1
