"""Blocks of SVM kernel values.

A value is made in two steps: a *measure* of two points (their squared distance or dot product), then
a function of that measure. Every route to a value does the same operations in the same order, so
results never depend on what was batched or cached. Measures are summed in register tiles, as in a
matrix product. The kernels are libsvm's, and the Mexican-hat wavelet.

The RBF and Mexican-hat values are one less than the textbook's. The dual coefficients sum to zero, so
that changes no decision, and float32 keeps its precision when a small gamma puts every value near one.
"""

from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport (
    f32x8,
    f32x8_abs,
    f32x8_fma,
    f32x8_greater,
    f32x8_load,
    f32x8_max,
    f32x8_select,
    f32x8_splat,
    f32x8_store,
)
from ecgfast._core.svm.simd cimport f32x8_exp_minus, wide_rbf, wide_rbf_block


cdef enum:
    CHUNK = 128  # columns whose panels stay in cache while all the points pass over them
    NEGLIGIBLE_EXPONENT = -60  # below it, a Mexican hat is zero to float32 whatever its product

PANEL_POINTS = LANES
KINDS = {"linear": LINEAR, "poly": POLYNOMIAL, "sigmoid": SIGMOID, "rbf": RBF, "mexican_hat": MEXICAN_HAT}


cdef Kernel as_kernel(kernel) except *:
    """From an object with a `name`, `degree`, `gamma` and `coef0`."""
    return Kernel(KINDS[kernel.name], kernel.degree, kernel.gamma, kernel.coef0)


cdef inline f32x8 add_feature(f32x8 total, f32x8 a, f32x8 b, bint distance) noexcept nogil:
    cdef f32x8 difference = a - b
    if distance:
        return f32x8_fma(difference, difference, total)
    return f32x8_fma(a, b, total)


cdef inline void measure_four(
    const float **points, int64_t size, const float *panels, int64_t start, int64_t stop, float **rows,
    bint distance,
) noexcept nogil:
    """Four points against two panels at a time; `size` is the floats in a panel.

    IN `points[4]`, `panels`. OUT `rows[4][start:stop]`: squared distances, or else dot products.
    """
    cdef f32x8 a0, a1, a2, a3, b0, b1, b2, b3, left, right, x
    cdef int64_t first, second, at
    cdef const float *left_panel
    cdef const float *right_panel
    for first in range(start, stop, 16):
        second = min(first + LANES, stop - LANES)
        left_panel, right_panel = panels + first // LANES * size, panels + second // LANES * size
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = f32x8_splat(0)
        for at in range(0, size, 8):
            left, right = f32x8_load(left_panel + at), f32x8_load(right_panel + at)
            x = f32x8_splat(points[0][at])
            a0, b0 = add_feature(a0, x, left, distance), add_feature(b0, x, right, distance)
            x = f32x8_splat(points[1][at])
            a1, b1 = add_feature(a1, x, left, distance), add_feature(b1, x, right, distance)
            x = f32x8_splat(points[2][at])
            a2, b2 = add_feature(a2, x, left, distance), add_feature(b2, x, right, distance)
            x = f32x8_splat(points[3][at])
            a3, b3 = add_feature(a3, x, left, distance), add_feature(b3, x, right, distance)
        store_pair(rows[0], first, a0, second, b0)
        store_pair(rows[1], first, a1, second, b1)
        store_pair(rows[2], first, a2, second, b2)
        store_pair(rows[3], first, a3, second, b3)


cdef inline void measure_one(
    const float *point, int64_t size, const float *panels, int64_t start, int64_t stop, float *row,
    bint distance,
) noexcept nogil:
    """Like `measure_four`, for one point against four panels at a time."""
    cdef f32x8 a, b, c, d, x
    cdef int64_t first, second, third, fourth, at, last = stop // LANES - 1
    for first in range(start // LANES, last + 1, 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a = b = c = d = f32x8_splat(0)
        for at in range(0, size, 8):
            x = f32x8_splat(point[at])
            a = add_feature(a, x, f32x8_load(panels + first * size + at), distance)
            b = add_feature(b, x, f32x8_load(panels + second * size + at), distance)
            c = add_feature(c, x, f32x8_load(panels + third * size + at), distance)
            d = add_feature(d, x, f32x8_load(panels + fourth * size + at), distance)
        store_pair(row, first * LANES, a, second * LANES, b)
        store_pair(row, third * LANES, c, fourth * LANES, d)


cdef inline void store_pair(float *row, int64_t first, f32x8 a, int64_t second, f32x8 b) noexcept nogil:
    f32x8_store(row + first, a)
    f32x8_store(row + second, b)


cdef void mexican_hat(
    float gamma, const float *point, int64_t size, const float *panels, int64_t start, int64_t stop,
    float *row,
) noexcept nogil:
    """OUT `row[start:stop]`: the product over features of (1 - 2 gamma d²) exp(-gamma d²), less one."""
    cdef f32x8 zero = f32x8_splat(0), one = f32x8_splat(1), slope = f32x8_splat(-2 * gamma)
    cdef f32x8 product, distance, square, exponent
    cdef int64_t column, at
    for column in range(start, stop, 8):
        product, distance = one, zero
        for at in range(0, size, 8):
            square = f32x8_splat(point[at]) - f32x8_load(panels + column // LANES * size + at)
            square = square * square
            distance = distance + square
            product = product * f32x8_fma(slope, square, one)
        exponent = distance * f32x8_splat(-gamma)
        # The product can overflow only where the exponential has long made the value negligible.
        product = f32x8_select(f32x8_greater(exponent, f32x8_splat(NEGLIGIBLE_EXPONENT)), product, zero)
        f32x8_store(row + column, f32x8_fma(product, f32x8_exp_minus(exponent, zero), zero - one))


cdef void measure_chunk(
    const Kernel *kernel, int64_t size, const float **points, int64_t n_points, const float *panels,
    int64_t start, int64_t stop, float **rows,
) noexcept nogil:
    """IN `points[n_points]`, `panels` of `size` floats each. OUT `rows[n_points][start:stop]`: measures.

    The Mexican hat is no function of one measure: its measure is the value itself.
    """
    cdef int64_t point, in_fours = n_points // 4 * 4
    if kernel.kind == MEXICAN_HAT:
        for point in range(n_points):
            mexican_hat(kernel.gamma, points[point], size, panels, start, stop, rows[point])
    elif kernel.kind == RBF:
        for point in range(0, in_fours, 4):
            measure_four(points + point, size, panels, start, stop, rows + point, True)
        for point in range(in_fours, n_points):
            measure_one(points[point], size, panels, start, stop, rows[point], True)
    else:
        for point in range(0, in_fours, 4):
            measure_four(points + point, size, panels, start, stop, rows + point, False)
        for point in range(in_fours, n_points):
            measure_one(points[point], size, panels, start, stop, rows[point], False)


cdef inline f32x8 whole_power(f32x8 base, int degree) noexcept nogil:
    """By repeated squaring."""
    cdef f32x8 result = f32x8_splat(1)
    while degree:
        if degree & 1:
            result = result * base
        base = base * base
        degree >>= 1
    return result


cdef inline f32x8 hyperbolic_tangent(f32x8 x) noexcept nogil:
    """tanh|x| = -m / (m + 2), where m = exp(-2|x|) - 1, which neither overflows nor cancels."""
    cdef f32x8 zero = f32x8_splat(0)
    cdef f32x8 decay = f32x8_exp_minus(f32x8_abs(x) * f32x8_splat(-2), f32x8_splat(1))
    cdef f32x8 negative = decay / (decay + f32x8_splat(2))
    return f32x8_select(f32x8_greater(x, zero), zero - negative, negative)


cdef void kernel_of_measures(
    const Kernel *kernel, const float *measures, int64_t count, float *values
) noexcept nogil:
    """IN `measures[count]`. OUT `values[count]`, which may be the same memory."""
    cdef f32x8 gamma = f32x8_splat(kernel.gamma), coef0 = f32x8_splat(kernel.coef0), one = f32x8_splat(1), x
    cdef int64_t at
    if kernel.kind == RBF:
        gamma = f32x8_splat(-kernel.gamma)
        for at in range(wide_rbf(kernel.gamma, measures, count, values), count, 8):
            f32x8_store(values + at, f32x8_exp_minus(gamma * f32x8_load(measures + at), one))
    elif kernel.kind == POLYNOMIAL or kernel.kind == SIGMOID:
        for at in range(0, count, 8):
            x = f32x8_fma(gamma, f32x8_load(measures + at), coef0)
            x = hyperbolic_tangent(x) if kernel.kind == SIGMOID else whole_power(x, kernel.degree)
            f32x8_store(values + at, x)
    elif values != measures:
        for at in range(0, count, 8):
            f32x8_store(values + at, f32x8_load(measures + at))


cdef void kernel_block(
    const Kernel *kernel, int64_t n_features, const float **points, int64_t n_points,
    const float *panels, int64_t n_columns, float **rows,
) noexcept nogil:
    """Kernel values from some points to whole panels.

    IN `points[n_points]`, `panels[n_columns / LANES][n_features][LANES]`. OUT `rows[n_points][n_columns]`.
    """
    cdef int64_t start, point, stop = 0, size = n_features * LANES
    while stop < n_columns:
        start, stop = stop, min(stop + CHUNK, n_columns)
        if kernel.kind == RBF:
            start += wide_rbf_block(kernel.gamma, points, n_points, size, panels, start, stop, rows)
            if start == stop:
                continue
        measure_chunk(kernel, size, points, n_points, panels, start, stop, rows)
        for point in range(n_points):
            kernel_of_measures(kernel, rows[point] + start, stop - start, rows[point] + start)


cdef void edited_row(
    const Kernel *kernel, const Edits *edits, int64_t point, int64_t start, int64_t count,
    const float *distances, float *values,
) noexcept nogil:
    """RBF values from a point to the columns from `start` on, with the distances updated by `edits`.

    IN `distances[count]`, squared. OUT `values[count]`, which may be the same memory.
    """
    cdef int64_t size = edits.n_features * LANES, added = edits.n_added * LANES, first, second, at
    cdef const float *own = edits.panels + point_offset(point, edits.n_features)
    cdef const float *left
    cdef const float *right
    cdef f32x8 a, b, x, to_left, to_right, zero = f32x8_splat(0)
    for first in range(0, count, 16):
        second = min(first + LANES, count - LANES)
        left = edits.panels + (start + first) * edits.n_features
        right = edits.panels + (start + second) * edits.n_features
        a, b = f32x8_load(distances + first), f32x8_load(distances + second)
        for at in range(0, added, 8):
            x = f32x8_splat(own[at])
            a = add_feature(a, x, f32x8_load(left + at), True)
            b = add_feature(b, x, f32x8_load(right + at), True)
        for at in range(added, size, 8):
            x = f32x8_splat(own[at])
            to_left, to_right = x - f32x8_load(left + at), x - f32x8_load(right + at)
            a, b = f32x8_fma(-to_left, to_left, a), f32x8_fma(-to_right, to_right, b)
        store_pair(values, first, f32x8_max(a, zero), second, f32x8_max(b, zero))
    kernel_of_measures(kernel, values, count, values)


def fill_measures(const float[:, :, ::1] panels, kernel, int64_t first_point, float[:, ::1] out):
    """The measures from whole panels of points, `first_point` onward, to all points.

    IN `panels[all points / LANES, features, LANES]`. OUT `out[points, all points]`.
    """
    cdef Kernel chosen = as_kernel(kernel)
    cdef const float *points[LANES]
    cdef float *rows[LANES]
    cdef int64_t n_features = panels.shape[1], first, lane
    with nogil:
        for first in range(0, out.shape[0], 8):
            for lane in range(LANES):
                points[lane] = &panels[(first_point + first) // LANES, 0, lane]
                rows[lane] = &out[first + lane, 0]
            measure_chunk(&chosen, n_features * LANES, points, LANES, &panels[0, 0, 0], 0, out.shape[1], rows)
